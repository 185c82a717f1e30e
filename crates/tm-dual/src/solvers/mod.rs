//! The pairings of a problem with a method, one a file, and the list that names them.

mod admm;
mod conjugate_gradient;
mod continuation;
mod coordinate;
mod dual_coordinate;
mod dual_newton;
mod dual_universal;
mod fast_gradient;
mod primal;
mod working_set;

use tm_methods::{Status, repeats_for_confidence};

use crate::certificate::PrimalFacts;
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
    /// Whether it takes any loss, and not only weighted squares.
    pub any_loss: bool,
    /// Whether it uses [`Settings::seed`].
    pub randomized: bool,
    /// Whether it uses [`Settings::batch`].
    pub batches: bool,
    /// Whether it uses [`Settings::journal`].
    pub resumes: bool,
    pub(crate) run: fn(&Problem, &Settings) -> Result<Solution, Error>,
}

impl MethodInfo {
    /// What an entry has unless it says otherwise.
    const PLAIN: Self = Self { forms: &[Form::Regularized], any_loss: false, ..AUTO };

    /// What of `problem` and `settings` this method cannot do, if anything.
    fn lack(&self, problem: &Problem, settings: &Settings) -> Option<String> {
        let (model, form) = (problem.model.kind(), problem.form());
        if !self.models.contains(&model) {
            Some(format!("the {} model", model.name()))
        } else if !self.forms.contains(&form) {
            Some(match form {
                Form::Projection => "a projection: it needs a lambda".into(),
                Form::Regularized => "a problem with a lambda".into(),
            })
        } else if !(self.any_loss || problem.has_quadratic_loss()) {
            Some("a loss other than squares".into())
        } else {
            (settings.batch > 1 && !self.batches).then(|| "batches of coordinates".into())
        }
    }
}

const AUTO: MethodInfo = MethodInfo {
    name: "auto",
    summary: "the fastest method for the problem",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    any_loss: true,
    randomized: false,
    batches: false,
    resumes: false,
    run: run_fastest,
};

/// Every method, `auto` first.
pub fn methods() -> &'static [MethodInfo] {
    &[
        AUTO,
        dual_newton::METHOD,
        dual_universal::METHOD,
        working_set::METHOD,
        conjugate_gradient::METHOD,
        fast_gradient::EUCLIDEAN,
        fast_gradient::ENTROPY,
        fast_gradient::POWER,
        fast_gradient::DOUBLING,
        coordinate::POWELL,
        coordinate::PLAIN,
        coordinate::APPROX,
        coordinate::ALPHA,
        dual_coordinate::PLAIN,
        dual_coordinate::ACCELERATED,
        admm::METHOD,
    ]
}

fn run_fastest(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let method = match (problem.model.kind(), problem.has_quadratic_loss()) {
        (ModelKind::Lasso, true) if problem.operator.explicit().is_some() => working_set::METHOD,
        (ModelKind::Lasso, _) | (ModelKind::Ridge, false) => fast_gradient::EUCLIDEAN,
        (ModelKind::Mmi, false) => fast_gradient::ENTROPY,
        _ => dual_newton::METHOD,
    };
    match method.lack(problem, settings) {
        Some(lack) => {
            Err(Error::Method(format!("no method for this model and operator fits {lack}")))
        }
        None => (method.run)(problem, settings),
    }
}

/// Solves `problem`, on the current rayon pool.
///
/// # Errors
/// A setting that is out of range, or a method that is unknown or does not fit the problem.
/// Running out of time is no error: see [`Solution::status`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    check_positive("the tolerance", settings.tolerance)?;
    check_positive("the batch", settings.batch as f64)?;
    let repeats = settings.confidence.map_or(Some(1), repeats_for_confidence).ok_or_else(|| {
        Error::Value("the confidence must lie between 0 and 1, as 0.99 does".into())
    })?;
    let method = choose(problem, settings)?;
    let mut problem = *problem;
    if settings.relative_to_start {
        let first = PrimalFacts::of(&problem, &problem.start()).discrepancy(&problem);
        problem.first_discrepancy = first.is_normal().then_some(first);
    }
    let solution = if !problem.side.is_empty() {
        crate::side::solve(&problem, settings)?
    } else if method.randomized {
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
        if status == Status::Optimal || next.certificate.objective < best.certificate.objective {
            best = next;
        }
        best = Solution { status, iterations, passes, ..best };
    }
    Ok(best)
}

fn choose(problem: &Problem, settings: &Settings) -> Result<&'static MethodInfo, Error> {
    let name = &settings.method;
    let cause = match methods().iter().find(|method| method.name == name) {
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
