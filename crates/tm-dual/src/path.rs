//! The LASSO along a list of λ.

use tm_core::{ColumnValues, Sweeper};
use tm_prox::Loss;

use crate::{Error, Model, Problem, Settings, Solution, solve};

/// The least λ at which the LASSO's solution is zero. `None` for another model.
pub fn largest_lambda(problem: &Problem) -> Option<f64> {
    let Model::Lasso(lasso) = problem.model else { return None };
    let loss = problem.loss();
    let pull: Vec<_> = problem.rhs.iter().enumerate().map(|(i, b)| -loss.slope(i, -b)).collect();
    let largest = Sweeper::new(problem.operator).sweep_max(|block| {
        block.gather(&pull);
        lasso.dual_norm(block.start(), block.values)
    });
    Some(largest.max(0.0))
}

/// Solves `problem` for each λ in turn, each time from the last solution, and hands λ, the
/// solution and its x to `take`. Let the λ fall from [`largest_lambda`].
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
