//! Reaching a small λ on a simplex through larger ones.
//!
//! When the total disagrees with b, the dual solution runs off like u/λ + y₀ and x gathers in few
//! columns. From y = 0 Newton's method then crawls. From the last two solutions on a falling
//! series of λ, a straight line in 1/λ predicts the next almost exactly.

use tm_core::vector::{add_scaled, assign_scaled};

use crate::error::Error;
use crate::problem::{PrimalValues, Problem};
use crate::run::{Settings, Solution};

const RATIO: f64 = 4.0;
/// Up to this many stages below the natural λ, a direct solve is faster.
const FEWEST_STAGES: i32 = 3;
const MOST_STAGES: i32 = 40;
const STAGE_ITERATIONS: u64 = 500;

/// Solves `problem` with the dual method `direct`, by way of larger λ if it is on a simplex.
pub(super) fn run(
    problem: &Problem,
    settings: &Settings,
    direct: fn(&Problem, &Settings) -> Result<Solution, Error>,
) -> Result<Solution, Error> {
    let (Some(lambda), Some(_), None) = (problem.lambda, problem.model.total(), problem.dual_start)
    else {
        return direct(problem, settings);
    };
    // At the natural λ, the first residual asks for a y of size 1.
    let first = PrimalValues::of(problem, &problem.centre());
    let pulls = first.product.iter().zip(problem.rhs).enumerate();
    let natural = pulls.map(|(i, (ax, b))| problem.weight(i) * (ax - b).abs()).fold(0.0, f64::max);
    let stages = ((natural / lambda).log(RATIO) as i32).min(MOST_STAGES);
    if stages <= FEWEST_STAGES {
        return direct(problem, settings);
    }

    let (mut last, mut guess) = (vec![0.0; problem.rhs.len()], vec![0.0; problem.rhs.len()]);
    let (mut iterations, mut passes, mut objective) = (0, 1, first.discrepancy(problem));
    let left = |used: u64| settings.limits.max_iterations.map(|most| most.saturating_sub(used));
    let mut own = Settings { observer: None, ..settings.clone() };
    for stage in (1..=stages).rev() {
        let lambda = lambda * RATIO.powi(stage);
        // The prediction needs ln x to a few digits, however large the loss is.
        own.tolerance = (1e-5 * lambda * first.size / objective).clamp(1e-13, 1e-3);
        own.limits.max_iterations = left(iterations).into_iter().chain([STAGE_ITERATIONS]).min();
        let mut easier = *problem;
        (easier.lambda, easier.dual_start, easier.first_discrepancy) =
            (Some(lambda), Some(&guess[..]), None);
        let solution = direct(&easier, &own)?;
        (iterations, passes) = (iterations + solution.iterations, passes + solution.passes);
        objective = solution.certificate.objective.abs();

        let reach = if stage == stages { 0.0 } else { RATIO };
        assign_scaled(&mut guess, 1.0 + reach, &solution.dual);
        add_scaled(&mut guess, -reach, &last);
        last = solution.dual;
        if settings.limits.reached(iterations).is_some() {
            guess.copy_from_slice(&last);
            break;
        }
    }
    own = settings.clone();
    own.limits.max_iterations = left(iterations);
    let mut problem = *problem;
    problem.dual_start = Some(&guess);
    let solution = direct(&problem, &own)?;
    Ok(Solution {
        iterations: iterations + solution.iterations,
        passes: passes + solution.passes,
        ..solution
    })
}
