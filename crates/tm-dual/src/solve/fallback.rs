//! How `auto` goes on with another method when its first stops making progress.

use tm_core::ColumnValues;
use tm_methods::Status;

use super::attempt::attempt;
use super::equilibrate::Equilibrated;
use crate::error::Error;
use crate::problem::Problem;
use crate::proof::is_decisive;
use crate::run::{Settings, Solution};
use crate::solvers::{AUTO, INTERIOR_POINT, factor_size, fits_sparsely, second_choice};

/// The steps of a second method whose steps are cheap and many.
const SECOND_ITERATIONS: u64 = 50_000;
/// Up to this size, the factorisations of an interior-point solve cost less than a hundred solves.
const SMALL_FACTOR: usize = 1000;
/// Beyond so many columns, its passes in 32 digits cost more than those solves.
const FEW_COLUMNS: usize = 10_000;

/// The fastest method has as long as the second would take. The interior-point method has the last
/// word. If any other fails too, and the first was only cut short, the first goes on.
pub(super) fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let equilibrated = Equilibrated::new(problem, settings);
    let fastest = |problem: &Problem, settings: &Settings| match &equilibrated {
        Some(equilibrated) => equilibrated.solve(problem, settings),
        None => attempt(&AUTO, problem, settings),
    };
    let Some(second) = second_choice(problem) else { return fastest(problem, settings) };
    let run_second = |problem: &Problem, settings: &Settings| attempt(second, problem, settings);
    if second.name == INTERIOR_POINT.name && prefers_interior_point(problem) {
        let first = attempt(second, problem, settings)?;
        if !is_open(problem, settings, &first) {
            return Ok(first);
        }
        // A constraint that holds x at zero has no interior, and only exact zeros meet it.
        let next = go_on(fastest, None, problem, settings, first.clone())?;
        return Ok(if next.status == Status::Optimal { next } else { first });
    }
    let hurried = Settings { has_fallback: true, ..settings.clone() };
    let first = fastest(problem, &hurried)?;
    if !is_open(problem, settings, &first) {
        return Ok(first);
    } else if second.name == INTERIOR_POINT.name && problem.matrix().is_some() {
        return go_on(run_second, None, problem, settings, first);
    }
    let was_cut_short = first.status == Status::IterationLimit;
    let mut best = first;
    // Only now is it worth an ordering to see whether a large problem has a sparse factor.
    if fits_sparsely(problem) {
        let factor =
            |problem: &Problem, settings: &Settings| attempt(&INTERIOR_POINT, problem, settings);
        best = go_on(factor, None, problem, settings, best)?;
    }
    if second.name != INTERIOR_POINT.name && is_open(problem, settings, &best) {
        best = go_on(run_second, Some(SECOND_ITERATIONS), problem, settings, best)?;
    }
    if was_cut_short && is_open(problem, settings, &best) {
        best = go_on(fastest, None, problem, settings, best)?;
    }
    Ok(best)
}

/// Side constraints cost it a row each, and any other method a hundred solves.
fn prefers_interior_point(problem: &Problem) -> bool {
    let is_small = || factor_size(problem).is_some_and(|size| size <= SMALL_FACTOR);
    let is_narrow = problem.operator.cols() <= FEW_COLUMNS;
    !problem.side.is_empty() && is_narrow && is_small() && problem.matrix().is_some()
}

/// Whether another method may do better. A contradiction within the tolerance is no last word.
fn is_open(problem: &Problem, settings: &Settings, solution: &Solution) -> bool {
    let is_unsettled = match &solution.ray {
        Some(ray) => !is_decisive(problem, ray, settings.tolerance_of_residual()),
        None => matches!(solution.status, Status::Stalled | Status::IterationLimit),
    };
    is_unsettled && settings.limits.reached(solution.iterations).is_none()
}

/// Runs `method` from the points of `before`, and returns the better solution with the work of both.
fn go_on(
    method: impl Fn(&Problem, &Settings) -> Result<Solution, Error>,
    most: Option<u64>,
    problem: &Problem,
    settings: &Settings,
    before: Solution,
) -> Result<Solution, Error> {
    tracing::debug!(from = before.method, before.iterations, "changing method");
    let mut own = Settings { journal: None, ..settings.after(&before) };
    own.limits.max_iterations = own.limits.max_iterations.into_iter().chain(most).min();
    let x = before.x(problem.operator, problem.model).to_dense();
    let mut warm = *problem;
    // The paper's relative rules are measured from the caller's start.
    if before.certificate.gap.is_finite() && before.ray.is_none() && !settings.relative_to_start {
        (warm.start, warm.dual_start) = (Some(&x[..]), Some(&before.dual[..]));
    }
    let after = method(&warm, &own)?;
    Ok(before.followed_by(after, problem, settings))
}
