//! The LASSO along a list of λ.

use tm_core::ColumnValues;

use super::solve;
use crate::error::Error;
use crate::problem::Problem;
use crate::run::{Settings, Solution};

/// Solves `problem` for each λ in turn, each time from the last solution, and hands λ, the
/// solution and its x to `take`. Let the λ fall from [`largest_lambda`](crate::largest_lambda).
///
/// # Errors
/// The first of [`solve`] or of `take`, or a λ that is not above zero.
pub fn lasso_path<E: From<Error>>(
    problem: &Problem,
    lambdas: impl IntoIterator<Item = f64>,
    settings: &Settings,
    mut take: impl FnMut(f64, Solution, &[f64]) -> Result<(), E>,
) -> Result<(), E> {
    let mut x = problem.start();
    for lambda in lambdas {
        let solution = solve(&problem.with_lambda(lambda)?.with_start(&x)?, settings)?;
        solution.x(problem.operator, problem.model).read(0, &mut x);
        take(lambda, solution, &x)?;
    }
    Ok(())
}
