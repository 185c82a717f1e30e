//! The choice of the fastest method.

use tm_core::Operator;

use super::{
    MethodInfo, dual_newton, dual_subgradient, fast_gradient, mirror_descent, multipliers,
    working_set,
};
use crate::error::Error;
use crate::problem::{Form, Goal, ModelKind, Problem, is_whole};
use crate::run::{Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "auto",
    summary: "the fastest method for the problem",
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
        None => (method.run)(problem, settings),
    }
}
