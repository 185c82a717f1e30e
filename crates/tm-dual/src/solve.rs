//! Checks the settings, and hands a problem to its method.

use tm_methods::{Status, repeats_for_confidence};

use crate::error::check_positive;
use crate::solvers::search_lambda;
use crate::{Error, Form, Goal, MethodInfo, Problem, Settings, Solution, methods};

/// Solves `problem`, on the current rayon pool.
///
/// On a cluster it is collective. Every rank gets the same status and certificate, and its own part of x.
///
/// # Errors
/// A setting that is out of range, or a method that is unknown or does not fit the problem.
/// Running out of time is no error: see [`Solution::status`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    if !(1.0..=2.0).contains(&settings.dual_norm) {
        let p = settings.dual_norm;
        return Err(Error::Value(format!("the dual norm is {p}; it must lie between 1 and 2")));
    }
    check_positive("the batch", settings.batch as f64)?;
    let repeats = settings.confidence.map_or(Some(1), repeats_for_confidence).ok_or_else(|| {
        Error::Value("the confidence must lie between 0 and 1, as 0.99 does".into())
    })?;
    let method = choose(problem, settings)?;
    let mut settings = settings.clone();
    settings.limits.cluster = problem.cluster().clone();
    let settings = &settings;
    let problem = problem.judged_by(settings)?;
    let solution = if !problem.side.is_empty() {
        crate::side::solve(&problem, settings)?
    } else if let Goal::Within(bound) = problem.goal {
        search_lambda(&problem, bound, settings)?
    } else if method.randomized || matches!(problem.goal, Goal::Minimax(_)) {
        best_of(repeats, method, &problem, settings)?
    } else {
        (method.run)(&problem, settings)?
    };
    let Solution { method, iterations, passes, .. } = solution;
    tracing::debug!(method, status = solution.status.name(), iterations, passes, "solved");
    Ok(solution)
}

/// The best of independent runs. A run that ends with a proof, or out of time, is the last.
fn best_of(
    repeats: u32,
    method: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
) -> Result<Solution, Error> {
    let mut best = (method.run)(problem, settings)?;
    let mut settings = settings.clone();
    for _ in 1..repeats {
        if best.status != Status::IterationLimit {
            break;
        }
        settings.seed = settings.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let next = (method.run)(problem, &settings)?;
        let (status, iterations, passes) =
            (next.status, best.iterations + next.iterations, best.passes + next.passes);
        let merit = |Solution { certificate, .. }: &Solution| match problem.form() {
            Form::Regularized => certificate.objective,
            Form::Projection => certificate.error(Form::Projection),
        };
        if matches!(status, Status::Optimal | Status::Infeasible) || merit(&next) < merit(&best) {
            best = next;
        }
        best = Solution { status, iterations, passes, ..best };
    }
    Ok(best)
}

fn choose(problem: &Problem, settings: &Settings) -> Result<&'static MethodInfo, Error> {
    let name = &settings.method;
    let cause = match crate::method(name) {
        None => format!("there is no method {name}"),
        Some(method) => match method.lack(problem, settings) {
            None => return Ok(method),
            Some(lack) => format!("the method {name} does not fit {lack}"),
        },
    };
    let fitting = methods().iter().filter(|method| method.lack(problem, settings).is_none());
    let names: Vec<_> = fitting.map(|method| method.name).collect();
    let (model, form) = (problem.model.kind().name(), problem.form().name());
    let advice = if names.is_empty() {
        "no method does".into()
    } else {
        format!("use {}", names.join(", "))
    };
    Err(Error::Method(format!("{cause}; for the {model} model in {form} form {advice}")))
}
