//! Ax ≤ b, a bound on the residual, exact penalties and the least largest residual.

use tm_core::vector::norm;
use tm_core::{ColumnValues, Pattern, WeightedMatrix};
use tm_dual::{Goal, LambdaSearch, Limits, Model, Problem, Settings, Solution, Status, solve};
use tm_prox::{Entropy, Lasso, Norm};

use crate::cases::{Case, Variant, settings};
use crate::instance::{Instance, distance, product};

const MODELS: [Variant; 5] =
    [Variant::Ridge, Variant::Mmi, Variant::Simplex(0.8), Variant::Lasso, Variant::WeightedLasso];

/// The run proves Clarabel's optimum, and neither its gap nor its distance ever claims too much.
fn check(case: &Case, settings: &Settings) -> (Solution, Vec<f64>) {
    let (best, optimum) = case.program().solve();
    let label = format!("{} on {:?}, {:?}", settings.method, case.variant, case.goal);
    for steps in [0, 1, 3, 9] {
        let mut settings = settings.clone();
        settings.limits = Limits::iterations(steps);
        let (solution, x) = case.run(&settings);
        let (found, verdict) = (case.objective(&x), case.verify(&solution, &x, settings.tolerance));
        assert!(solution.iterations <= steps, "{label}");
        for certificate in [solution.certificate, verdict.certificate] {
            assert!((certificate.objective - found).abs() <= 1e-9 * (1.0 + found.abs()), "{label}");
            assert!(certificate.gap >= found - best - 1e-7 * (1.0 + best.abs()), "{label}");
        }
        if let Some(proved) = verdict.distance.filter(|distance| !distance.is_for_moved_problem) {
            let apart = x.iter().zip(&optimum).map(|(x, best)| x - best);
            let apart = Norm::new(proved.norm.into()).unwrap().of(apart);
            assert!(apart <= proved.bound + 5e-3, "{label}: {apart} against {proved:?}");
        }
    }
    let (solution, x) = case.run(settings);
    assert_eq!(solution.status, Status::Optimal, "{label}: {:?}", solution.certificate);
    assert!(case.verify(&solution, &x, settings.tolerance).is_optimal, "{label}");
    let (found, scale) = (case.objective(&x), best.abs().max(x.iter().sum()).max(1.0));
    assert!((found - best).abs() <= 20.0 * settings.tolerance * scale, "{label}: {found}, {best}");
    (solution, x)
}

#[test]
fn upper_limits_agree_with_clarabel() {
    for (variant, seed) in MODELS.into_iter().flat_map(|variant| [(variant, 0), (variant, 1)]) {
        let mut case =
            Case::new(Instance::new(12, 40, seed), variant, None).with_goal(Goal::AtMost);
        case.instance.rhs.iter_mut().step_by(2).for_each(|b| *b *= 0.5);
        case.instance.rhs[5] = 1e4;
        for method in case.methods() {
            let (_, x) = check(&case, &settings(method.name, 1e-6));
            let loads = product(&case.instance.matrix, &x);
            assert!(loads.iter().zip(&case.instance.rhs).all(|(ax, b)| *ax <= b + 1e-4));
        }
    }
}

#[test]
fn upper_limits_with_negative_entries_make_the_lasso_choose() {
    // x₀ + x₁ ≥ 3, x₁ + x₂ ≥ 5 and x₁ ≤ 2.
    let columns = [vec![(0, -1.0)], vec![(0, -1.0), (1, -1.0), (2, 1.0)], vec![(1, -1.0)]];
    let matrix = WeightedMatrix::from_entries(3, columns).unwrap();
    let problem = Problem::new(&matrix, &[-3.0, -5.0, 2.0], Model::Lasso(Lasso::new(3))).unwrap();
    let solution = solve(&problem.with_goal(Goal::AtMost).unwrap(), &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!(distance(&solution.x(&matrix, problem.model()).to_dense(), &[1.0, 2.0, 3.0]) < 1e-4);
}

#[test]
fn a_slack_limit_leaves_the_prior_alone() {
    let (matrix, prior) = (Pattern::from_columns(2, [[0], [1]]).unwrap(), vec![1.0, 1.0]);
    let problem = Problem::new(&matrix, &[0.0, 5.0], Model::Mmi(Entropy::new(&prior))).unwrap();
    let solution = solve(&problem.with_goal(Goal::AtMost).unwrap(), &Settings::default()).unwrap();
    assert!(distance(&solution.x(&matrix, problem.model()).to_dense(), &[0.0, 1.0]) < 1e-9);
}

#[test]
fn upper_limits_on_many_rows_take_few_steps() {
    for variant in [Variant::Ridge, Variant::Mmi] {
        let case = Case::new(Instance::new(1500, 6000, 1), variant, None).with_goal(Goal::AtMost);
        let (solution, _) = case.run(&settings("auto", 1e-6));
        assert_eq!(solution.status, Status::Optimal, "{variant:?}");
        assert!(solution.iterations <= 400, "{variant:?}: {}", solution.iterations);
    }
}

#[test]
fn a_bound_on_the_residual_gives_the_lambda_of_the_same_point() {
    let models = [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::Lasso];
    let mut solves = [0, 0];
    for (variant, share) in models.into_iter().flat_map(|v| [(v, 0.05), (v, 1e-4)]) {
        let instance = Instance::new(12, 40, 2);
        let bound = share * norm(&instance.rhs);
        let case = Case::new(instance, variant, None).with_goal(Goal::Within(bound));
        let searches = [LambdaSearch::Secant, LambdaSearch::GoldenSection];
        for (search, solves) in searches.into_iter().zip(&mut solves) {
            let mut own = settings("auto", 1e-6);
            own.lambda_search = search;
            let (solution, x) = check(&case, &own);
            *solves += solution.iterations;
            let residual = distance(&product(&case.instance.matrix, &x), &case.instance.rhs);
            assert!((0.99..=1.0 + 1e-6).contains(&(residual / bound)), "{variant:?} {search:?}");
            let again = Case::new(Instance::new(12, 40, 2), variant, solution.lambda);
            let residual = again.run(&settings("auto", 1e-11)).0.certificate.residual;
            assert!((residual / bound - 1.0).abs() < 5e-3, "{variant:?} {search:?} {share}");
        }
    }
    assert!(2 * solves[0] < solves[1], "{solves:?}");

    let case = Case::new(Instance::new(12, 40, 2), Variant::Ridge, None);
    let case = case.with_goal(Goal::Within(1.0));
    check(&case, &settings("cg", 1e-6));
    let (solution, x) = case.with_goal(Goal::Within(1e6)).run(&settings("auto", 1e-6));
    assert_eq!((solution.status, solution.lambda), (Status::Optimal, None));
    assert_eq!(x, Instance::new(12, 40, 2).prior);
}

#[test]
fn exact_penalties_agree_with_clarabel_and_become_exact() {
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Simplex(1.0), Variant::WeightedLasso] {
        let plain = || Case::new(Instance::new(12, 40, 3), variant, None);
        let (projection, x) = plain().run(&settings("auto", 1e-9));
        for norm in [1.0, 1.5, 2.0, 4.0, f64::INFINITY].map(|q| Norm::new(q).unwrap()) {
            // The first row is empty, and closed under entropy.
            let needed = norm.dual().of(projection.dual[1..].iter().copied());
            let case = plain().with_goal(Goal::ExactPenalty { norm, radius: 0.3 * needed });
            check(&case, &settings("auto", 1e-7));
            let case = plain().with_goal(Goal::ExactPenalty { norm, radius: 2.0 * needed });
            let (solution, _) = case.run(&settings("auto", 1e-7));
            let scaled = 2.0 * needed * solution.certificate.objective;
            assert_eq!(solution.status, Status::Optimal, "{variant:?} {norm:?}");
            assert!(solution.certificate.relative_residual < 1e-6, "{variant:?} {norm:?}");
            assert!((scaled / plain().objective(&x) - 1.0).abs() < 1e-6, "{variant:?} {norm:?}");
        }
    }
}

#[test]
fn mirror_descent_finds_the_least_largest_residual() {
    for variant in [Variant::Lasso, Variant::WeightedLasso] {
        let case =
            Case::new(Instance::new(12, 40, 4), variant, None).with_goal(Goal::Minimax(20.0));
        let (solution, x) = check(&case, &settings("mirror-descent", 0.01));
        let largest = case.instance.rhs.iter().copied().fold(0.0, f64::max);
        assert!(case.objective(&x) - case.optimum() <= 0.01 * largest);
        assert!(solution.iterations > 0 && case.optimum() > 0.0);
    }
}

#[test]
fn an_altered_answer_is_not_proved() {
    for (variant, lambda) in MODELS.into_iter().flat_map(|v| [(v, None), (v, Some(0.5))]) {
        let variant =
            if let Variant::Simplex(_) = variant { Variant::Simplex(1.0) } else { variant };
        let case = Case::new(Instance::new(12, 40, 5), variant, lambda);
        let (solution, x) = case.run(&settings("auto", 1e-6));
        for (j, change) in [(0, 0.1), (7, 0.1), (7, -100.0)] {
            let mut altered = x.clone();
            altered[j] += change;
            assert!(!case.verify(&solution, &altered, 1e-6).is_optimal, "{variant:?} {j}");
        }
    }
}
