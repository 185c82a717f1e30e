//! The pairings of a problem with a method, one a file, and the list that names them.

mod admm;
mod conjugate_gradient;
mod continuation;
mod coordinate;
mod dual_coordinate;
mod dual_gradient;
mod dual_newton;
mod dual_subgradient;
mod fast_gradient;
mod lambda;
mod mirror_descent;
mod multipliers;
mod near_fit;
mod primal;
mod scale;
mod working_set;

use tm_methods::{Status, repeats_for_confidence};

pub use self::near_fit::near_fit;
use crate::error::check_positive;
use crate::memory::Needs;
use crate::{Error, Form, Goal, ModelKind, Problem, Settings, Solution};

/// A method that [`solve`] can run. It solves each of its models in each of its forms, and with the
/// regularised form also [`Goal::Within`].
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
    /// Whether it solves [`Goal::AtMost`].
    pub at_most: bool,
    /// Whether it solves [`Goal::ExactPenalty`].
    pub exact_penalty: bool,
    /// Whether it solves [`Goal::Minimax`].
    pub minimax: bool,
    /// Whether it uses [`Settings::dual_norm`].
    pub dual_norms: bool,
    /// Whether it takes a caller's g that is not strictly convex.
    pub any_convexity: bool,
    pub(crate) needs: Needs,
    pub(crate) run: fn(&Problem, &Settings) -> Result<Solution, Error>,
}

impl MethodInfo {
    /// What an entry has unless it says otherwise.
    const PLAIN: Self = Self {
        forms: &[Form::Regularized],
        any_loss: false,
        at_most: false,
        exact_penalty: false,
        minimax: false,
        any_convexity: false,
        ..AUTO
    };

    /// What of `problem` and `settings` this method cannot do, if anything.
    fn lack(&self, problem: &Problem, settings: &Settings) -> Option<String> {
        let (model, form) = (problem.model.kind(), problem.form());
        let takes_goal = match problem.goal {
            Goal::Equal => self.forms.contains(&form),
            Goal::AtMost => self.at_most,
            Goal::Within(_) => self.forms.contains(&Form::Regularized),
            Goal::ExactPenalty { .. } => self.exact_penalty,
            Goal::Minimax(_) => self.minimax,
        };
        if !self.models.contains(&model) {
            Some(format!("the {} model", model.name()))
        } else if !takes_goal {
            Some(match (problem.goal, form) {
                (Goal::Equal, Form::Projection) if self.forms.is_empty() => "Ax = b".into(),
                (Goal::Equal, Form::Projection) => "a projection: it needs a lambda".into(),
                (Goal::Equal, Form::Regularized) => "a problem with a lambda".into(),
                (goal, _) => goal.name().into(),
            })
        } else if !(self.any_convexity || problem.model.regularizer().is_strictly_convex()) {
            Some("a g that is not strictly convex".into())
        } else if settings.dual_norm != 2.0 && !self.dual_norms {
            Some("a dual norm other than 2".into())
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
    at_most: true,
    exact_penalty: true,
    minimax: true,
    dual_norms: false,
    any_convexity: true,
    needs: Needs::vectors(8),
    run: run_fastest,
};

/// Every method, `auto` first.
pub fn methods() -> &'static [MethodInfo] {
    &[
        AUTO,
        dual_newton::METHOD,
        dual_gradient::UNIVERSAL,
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
        dual_gradient::STEADY,
        dual_gradient::DOUBLING,
        dual_gradient::REGULARIZED,
        lambda::PENALTY,
        multipliers::METHOD,
        dual_subgradient::METHOD,
        mirror_descent::METHOD,
    ]
}

/// The fastest method for a regularised problem, and with squares also for Ax = b.
pub(crate) fn fastest(model: ModelKind, has_squares: bool) -> &'static MethodInfo {
    match (model, has_squares) {
        (ModelKind::Lasso, true) => &working_set::METHOD,
        (ModelKind::Lasso | ModelKind::Ridge, false) => &fast_gradient::EUCLIDEAN,
        (ModelKind::Mmi, false) => &fast_gradient::ENTROPY,
        _ => &dual_newton::METHOD,
    }
}

fn run_fastest(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let model = problem.model.kind();
    let method = match problem.goal {
        _ if !problem.model.regularizer().is_strictly_convex() => &dual_subgradient::METHOD,
        Goal::Minimax(_) => &mirror_descent::METHOD,
        Goal::AtMost | Goal::ExactPenalty { .. } => &multipliers::METHOD,
        _ if model == ModelKind::Lasso && problem.operator.explicit().is_none() => {
            problem.lambda.map_or(&multipliers::METHOD, |_| &fast_gradient::EUCLIDEAN)
        }
        _ => fastest(model, problem.has_quadratic_loss()),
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
    if !(1.0..=2.0).contains(&settings.dual_norm) {
        let p = settings.dual_norm;
        return Err(Error::Value(format!("the dual norm is {p}; it must lie between 1 and 2")));
    }
    check_positive("the batch", settings.batch as f64)?;
    let repeats = settings.confidence.map_or(Some(1), repeats_for_confidence).ok_or_else(|| {
        Error::Value("the confidence must lie between 0 and 1, as 0.99 does".into())
    })?;
    let method = choose(problem, settings)?;
    let problem = problem.judged_by(settings)?;
    let solution = if !problem.side.is_empty() {
        crate::side::solve(&problem, settings)?
    } else if let Goal::Within(bound) = problem.goal {
        lambda::search(&problem, bound, settings)?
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
