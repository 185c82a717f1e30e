//! Every cell of the table of methods, against Clarabel.

use tm_dual::{Form, Limits, MethodInfo, Status};

use crate::cases::{Case, VARIANTS, Variant, settings, with_total_row};
use crate::instance::Instance;

/// Each of `methods` proves the optimum, and no gap on the way is too small.
fn check<'a>(case: &Case, methods: impl Iterator<Item = &'a MethodInfo>) {
    let best = case.optimum();
    for method in methods {
        let label = format!("{} on {:?}, λ = {:?}", method.name, case.variant, case.lambda);
        // The plain averages gain a digit only for three times the steps.
        let is_slow = ["dual-fgm", "dual-doubling"].contains(&method.name);
        let tolerance = if case.lambda.is_some() || is_slow { 5e-7 } else { 3e-8 };
        let allowed = if is_slow { 1e-5 } else { 1e-6 };
        let (solution, x) = case.run(&settings(method.name, tolerance));
        assert_eq!(solution.status, Status::Optimal, "{label}: {:?}", solution.certificate);
        assert!(case.verify(&solution, &x, tolerance).is_optimal, "{label}");
        let found = case.objective(&x);
        // A projection's objective may be near zero, so the size of x sets its scale.
        let scale = if case.lambda.is_some() { best.abs() } else { best.abs().max(x.iter().sum()) };
        assert!((found - best).abs() <= allowed * scale, "{label}: {found} against {best}");

        for steps in [0, 1, 7, 60] {
            let mut settings = settings(method.name, 1e-9);
            settings.limits = Limits::iterations(steps);
            let (solution, x) = case.run(&settings);
            let (certificate, found) = (solution.certificate, case.objective(&x));
            assert!(solution.iterations <= steps, "{label}");
            assert!((certificate.objective - found).abs() <= 1e-9 * (1.0 + found.abs()), "{label}");
            assert!(certificate.gap >= found - best - 2e-8 * best.abs(), "{label} after {steps}");
        }
    }
}

#[test]
fn every_cell_agrees_with_clarabel() {
    // Each has a repeated row, an empty row and an empty column; the last has more rows than columns.
    for (rows, cols, lambda) in [(12, 40, 0.1), (12, 40, 5.0), (24, 10, 0.5)] {
        for variant in VARIANTS {
            let mut instance = Instance::new(rows, cols, (10.0 * lambda) as u64);
            instance.rhs[1] *= 1.1;
            let case = Case::new(instance, variant, Some(lambda));
            check(&case, case.methods());
        }
    }
}

#[test]
fn every_projection_agrees_with_clarabel() {
    for variant in VARIANTS.into_iter().filter(|&variant| variant != Variant::SolidSimplex(0.9)) {
        for seed in 0..2 {
            let case = Case::new(Instance::new(12, 40, seed), variant, None);
            assert_eq!(case.problem().form(), Form::Projection);
            check(&case, case.methods());
        }
    }
}

#[test]
fn rows_may_be_weighted_or_left_out() {
    for variant in [Variant::Ridge, Variant::Simplex(1.1), Variant::Lasso] {
        let mut case = Case::new(Instance::new(12, 30, 4), variant, Some(1.0));
        case.row_weights = (0..12).map(|row| f64::from(row % 4) / 2.0).collect();
        case.instance.rhs[4] = 1e9;
        check(&case, case.methods());
    }
}

#[test]
fn hubers_loss_agrees_with_clarabel() {
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::Lasso] {
        let mut case = Case::new(Instance::new(12, 30, 6), variant, Some(0.7)).with_outliers(0.9);
        case.row_weights[3] = 3.0;
        check(&case, case.methods().filter(|method| method.any_loss));
    }
}

#[test]
fn a_total_that_disagrees_with_the_loads_does_not_overflow() {
    for variant in [Variant::Simplex(0.98), Variant::Simplex(1.5), Variant::SolidSimplex(0.5)] {
        for (rows, lambda) in [(12, 1e-2), (12, 1e-5), (300, 1e-3)] {
            let case =
                Case::new(with_total_row(Instance::new(rows, 4 * rows, 2)), variant, Some(lambda));
            let (solution, x) = case.run(&settings("auto", 5e-7));
            assert_eq!(solution.status, Status::Optimal, "{variant:?} {rows} {lambda}");
            assert!((case.objective(&x) / case.optimum() - 1.0).abs() <= 1e-6);
        }
    }
}

#[test]
fn a_total_or_a_load_that_cannot_be_met_is_proved_so() {
    for variant in [Variant::Simplex(0.9), Variant::Simplex(1.1), Variant::SolidSimplex(0.9)] {
        let case = Case::new(with_total_row(Instance::new(12, 40, 1)), variant, None);
        assert_eq!(case.run(&settings("auto", 1e-6)).0.status, Status::Infeasible, "{variant:?}");
    }
    let mut case = Case::new(Instance::new(12, 40, 1), Variant::Lasso, None);
    case.instance.rhs[1] *= 1.1;
    assert_eq!(case.run(&settings("auto", 1e-6)).0.status, Status::Infeasible);
}

#[test]
fn many_rows_need_no_factorisation() {
    for (method, lambda) in [("working-set", Some(0.3)), ("working-set", None), ("admm", Some(3.0))]
    {
        let case = Case::new(Instance::new(1100, 3000, 3), Variant::WeightedLasso, lambda);
        let (solution, x) = case.run(&settings(method, 1e-6));
        assert_eq!(solution.status, Status::Optimal, "{method} {lambda:?}");
        assert!((case.objective(&x) / solution.certificate.objective - 1.0).abs() < 1e-9);
    }
}

#[test]
fn loads_near_a_billion_change_nothing() {
    for (variant, power) in [(Variant::Ridge, 0), (Variant::Mmi, 1), (Variant::Lasso, 1)] {
        let best = Case::new(Instance::new(12, 30, 8), variant, Some(2.0)).optimum();
        let mut instance = Instance::new(12, 30, 8);
        instance.rhs.iter_mut().chain(&mut instance.prior).for_each(|value| *value *= 1e9);
        let case = Case::new(instance, variant, Some(2.0 * 1e9_f64.powi(power)));
        for method in case.methods() {
            let (solution, x) = case.run(&settings(method.name, 5e-7));
            assert_eq!(solution.status, Status::Optimal, "{} {variant:?}", method.name);
            assert!((case.objective(&x) / (1e18 * best) - 1.0).abs() < 1e-6);
        }
    }
}
