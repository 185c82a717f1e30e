//! A point worth having when no x has Ax = b.

use tm_core::ColumnValues;
use tm_methods::Status;

use super::solve;
use crate::error::Error;
use crate::problem::{Goal, ModelKind, PrimalValues, Problem};
use crate::proof::certify;
use crate::run::{Primal, Settings, Solution};
use crate::solvers::Scale;

/// λ as a share of the dual's curvature, which is about the share of the misfit that stays needlessly.
const SOFTNESS: f64 = 1e-4;
const MOST_ITERATIONS: u64 = 200;

/// Replaces the x of an infeasible `solution` of Ax = b by one that is near the least squares fit.
///
/// A dual method's x may be far off by the time its y has become a ray. This costs one regularised
/// solve. Any other solution, or one that fits better already, is returned as it is.
///
/// # Errors
/// Those of [`solve`](crate::solve).
pub fn near_fit(
    problem: &Problem,
    settings: &Settings,
    solution: Solution,
) -> Result<Solution, Error> {
    let is_smooth = problem.model.kind() != ModelKind::Lasso
        && problem.model.regularizer().is_strictly_convex();
    if solution.status != Status::Infeasible || problem.goal != Goal::Equal || !is_smooth {
        return Ok(solution);
    }
    let measured = problem.measured();
    let softened = problem.least_squares(SOFTNESS * Scale::of(problem).curvature, &measured);
    let mut own = Settings { limits: settings.limits.clone(), ..Settings::default() };
    own.limits.max_iterations = Some(MOST_ITERATIONS);
    let fit = solve(&softened, &own)?;
    let passes = solution.passes + Scale::PASSES + fit.passes;
    if solution.certificate.residual <= fit.certificate.residual {
        return Ok(Solution { passes, ..solution });
    }
    let x = fit.x(problem.operator, problem.model).to_dense();
    let facts = PrimalValues::of(problem, &x);
    Ok(Solution {
        passes: passes + 3,
        certificate: certify(problem, &facts, &fit.dual),
        dual: fit.dual,
        product: facts.product,
        primal: Primal::Stored(x),
        ..solution
    })
}
