//! The regularisers that have a name.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, ZeroConeT};
use tm_core::ColumnValues;
use tm_dual::{Model, Problem, Settings, Status, solve};
use tm_prox::named_regularizers;

use crate::instance::{Instance, distance};
use crate::reference::Program;

/// This holds a new one to what the solvers and the certificates rest on.
#[test]
fn each_meets_fenchels_equality_and_has_the_curvature_that_it_states() {
    let prior = vec![0.5, 1.0, 7.0];
    for named in named_regularizers() {
        let (g, spare) = (named.with_prior(&prior), &mut [0.0; 3]);
        let mut maximize = |z: f64| {
            let mut x = [z; 3];
            (g.maximize(0, &mut x, spare), x)
        };
        assert!(distance(&maximize(0.0).1, &prior) < 1e-9, "{}", named.name);
        for z in [-3.0, -0.4, 0.3, 2.0] {
            let ((conjugate, x), (_, further)) = (maximize(z), maximize(z + 1e-6));
            let (mut slopes, spare) = (x, &mut [0.0; 3]);
            g.curvature(0, &mut slopes, spare);
            let differences: Vec<_> = further.iter().zip(x).map(|(a, b)| (a - b) / 1e-6).collect();
            assert!(distance(&slopes, &differences) < 1e-3, "{} at {z}", named.name);
            assert!((g.value(0, &x, spare) + conjugate - z * x.iter().sum::<f64>()).abs() < 1e-9);
        }
    }
}

#[test]
fn chi_square_agrees_with_clarabel() {
    let named = named_regularizers().iter().find(|named| named.name == "chi-square").unwrap();
    for seed in 0..4 {
        let instance = Instance::new(12, 40, seed);
        let mut program = Program::default();
        for &p in &instance.prior {
            let x = program.variable(if p > 0.0 { p.recip() } else { 0.0 }, -1.0);
            let cone = if p > 0.0 { NonnegativeConeT(1) } else { ZeroConeT(1) };
            program.require(cone, [(0.0, vec![(x, 1.0)])]);
        }
        program.fit(&instance, None);

        let g = named.with_prior(&instance.prior);
        let problem = Problem::new(&instance.matrix, &instance.rhs, Model::Custom(&*g)).unwrap();
        let solution = solve(&problem, &Settings::default()).unwrap();
        let x = solution.x(&instance.matrix, problem.model()).to_dense();
        assert_eq!(solution.status, Status::Optimal);
        assert!(distance(&x, &program.solve().1) < 1e-3, "seed {seed}");
    }
}
