//! The rates that the paper's Part 2 claims.

use tm_core::vector::norm;
use tm_core::{Explicit, Operator};
use tm_dual::{Limits, Status};
use tm_methods::Accuracy;
use tm_prox::{Norm, PowerNorm};

use crate::cases::{Case, Variant, settings};
use crate::instance::{Instance, distance, product};

/// A projection with its solution, and the Lipschitz constant of its dual's gradient.
struct Solved {
    case: Case,
    x: Vec<f64>,
    y: Vec<f64>,
    lipschitz: f64,
}

fn solved(variant: Variant, seed: u64) -> Solved {
    let case = Case::new(Instance::new(12, 40, seed), variant, None);
    let (solution, x) = case.run(&settings("auto", 1e-12));
    // The shortest dual solution: nothing in the empty row, and equal shares in the repeated ones.
    let mut y = solution.dual;
    let mean = 0.5 * (y[1] + y[2]);
    y[..3].copy_from_slice(&[0.0, mean, mean]);
    let matrix = &case.instance.matrix;
    let columns = || (0..matrix.cols()).map(|j| matrix.column(j));
    let lipschitz = if variant == Variant::Ridge {
        // Half the largest eigenvalue of AAᵀ, by the power method.
        let mut v = vec![1.0; 12];
        for _ in 0..200 {
            let size = norm(&v);
            v = product(matrix, &columns().map(|column| column.dot(&v) / size).collect::<Vec<_>>());
        }
        0.5 * norm(&v)
    } else {
        x.iter().sum::<f64>() * columns().map(|column| column.squared_norm()).fold(0.0, f64::max)
    };
    Solved { case, x, y, lipschitz }
}

fn cases() -> impl Iterator<Item = Solved> {
    [Variant::Ridge, Variant::Simplex(1.0)].into_iter().flat_map(|v| [solved(v, 0), solved(v, 1)])
}

#[test]
fn the_stopping_rule_is_met_within_the_bound_on_the_steps() {
    for Solved { case, x, y, lipschitz } in cases() {
        for (gap, residual) in [(1e-2, 1e-5), (1e-6, 1e-2)] {
            let mut settings = settings("dual-fgm", gap);
            settings.residual_tolerance = Some(residual);
            let (solution, _) = case.run(&settings);
            let proof = solution.certificate;
            assert_eq!(solution.status, Status::Optimal);
            assert!(proof.relative_gap <= gap && proof.relative_residual <= residual);
            let size =
                if case.variant == Variant::Ridge { norm(&x).powi(2) } else { x.iter().sum() };
            let rule = Accuracy { gap: gap * size, residual: residual * norm(&case.instance.rhs) };
            let most = rule.steps(lipschitz, norm(&y));
            assert!(solution.iterations as f64 <= most, "{} against {most}", solution.iterations);
        }
    }
}

#[test]
fn gap_and_residual_fall_as_the_square_of_the_steps_in_every_set_up() {
    for Solved { case, x: best, y, lipschitz } in cases() {
        for p in [1.0, 1.5, 2.0] {
            let a = f64::max(p, PowerNorm::near_one(12).exponent());
            let own = Norm::new(a).unwrap();
            let radius = own.of(y.iter().copied());
            let errors = [100, 400].map(|steps| {
                let mut settings = settings("dual-fgm", 1e-14);
                (settings.dual_norm, settings.limits) = (p, Limits::iterations(steps));
                let (solution, x) = case.run(&settings);
                let loads = product(&case.instance.matrix, &x);
                let misses = loads.iter().zip(&case.instance.rhs).map(|(ax, b)| ax - b);
                let residual = own.dual().of(misses);
                // γ = 4·2L·d(2y*)/k², since the L that is found may be twice the true one.
                let gamma = 16.0 * lipschitz * radius * radius / (a - 1.0) / (steps * steps) as f64;
                let error = (case.objective(&x) - case.objective(&best)).abs();
                assert!(radius * residual <= gamma && error <= gamma, "p = {p}");
                assert!(solution.certificate.gap <= gamma, "p = {p}");
                [residual, error]
            });
            let falls = [0, 1].map(|k| errors[0][k] / errors[1][k]);
            assert!(falls.iter().all(|fall| (10.0..24.0).contains(fall)), "p = {p}: {falls:?}");
        }
    }
}

#[test]
fn the_penalty_methods_error_is_inverse_to_its_weight() {
    for Solved { case, x: best, y, .. } in cases() {
        // Each solve has ten times the K of the last.
        let errors = [4, 5].map(|solves| {
            let mut settings = settings("penalty", 1e-12);
            settings.limits = Limits::iterations(solves);
            let (solution, x) = case.run(&settings);
            [distance(&x, &best), distance(&solution.dual, &y)]
        });
        let falls = [0, 1].map(|k| errors[0][k] / errors[1][k]);
        assert!(
            falls.iter().all(|fall| (8.0..12.0).contains(fall)),
            "{:?}: {falls:?}",
            case.variant
        );
    }
}

/// With a row that forces columns to zero, b itself has no dual solution.
#[test]
fn moving_b_bounds_the_dual_radius() {
    for variant in [Variant::Simplex(1.0), Variant::SolidSimplex(1.5)] {
        let mut instance = Instance::new(12, 40, 2);
        instance.matrix.row(5).iter().for_each(|(j, _)| instance.truth[j] = 0.0);
        instance.rhs = crate::instance::product(&instance.matrix, &instance.truth);
        let mut case = Case::new(instance, variant, None);
        let exact = case.optimum();
        for distance in [1.0, 0.1, 0.01] {
            case.goal = tm_dual::Goal::Within(distance);
            let (moved, _) = case.run(&settings("auto", 1e-8));
            let radius = tm_core::vector::norm(&moved.dual);
            let bound = case.problem().dual_radius_bound(distance).unwrap();
            let rise = (exact - moved.certificate.objective) / distance;
            assert!(0.0 < radius && radius <= rise && rise <= bound, "{radius} ≤ {rise} ≤ {bound}");
        }
    }
    // From a flat prior g varies by R·ln n.
    let (matrix, prior) = (Instance::new(12, 40, 2).matrix, vec![7.0; 40]);
    let model = tm_prox::SimplexEntropy::new(&prior, tm_prox::Total::Exactly(3.0));
    let problem = tm_dual::Problem::new(&matrix, &[1.0; 12], tm_dual::Model::MmiOnSimplex(model));
    assert!((problem.unwrap().dual_radius_bound(0.5).unwrap() - 6.0 * 40_f64.ln()).abs() < 1e-12);
}
