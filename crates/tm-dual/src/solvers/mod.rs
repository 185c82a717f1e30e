//! The pairings of a problem with a method, one a file, and the list that names them.

mod dual_newton;
mod dual_universal;

use crate::error::check_positive;
use crate::{Error, Form, ModelKind, Problem, Settings, Solution};

/// A method that [`solve`] can run. It solves each of its models in each of its forms.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct MethodInfo {
    /// The value of [`Settings::method`] that picks it.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    /// The models that it solves.
    pub models: &'static [ModelKind],
    /// The forms that it solves.
    pub forms: &'static [Form],
    pub(crate) run: fn(&Problem, &Settings) -> Result<Solution, Error>,
}

const AUTO: MethodInfo = MethodInfo {
    name: "auto",
    summary: "the fastest method for the problem",
    ..dual_newton::METHOD
};

/// Every method, `auto` first.
pub fn methods() -> &'static [MethodInfo] {
    &[AUTO, dual_newton::METHOD, dual_universal::METHOD]
}

/// Solves `problem`, on the current rayon pool.
///
/// # Errors
/// A tolerance that is not above zero, or a method that is unknown or does not fit the problem.
/// Running out of time is no error: see [`Solution::status`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    check_positive("the tolerance", settings.tolerance)?;
    let solution =
        (choose(&settings.method, problem.model.kind(), problem.form())?.run)(problem, settings)?;
    let Solution { method, iterations, passes, .. } = solution;
    tracing::debug!(method, status = solution.status.name(), iterations, passes, "solved");
    Ok(solution)
}

fn choose(name: &str, model: ModelKind, form: Form) -> Result<&'static MethodInfo, Error> {
    let fitting =
        || methods().iter().filter(|m| m.models.contains(&model) && m.forms.contains(&form));
    fitting().find(|method| method.name == name).ok_or_else(|| {
        let cause = if methods().iter().any(|method| method.name == name) {
            format!("the method {name} does not fit")
        } else {
            format!("there is no method {name}")
        };
        let names: Vec<_> = fitting().map(|method| method.name).collect();
        let (model, form) = (model.name(), form.name());
        Error::Method(format!(
            "{cause}; for the {model} model in {form} form use {}",
            names.join(", ")
        ))
    })
}
