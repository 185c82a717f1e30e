//! Projections by way of regularised problems: the penalty method, and λ from a bound on the residual.

mod sequence;

use tm_methods::{GoldenSection, GrowingPenalty, Outcome, Secant, Walk, drive};

use self::sequence::LambdaSequence;
use super::MethodInfo;
use super::scale::{Scale, or_one};
use crate::error::Error;
use crate::oracle::largest_lambda;
use crate::problem::{Form, ModelKind, Problem};
use crate::run::{LambdaSearch, Settings, Solution};
use crate::solvers::MemoryNeeds;

pub(super) const METHODS: &[MethodInfo] = &[PENALTY];

const PENALTY: MethodInfo = MethodInfo {
    name: "penalty",
    summary: "the penalty method with a growing K, whose multipliers are K(b − Ax)",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso, ModelKind::Custom],
    forms: &[Form::Projection],
    needs: MemoryNeeds::vectors(8).with_factor(),
    run: penalize,
    ..MethodInfo::PLAIN
};

/// In solves.
const DEFAULT_ITERATIONS: u64 = 200;
/// So many solves without progress are a stall.
const PATIENCE: u64 = 25;

/// The λ at which a regularised solve leaves about this share of the first residual.
fn first_lambda(problem: &Problem, scale: &Scale, share: f64) -> f64 {
    or_one(share * largest_lambda(problem).unwrap_or(scale.curvature / (1.0 - share)))
}

fn penalize(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let scale = Scale::of(problem);
    let mut sequence = LambdaSequence::new(&super::auto::METHOD, problem, settings);
    let start = first_lambda(problem, &scale, 0.5).ln();
    let outcome = walk(GrowingPenalty::new(&mut sequence, start), settings);
    let solution = sequence.finish(outcome)?;
    Ok(Solution { method: PENALTY.name, lambda: None, ..solution })
}

/// Solves a problem whose goal is ‖Ax − b‖₂ ≤ `bound`, with `method` at each λ.
pub(crate) fn search(
    method: &MethodInfo,
    problem: &Problem,
    bound: f64,
    settings: &Settings,
) -> Result<Solution, Error> {
    let scale = Scale::of(problem);
    let mut sequence = LambdaSequence::new(method, problem, settings);
    let start = first_lambda(problem, &scale, (bound / scale.misfit).clamp(1e-3, 0.99)).ln();
    let outcome = match settings.lambda_search {
        LambdaSearch::Secant => walk(Secant::new(&mut sequence, start), settings),
        LambdaSearch::GoldenSection => walk(GoldenSection::new(&mut sequence, start), settings),
    };
    sequence.finish(outcome)
}

fn walk<'s, 'a: 's>(
    mut method: impl Walk<&'s mut LambdaSequence<'a>>,
    settings: &Settings,
) -> Outcome {
    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    drive(&mut method, &limits, |method, iteration| method.family().verdict(iteration, PATIENCE))
}
