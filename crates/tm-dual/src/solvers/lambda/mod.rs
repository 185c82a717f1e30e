//! Projections by way of regularised problems: the penalty method, and λ from a bound on the residual.

mod series;

use tm_methods::{GoldenSection, GrowingPenalty, Outcome, Secant, Walk, drive};

use self::series::Series;
use super::MethodInfo;
use super::scale::{Scale, or_one};
use crate::memory::Needs;
use crate::{Error, Form, LambdaSearch, ModelKind, Problem, Settings, Solution, largest_lambda};

pub(super) const METHODS: &[MethodInfo] = &[PENALTY];

const PENALTY: MethodInfo = MethodInfo {
    name: "penalty",
    summary: "the penalty method with a growing K, whose multipliers are K(b − Ax)",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso, ModelKind::Custom],
    forms: &[Form::Projection],
    needs: Needs::vectors(8).with_factor(),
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
    let inner = Settings { method: "auto".into(), ..settings.clone() };
    let mut series = Series::new(problem, settings, &inner);
    let start = first_lambda(problem, &scale, 0.5).ln();
    let outcome = walk(GrowingPenalty::new(&mut series, start), settings);
    let solution = series.finish(outcome)?;
    Ok(Solution { method: PENALTY.name, lambda: None, ..solution })
}

/// Solves a problem whose goal is ‖Ax − b‖₂ ≤ `bound`, with the method of `settings` at each λ.
pub(crate) fn search(
    problem: &Problem,
    bound: f64,
    settings: &Settings,
) -> Result<Solution, Error> {
    let scale = Scale::of(problem);
    let mut series = Series::new(problem, settings, settings);
    let start = first_lambda(problem, &scale, (bound / scale.misfit).clamp(1e-3, 0.99)).ln();
    let outcome = match settings.lambda_search {
        LambdaSearch::Secant => walk(Secant::new(&mut series, start), settings),
        LambdaSearch::GoldenSection => walk(GoldenSection::new(&mut series, start), settings),
    };
    series.finish(outcome)
}

fn walk<'s, 'a: 's>(mut method: impl Walk<&'s mut Series<'a>>, settings: &Settings) -> Outcome {
    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    drive(&mut method, &limits, |method, iteration| method.family().verdict(iteration, PATIENCE))
}
