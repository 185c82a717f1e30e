//! The lower bound that any dual point gives, for every model, loss and goal.

use tm_core::Sweeper;
use tm_prox::Loss;

use super::Recovery;
use crate::problem::{Goal, Model, Problem};

/// The dual function F at some point. −F, times λ if there is one, is at most the optimum.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DualValue {
    pub(crate) value: f64,
    /// How far rounding may have moved it.
    pub(crate) rounding: f64,
}

/// The dual function at `y`, which is first moved into its domain: for the LASSO it is scaled
/// until Aᵀy ≤ w. For any other model `recovery` becomes that of y.
pub(crate) fn dual_value(
    problem: &Problem,
    sweeper: &mut Sweeper,
    recovery: &mut Recovery,
    y: &mut [f64],
) -> DualValue {
    problem.clear_unmeasured(y);
    problem.goal.restrict_dual(y);
    let [mut value, _, mut magnitude] = if let Model::Lasso(lasso) = problem.model {
        let excess = sweeper.sweep_max(|block| {
            block.gather(y);
            lasso.dual_norm(block.start(), block.values)
        });
        if let Goal::Minimax(total) = problem.goal {
            [total * excess.max(0.0); 3]
        } else {
            let scale = (excess * (1.0 + 8.0 * f64::EPSILON)).max(1.0);
            y.iter_mut().for_each(|y| *y /= scale);
            [0.0; 3]
        }
    } else {
        recovery.set(problem.model, sweeper, y);
        recovery.evaluate(problem.model, sweeper, None)
    };
    let loss = problem.loss();
    for (row, (y, b)) in y.iter().zip(problem.rhs).enumerate() {
        let own = problem.lambda.map_or(0.0, |lambda| loss.conjugate(row, -lambda * y) / lambda);
        value += own - b * y;
        magnitude += own + (b * y).abs();
    }
    let support = problem.goal.support(y);
    DualValue { value: value + support, rounding: 16.0 * f64::EPSILON * (magnitude + support) }
}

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
