//! Side constraints as a problem of their own, whose Farkas rays prove that they cannot be met.

use tm_core::WeightedMatrix;

use crate::error::Error;
use crate::problem::{Goal, Problem, SideConstraint};

/// The affine side constraints as Cx ≤ d. Each has two rows; the second is the other half of an
/// equation, and otherwise empty.
pub(crate) struct SideSystem {
    matrix: WeightedMatrix,
    bounds: Vec<f64>,
}

impl SideSystem {
    pub(crate) fn new(problem: &Problem) -> Result<Self, Error> {
        let halves = |(k, side): (usize, &SideConstraint)| {
            let count = if side.terms.is_some() { 0 } else { 1 + usize::from(side.is_equation) };
            [(2 * k, 1.0), (2 * k + 1, -1.0)].into_iter().take(count)
        };
        let rows: Vec<_> = problem.side.iter().enumerate().flat_map(halves).collect();
        let mut bounds = vec![0.0; 2 * problem.side.len()];
        rows.iter().for_each(|&(row, sign)| bounds[row] = sign * problem.side[row / 2].bound);
        let column = |j: usize| {
            rows.iter().map(move |&(row, sign)| (row, sign * problem.side[row / 2].coefficients[j]))
        };
        let matrix =
            WeightedMatrix::from_entries(bounds.len(), (0..problem.operator.cols()).map(column));
        Ok(Self { matrix: matrix.map_err(|error| Error::Value(error.to_string()))?, bounds })
    }

    /// The least g(x) of `problem` under these constraints alone.
    pub(crate) fn problem<'a>(&'a self, problem: &Problem<'a>) -> Result<Problem<'a>, Error> {
        Problem::new(&self.matrix, &self.bounds, problem.model)?.with_goal(Goal::AtMost)
    }

    /// A ray of this system, as a weight for each side constraint.
    pub(crate) fn fold(ray: &[f64]) -> impl Iterator<Item = f64> {
        ray.chunks_exact(2).map(|halves| halves[0] - halves[1])
    }

    /// The reverse. A weight above zero counts only for an equation.
    pub(crate) fn unfold(weights: &[f64]) -> Vec<f64> {
        weights.iter().flat_map(|weight| [weight.min(0.0), (-weight).min(0.0)]).collect()
    }
}
