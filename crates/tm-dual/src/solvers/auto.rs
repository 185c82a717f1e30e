//! The choice of the fastest method, and of the one that takes over if that fails.

use tm_core::Operator;

use super::{
    MethodInfo, conjugate_gradient, dual_newton, dual_subgradient, fast_gradient, interior_point,
    mirror_descent, multipliers, working_set,
};
use crate::error::Error;
use crate::problem::{Form, Goal, MOST_BUILT_ENTRIES, ModelKind, Problem, is_whole};
use crate::run::{Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(crate) const METHOD: MethodInfo = MethodInfo {
    name: "auto",
    summary: "the fastest method for the problem, and another if that stops making progress",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    any_loss: true,
    at_most: true,
    exact_penalty: true,
    minimax: true,
    any_convexity: true,
    run,
    ..MethodInfo::PLAIN
};

/// The fastest method for a regularised problem.
pub(crate) fn fastest(
    model: ModelKind,
    has_squares: bool,
    operator: &dyn Operator,
) -> &'static MethodInfo {
    match (model, has_squares) {
        (ModelKind::Lasso, true) if is_whole(operator) => &working_set::METHOD,
        (ModelKind::Lasso, _) | (ModelKind::Ridge, false) => &fast_gradient::EUCLIDEAN,
        (ModelKind::Mmi, false) => &fast_gradient::ENTROPY,
        _ => &dual_newton::METHOD,
    }
}

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let model = problem.model.kind();
    let method = match problem.goal {
        _ if !problem.model.regularizer().is_strictly_convex() => &dual_subgradient::METHOD,
        Goal::Minimax(_) => &mirror_descent::METHOD,
        Goal::AtMost | Goal::ExactPenalty { .. } => &multipliers::METHOD,
        _ if model == ModelKind::Lasso && problem.matrix().is_none() => {
            problem.lambda.map_or(&multipliers::METHOD, |_| &fast_gradient::EUCLIDEAN)
        }
        _ => fastest(model, problem.has_quadratic_loss(), problem.operator),
    };
    match method.unsupported(problem, settings) {
        Some(unsupported) => {
            Err(Error::Method(format!("no method for this model and operator fits {unsupported}")))
        }
        None if settings.has_fallback => {
            let (mut own, most) = (settings.clone(), patience(method, problem));
            own.limits.max_iterations = Some(most.min(own.limits.max_iterations.unwrap_or(most)));
            (method.run)(problem, &own)
        }
        None => (method.run)(problem, settings),
    }
}

fn interior_point_size(problem: &Problem) -> Option<usize> {
    interior_point::factor_size(problem).filter(|_| problem.operator.work() <= MOST_BUILT_ENTRIES)
}

/// The method that goes on where the fastest fails. It works on the other side, primal for dual,
/// unless the problem is small enough to factor. One that stores no x has none.
pub(crate) fn second_choice(problem: &Problem) -> Option<&'static MethodInfo> {
    if interior_point_size(problem).is_some() {
        return Some(&interior_point::METHOD);
    } else if !(is_whole(problem.operator)
        && problem.operator.is_stored()
        && problem.side.is_empty())
    {
        return None;
    }
    match (problem.model.kind(), problem.lambda) {
        _ if problem.goal != Goal::Equal || !problem.has_quadratic_loss() => None,
        (ModelKind::Custom, _) => None,
        (_, None) => Some(&multipliers::METHOD),
        (ModelKind::Ridge, _) => Some(&conjugate_gradient::METHOD),
        (ModelKind::Mmi, _) => Some(&fast_gradient::ENTROPY),
        (ModelKind::Lasso, _) => Some(&fast_gradient::EUCLIDEAN),
    }
}

/// The steps that `method` has before the second choice takes over: several times what it needs on
/// a well-scaled problem, and as many more as ten factorisations would cost. It rests on counts
/// alone, so it is the same in every run.
fn patience(method: &MethodInfo, problem: &Problem) -> u64 {
    let (rows, work) = (problem.rhs.len() as f64, problem.work());
    let size = interior_point_size(problem);
    let factorizations = size.map_or(5000.0, |size| {
        10.0 * ((size as f64).powi(3) / 6.0 + 100.0 * work) / (10.0 * work + 200.0 * rows)
    }) as u64;
    match method.name {
        // Its steps are dear where the rows far outnumber the columns.
        name if name == working_set::METHOD.name
            && size.is_some_and(|size| size < problem.rhs.len()) =>
        {
            20
        }
        name if name == working_set::METHOD.name && size.is_some() => 60,
        name if name == working_set::METHOD.name => 500,
        name if name == dual_newton::METHOD.name => 150 + factorizations,
        name if name == multipliers::METHOD.name => 500 + factorizations,
        _ => 5000 + 10 * factorizations,
    }
}
