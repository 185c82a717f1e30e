//! Side constraints, against Clarabel.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use tm_core::vector::{dot, norm};
use tm_core::{ColumnValues, Pattern};
use tm_dual::{
    Model, Problem, SideConstraint, Status, conflicting_rows, solve, verify, verify_ray,
};

use crate::cases::{Case, Variant, settings};
use crate::instance::Instance;

#[test]
fn the_recovered_point_is_feasible_and_optimal() {
    let variants = [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::Lasso];
    for (variant, count) in variants.into_iter().flat_map(|v| [1, 2, 4].map(|count| (v, count))) {
        let case = Case::new(Instance::new(12, 40, 5), variant, Some(0.5));
        let (_, free) = case.run(&settings("auto", 1e-6));
        // Each cuts off the free optimum but the last, which is slack. The second is an equation.
        let rows: Vec<(Vec<f64>, f64)> = [0.6, 0.8, 0.7, 5.0][..count]
            .iter()
            .enumerate()
            .map(|(k, share)| {
                let row: Vec<_> =
                    (0..40).map(|j| f64::from(j % (k + 2) == 0) * (1.0 + k as f64)).collect();
                let bound = share * dot(&row, &free);
                (row, bound)
            })
            .collect();
        let (mut program, mut side) = (case.program(), Vec::new());
        for (k, (row, bound)) in rows.iter().cloned().enumerate() {
            let slack = (bound, row.iter().map(|c| -c).enumerate().collect());
            program.require(if k == 1 { ZeroConeT(1) } else { NonnegativeConeT(1) }, [slack]);
            side.push(if k == 1 { SideConstraint::exactly } else { SideConstraint::at_most }(
                row, bound,
            ));
        }
        let best = program.solve().0;

        let problem = case.problem().with_side_constraints(&side).unwrap();
        // `auto` takes the interior point, and a method by name the ellipsoid.
        let inner = if variant == Variant::Lasso { "working-set" } else { "dual-newton" };
        for method in ["auto", inner] {
            let solution = solve(&problem, &settings(method, 1e-7)).unwrap();
            let label = format!("{variant:?} with {count}: {:?}", solution.certificate);
            assert_eq!(solution.status, Status::Optimal, "{label}");
            let x = case.x(&solution);
            let found = case.objective(&x);
            assert!((found - best).abs() <= 1e-6 * best.abs(), "{label} against {best}");
            assert!(solution.certificate.gap >= found - best - 2e-8 * best.abs(), "{label}");
            assert!(
                rows.iter().all(|(row, bound)| dot(row, &x) <= bound * (1.0 + 3e-7)),
                "{label}"
            );
            let check = |multipliers: &[f64]| {
                verify(&problem, &settings("auto", 1e-7), &x, &solution.dual, multipliers).unwrap()
            };
            assert!(check(&solution.multipliers).is_optimal, "{label}");
            assert!(!check(&vec![0.0; count]).is_optimal, "{label}");
        }
    }
}

#[test]
fn constraints_that_nothing_meets_are_proved_infeasible() {
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Lasso] {
        let case = Case::new(Instance::new(12, 40, 5), variant, Some(0.5));
        let side = [SideConstraint::at_most(vec![1.0; 40], -1.0)];
        let problem = case.problem().with_side_constraints(&side).unwrap();
        let solution = solve(&problem, &settings("auto", 1e-6)).unwrap();
        assert_eq!(solution.status, Status::Infeasible);
        let ray = solution.ray.unwrap();
        assert_eq!(conflicting_rows(&ray), [12]);
        assert!(verify_ray(&problem, &ray).unwrap());
        let met = [SideConstraint::at_most(vec![1.0; 40], 1.0)];
        assert!(!verify_ray(&problem.with_side_constraints(&met).unwrap(), &ray).unwrap());
        assert!(solution.certificate.relative_violation > 0.5);
    }
}

#[test]
fn a_convex_constraint_agrees_with_clarabel() {
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::Lasso] {
        for share in [0.8, 0.95, 2.0] {
            let case = Case::new(Instance::new(12, 40, 5), variant, Some(0.5));
            let radius = share * norm(&case.run(&settings("auto", 1e-6)).1);
            let mut program = case.program();
            let entries = (0..40).map(|j| (0.0, vec![(j, 1.0)]));
            program
                .require(SecondOrderConeT(41), [(radius, Vec::new())].into_iter().chain(entries));
            let best = program.solve().0;

            let side = [SideConstraint::convex(|_, x| [x * x, 2.0 * x, 2.0], radius * radius)];
            let problem = case.problem().with_side_constraints(&side).unwrap();
            let solution = solve(&problem, &settings("auto", 1e-7)).unwrap();
            let (x, label) = (case.x(&solution), format!("{variant:?} at {share}"));
            assert_eq!(solution.status, Status::Optimal, "{label}");
            assert!(norm(&x) <= radius * (1.0 + 2e-7), "{label}");
            assert!((case.objective(&x) - best).abs() <= 1e-6 * best.abs(), "{label}");
            let check = |x: &[f64]| {
                verify(&problem, &settings("auto", 1e-7), x, &solution.dual, &solution.multipliers)
            };
            assert!(
                check(&x).unwrap().is_optimal && !check(&case.instance.prior).unwrap().is_optimal
            );
            assert!(solve(&problem, &settings("admm", 1e-7)).is_err());
        }
    }
}

/// With x₁ = 0, the normal equations are 2.2·x₂ + x₃ = 8.2 and x₂ + 1.2·x₃ = 5.2.
#[test]
fn a_constraint_that_holds_a_column_at_zero_is_met() {
    let matrix = Pattern::from_columns(2, [vec![0], vec![0, 1], vec![1]]).unwrap();
    let (prior, side) = (vec![1.0; 3], [SideConstraint::at_most(vec![1.0, 0.0, 0.0], 0.0)]);
    let model = Model::Ridge(tm_prox::Ridge::new(&prior));
    let problem = Problem::new(&matrix, &[3.0, 5.0], model).unwrap().with_lambda(0.1).unwrap();
    let solution =
        solve(&problem.with_side_constraints(&side).unwrap(), &settings("auto", 1e-6)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    for (x, expected) in
        solution.x(&matrix, model).to_dense().iter().zip([0.0, 4.64 / 1.64, 3.24 / 1.64])
    {
        assert!((x - expected).abs() < 5e-3, "{x} for {expected}");
    }
}
