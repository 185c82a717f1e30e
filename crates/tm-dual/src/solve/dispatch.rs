//! Checks the settings, and hands a problem to its method.

use super::attempt::attempt;
use super::{fallback, side};
use crate::error::{Error, check_positive};
use crate::problem::Problem;
use crate::run::{Settings, Solution};
use crate::solvers::{AUTO, INTERIOR_POINT, MethodInfo, method, methods};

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
    settings.repeats()?;
    let method = choose(problem, settings)?;
    let mut settings = settings.clone();
    settings.limits.cluster = problem.cluster().clone();
    let settings = &settings;
    let solution = if let Some(refuted) = side::refute(problem, settings)? {
        refuted
    } else if problem.side.iter().any(|side| side.terms.is_some()) {
        if ![AUTO.name, INTERIOR_POINT.name].contains(&method.name) {
            let cause = "does not fit convex side constraints; use auto or interior-point";
            return Err(Error::Method(format!("the method {} {cause}", method.name)));
        }
        attempt(&INTERIOR_POINT, problem, settings)?
    } else if method.name == AUTO.name {
        fallback::solve(problem, settings)?
    } else {
        attempt(method, problem, settings)?
    };
    let Solution { method, iterations, passes, .. } = solution;
    tracing::debug!(method, status = solution.status.name(), iterations, passes, "solved");
    Ok(solution)
}

fn choose(problem: &Problem, settings: &Settings) -> Result<&'static MethodInfo, Error> {
    let name = &settings.method;
    let cause = match method(name) {
        None => format!("there is no method {name}"),
        Some(method) => match method.unsupported(problem, settings) {
            None => return Ok(method),
            Some(unsupported) => format!("the method {name} does not fit {unsupported}"),
        },
    };
    let fitting = methods().iter().filter(|method| method.unsupported(problem, settings).is_none());
    let names: Vec<_> = fitting.map(|method| method.name).collect();
    let (model, form) = (problem.model.kind().name(), problem.form().name());
    let advice = if names.is_empty() {
        "no method does".into()
    } else {
        format!("use {}", names.join(", "))
    };
    Err(Error::Method(format!("{cause}; for the {model} model in {form} form {advice}")))
}
