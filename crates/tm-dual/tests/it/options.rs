//! Batches, relative precision, confidence, the path, and limits.

use std::time::Instant;

use tm_core::{Explicit, Pattern};
use tm_dual::{
    Error, Limits, ModelKind, OneBlock, Status, largest_lambda, lasso_path, memory, solve,
};

use crate::cases::{Case, Variant, settings};
use crate::instance::{Instance, distance, product};

fn lasso(lambda: f64) -> Case {
    Case::new(Instance::new(12, 40, 7), Variant::Lasso, Some(lambda))
}

#[test]
fn batches_of_any_size_converge() {
    let case = lasso(0.5);
    let best = case.optimum();
    for (method, batch) in [("rcd", 7), ("rcd", 40), ("approx", 7), ("approx", 1000)] {
        let mut settings = settings(method, 5e-7);
        settings.batch = batch;
        let (solution, x) = case.run(&settings);
        assert_eq!(solution.status, Status::Optimal, "{method} {batch}");
        assert!((case.objective(&x) / best - 1.0).abs() < 1e-6);
    }
}

#[test]
fn batches_of_rows_converge_in_the_dual_in_fewer_steps() {
    for (variant, lambda) in
        [(Variant::Ridge, Some(0.5)), (Variant::Ridge, None), (Variant::Simplex(1.0), Some(2.0))]
    {
        let case = Case::new(Instance::new(40, 100, 7), variant, lambda);
        let steps = [1, 8, 1000].map(|batch| {
            let mut settings = settings("dual-arca", 1e-7);
            settings.batch = batch;
            let (solution, x) = case.run(&settings);
            assert_eq!(solution.status, Status::Optimal, "{variant:?} {batch}");
            assert!(
                (case.objective(&x) / case.optimum() - 1.0).abs() < 1e-4,
                "{variant:?} {batch}"
            );
            solution.iterations
        });
        assert!(steps[1] < steps[0] && steps[2] < steps[1], "{variant:?}: {steps:?}");
    }
}

#[test]
fn precision_can_be_relative_to_the_first_discrepancy() {
    let mut relative = settings("fgm", 0.01);
    relative.relative_to_start = true;
    let case = lasso(0.01);
    let first = case.objective(&[0.0; 40]);
    let (solution, x) = case.run(&relative);
    assert!(case.objective(&x) - case.optimum() <= 0.01 * first);
    assert!(solution.iterations < case.run(&settings("fgm", 0.01)).0.iterations);

    // A prior that is within 1% of the loads at once still has to improve a hundredfold.
    let mut case = Case::new(Instance::new(12, 40, 7), Variant::Mmi, None);
    case.instance.prior = case.instance.truth.iter().map(|x| 1.005 * x).collect();
    let residual = |x: &[f64]| distance(&product(&case.instance.matrix, x), &case.instance.rhs);
    relative.method = "dual-universal".into();
    assert!(residual(&case.run(&relative).1) <= 0.01 * residual(&case.instance.prior));
}

#[test]
fn confidence_keeps_the_best_of_several_runs() {
    let case = lasso(0.5);
    let mut improved = 0;
    for seed in 0..8 {
        let mut settings = settings("rcd", 1e-9);
        (settings.limits, settings.seed) = (Limits::iterations(100), seed);
        let once = case.run(&settings).0.certificate.objective;
        settings.confidence = Some(0.99);
        let (repeated, _) = case.run(&settings);
        assert_eq!((repeated.iterations, repeated.status), (700, Status::IterationLimit));
        assert!(repeated.certificate.objective <= once);
        improved += u32::from(repeated.certificate.objective < once);
    }
    assert!(improved >= 4);
}

#[test]
fn the_path_starts_at_zero_and_gains_from_warm_starts() {
    let case = lasso(1.0);
    let top = largest_lambda(&case.problem()).unwrap();
    let lambdas = (0..60).map(|k| top * 0.95_f64.powi(k));
    let (settings, mut warm, mut cold) = (settings("rcd", 1e-7), 0, 0);
    lasso_path(&case.problem(), lambdas, &settings, |lambda, solution, x| {
        let own = lasso(lambda);
        assert_eq!(x.iter().all(|&x| x == 0.0), lambda == top);
        assert!((own.objective(x) / own.optimum() - 1.0).abs() < 1e-6);
        warm += solution.iterations;
        cold += own.run(&settings).0.iterations;
        Ok::<_, Error>(())
    })
    .unwrap();
    assert!(warm < cold, "{warm} against {cold}");
}

#[test]
fn every_method_honours_a_deadline_and_ends_on_a_hopeless_tolerance() {
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Lasso] {
        let case = Case::new(Instance::new(6, 8, 7), variant, Some(0.5));
        for method in case.methods() {
            let mut settings = settings(method.name, 1e-30);
            if method.name != "dual-universal" {
                let (solution, _) = case.run(&settings);
                assert_eq!(solution.status, Status::Stalled, "{} {variant:?}", method.name);
                assert!(solution.certificate.relative_gap < 1e-9, "{} {variant:?}", method.name);
            }
            settings.limits.deadline = Some(Instant::now());
            assert_eq!(case.run(&settings).0.status, Status::TimeLimit, "{}", method.name);
        }
    }
}

#[test]
fn memory_grows_with_what_a_method_stores() {
    let matrix = Pattern::from_columns(10, (0..100_000).map(|j| [j % 5, 5 + j % 3])).unwrap();
    let bytes = |method| memory(&OneBlock(&matrix), ModelKind::Ridge, &settings(method, 1e-6));
    let (x, rows) = (800_000, 4 * matrix.entries() as u64);
    assert!(bytes("auto") < x / 10);
    assert!((x..2 * x).contains(&bytes("dual-universal")));
    assert!(bytes("fgm") >= 7 * x && bytes("dual-arca") >= 4 * x + rows);
}

#[test]
fn a_method_that_does_not_fit_is_refused_with_those_that_do() {
    let refusal = |case: &Case, method| {
        solve(&case.problem(), &settings(method, 1e-6)).unwrap_err().to_string()
    };
    let message = refusal(&lasso(1.0), "cg");
    assert!(message.contains("does not fit the lasso model") && message.contains("approx"));
    assert!(!message.contains("dual-newton"));
    let message = refusal(&lasso(1.0).with_outliers(1.0), "powell");
    assert!(message.contains("other than squares") && !message.contains("working-set"));
}
