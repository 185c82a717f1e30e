//! Newton's method and the universal method on the dual.

use tm_core::{ColumnValues, Explicit, Operator, vector};
use tm_dual::{Limits, Model, ModelKind, Problem, Settings, Solution, Status, solve};
use tm_prox::{Entropy, Ridge};

use crate::instance::{Instance, distance, product};
use crate::reference::{objective, optimum};

const METHODS: [&str; 2] = ["dual-newton", "dual-universal"];

fn run(
    instance: &Instance,
    kind: ModelKind,
    lambda: Option<f64>,
    settings: &Settings,
) -> (Solution, Vec<f64>) {
    let model = match kind {
        ModelKind::Mmi => Model::Mmi(Entropy::new(&instance.prior)),
        _ => Model::Ridge(Ridge::new(&instance.prior)),
    };
    let problem = Problem::new(&instance.matrix, &instance.rhs, model).unwrap();
    let problem = lambda.map_or(problem, |lambda| problem.with_lambda(lambda).unwrap());
    let solution = solve(&problem, settings).unwrap();
    let x = solution.x(&instance.matrix, model).to_dense();
    (solution, x)
}

fn settings(method: &str, tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    settings.method = method.into();
    settings.tolerance = tolerance;
    settings
}

fn cases() -> impl Iterator<Item = (Instance, ModelKind, Option<f64>)> {
    let forms = [None, Some(0.05), Some(20.0)];
    let problems = [ModelKind::Mmi, ModelKind::Ridge]
        .into_iter()
        .flat_map(move |kind| forms.map(|form| (kind, form)));
    problems.flat_map(|(kind, lambda)| {
        (0..4).map(move |seed| (Instance::new(12, 40, seed), kind, lambda))
    })
}

#[test]
fn both_methods_agree_with_clarabel() {
    for (instance, kind, lambda) in cases() {
        let best = optimum(&instance, kind, lambda);
        for method in METHODS {
            let (solution, x) = run(&instance, kind, lambda, &settings(method, 2e-8));
            assert_eq!(solution.status, Status::Optimal, "{method} {kind:?} {lambda:?}");
            let found = objective(&instance, kind, lambda, &x);
            assert!(
                (found - best).abs() <= 1e-6 * best,
                "{method} {kind:?} {lambda:?}: {found} against {best}"
            );
        }
    }
}

#[test]
fn a_certificate_is_true_of_the_returned_point_whenever_the_run_stops() {
    for (instance, kind, lambda) in cases() {
        let best = optimum(&instance, kind, lambda);
        for (method, steps) in
            METHODS.into_iter().flat_map(|method| [0, 1, 2, 5, 30].map(|steps| (method, steps)))
        {
            let mut settings = settings(method, 1e-9);
            settings.limits = Limits::iterations(steps);
            let (solution, x) = run(&instance, kind, lambda, &settings);
            let (certificate, found) =
                (solution.certificate, objective(&instance, kind, lambda, &x));
            assert!((certificate.objective - found).abs() <= 1e-11 * (1.0 + found));
            assert!(certificate.gap >= found - best - 1e-7 * best, "{method} after {steps}");
            let residual = distance(&product(&instance.matrix, &x), &instance.rhs);
            assert!((certificate.residual - residual).abs() <= 1e-12 * (1.0 + residual));
            assert!(steps > 0 || solution.status == Status::IterationLimit);
        }
    }
}

#[test]
fn many_rows_are_solved_without_the_hessian() {
    let instance = Instance::new(300, 3000, 5);
    for kind in [ModelKind::Mmi, ModelKind::Ridge] {
        let (solution, x) = run(&instance, kind, None, &Settings::default());
        assert_eq!(solution.status, Status::Optimal);
        assert!(solution.iterations <= 40, "{} iterations", solution.iterations);
        assert!(
            distance(&product(&instance.matrix, &x), &instance.rhs)
                <= 1e-6 * vector::norm(&instance.rhs)
        );
    }
}

#[test]
fn the_unit_does_not_matter() {
    let plain = Instance::new(12, 40, 1);
    for method in METHODS {
        let (_, expected) = run(&plain, ModelKind::Mmi, None, &settings(method, 1e-6));
        for unit in [1e-6, 1e12] {
            let mut scaled = Instance::new(12, 40, 1);
            scaled.rhs.iter_mut().chain(&mut scaled.prior).for_each(|value| *value *= unit);
            let (solution, x) = run(&scaled, ModelKind::Mmi, None, &settings(method, 1e-6));
            assert_eq!(solution.status, Status::Optimal);
            let back: Vec<_> = x.iter().map(|x| x / unit).collect();
            assert!(distance(&back, &expected) <= 1e-5 * vector::norm(&expected));
        }
    }
}

#[test]
fn a_prior_in_the_wrong_unit_still_converges() {
    for (rows, cols, unit) in [(12, 40, 1e-9), (12, 40, 1e9), (300, 3000, 1e-6), (300, 3000, 1e6)] {
        let mut instance = Instance::new(rows, cols, 2);
        instance.prior.iter_mut().for_each(|p| *p *= unit);
        let (solution, _) = run(&instance, ModelKind::Mmi, None, &Settings::default());
        assert_eq!(solution.status, Status::Optimal, "{rows} rows, {unit}");
    }
}

#[test]
fn a_solution_on_the_boundary_is_reached() {
    for seed in 0..20 {
        let mut instance = Instance::new(20, 24, seed);
        instance.truth.iter_mut().step_by(2).for_each(|x| *x = 0.0);
        instance.rhs = product(&instance.matrix, &instance.truth);
        for kind in [ModelKind::Mmi, ModelKind::Ridge] {
            let (solution, _) = run(&instance, kind, None, &settings("auto", 1e-8));
            assert_eq!(solution.status, Status::Optimal, "{kind:?}, seed {seed}");
            assert!(solution.iterations <= 100);
        }
    }
}

#[test]
fn contradictions_are_proved_by_a_ray() {
    // Row 0 is empty, row 1 repeats row 2, and no load can be negative.
    let faults: [fn(&mut [f64]); 4] =
        [|b| b[0] = 1.0, |b| b[1] *= 1.01, |b| b[1] = 0.0, |b| b[5] = -1.0];
    for (number, fault) in faults.into_iter().enumerate() {
        for (method, rows) in [("dual-newton", 12), ("dual-newton", 300), ("dual-universal", 12)] {
            let mut instance = Instance::new(rows, 4 * rows, 3);
            fault(&mut instance.rhs);
            let (solution, x) = run(&instance, ModelKind::Mmi, None, &settings(method, 1e-6));
            assert_eq!(
                solution.status,
                Status::Infeasible,
                "fault {number}, {method}, {rows} rows"
            );
            assert!(x.iter().all(|x| x.is_finite()));
            let ray = solution.ray.unwrap();
            assert!(vector::dot(&ray, &instance.rhs) > 0.0);
            let free = (0..instance.matrix.cols()).filter(|&j| instance.prior[j] > 0.0);
            assert!(free.into_iter().all(|j| instance.matrix.column(j).dot(&ray) <= 0.0));
        }
    }
}

#[test]
fn a_row_of_weight_zero_counts_nowhere() {
    let mut instance = Instance::new(12, 40, 3);
    let (_, expected) = run(&instance, ModelKind::Mmi, None, &settings("auto", 1e-10));
    instance.rhs[1] = 1e9;
    let weights: Vec<_> = (0..12).map(|row| f64::from(row != 1)).collect();
    let model = Model::Mmi(Entropy::new(&instance.prior));
    let problem = Problem::new(&instance.matrix, &instance.rhs, model)
        .unwrap()
        .with_row_weights(&weights)
        .unwrap();
    let solution = solve(&problem, &settings("auto", 1e-10)).unwrap();
    assert!(distance(&solution.x(&instance.matrix, model).to_dense(), &expected) < 1e-7);
    assert!((solution.product[1] - instance.rhs[2]).abs() < 1e-7);
}

#[test]
fn a_tolerance_below_rounding_ends_as_stalled() {
    for rows in [12, 300] {
        let (solution, _) =
            run(&Instance::new(rows, 4 * rows, 0), ModelKind::Mmi, None, &settings("auto", 1e-30));
        assert_eq!(solution.status, Status::Stalled);
        assert!(solution.certificate.relative_residual < 1e-12);
    }
}
