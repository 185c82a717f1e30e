//! The diagonal part of a shared factor, which each problem replaces by its own.
//!
//! A row that few demands cross changes severalfold from one interval to the next, and a shared
//! factor is wrong there by as much. For A ≥ 0, a curvature c ≥ 0 and any w > 0,
//! A·diag(c)·Aᵀ ≼ diag(A·diag(c)·Aᵀw ÷ w). With w = 1/Ac that bound is tight in just those rows.
//! Its inverse can thus be taken out of the factor's, which stays positive, and a problem's own put in.

use tm_core::{Operator, Sweeper, vector};

/// A little of the bound is left in, against the damping and the rounding of the factor.
const TAKEN: f64 = 0.99;

/// A diagonal above the mean Hessian.
pub(super) struct DiagonalBound {
    /// By row, the bound over Ac: near 1 if the row's demands cross only far larger rows besides.
    crowding: Vec<f64>,
    /// One over the bound with the softness, or 0 in a row that has none.
    inverse: Vec<f64>,
}

/// One row of one problem, at its current point.
pub(super) struct RowState {
    pub(super) product: f64,
    pub(super) gradient: f64,
    pub(super) softness: f64,
    /// Ac ÷ Ax: the rate at which the logarithm of the product follows the row's y.
    pub(super) mobility: f64,
}

impl DiagonalBound {
    /// That of A·diag(`curvature`)·Aᵀ + diag(`softness`), in two passes. Collective.
    pub(super) fn new(operator: &dyn Operator, curvature: &[f64], softness: &[f64]) -> Self {
        let (mut sweeper, mut weights) = (Sweeper::new(operator), vec![0.0; operator.rows()]);
        sweeper.apply(curvature, &mut weights);
        let sums = weights.clone();
        for (weight, softness) in weights.iter_mut().zip(softness) {
            *weight = if weight.is_normal() { (*weight + softness).recip() } else { 0.0 };
        }
        let mut bounds = vec![0.0; weights.len()];
        sweeper.sweep(Some(&mut bounds), |block| {
            block.gather(&weights);
            vector::multiply(block.values, &curvature[block.start()..][..block.values.len()]);
            []
        });
        let row = |row: usize| {
            let bound = bounds[row] / weights[row];
            let (crowding, inverse) = (bound / sums[row], (bound + softness[row]).recip());
            if crowding.is_normal() && inverse.is_normal() {
                (crowding, inverse)
            } else {
                (0.0, 0.0)
            }
        };
        let (crowding, inverse) = (0..weights.len()).map(row).unzip();
        Self { crowding, inverse }
    }

    /// What is to be added to the diagonal of `scale` times the factor's inverse.
    pub(super) fn correction(&self, row: usize, scale: f64, state: RowState) -> f64 {
        let RowState { product, gradient, softness, mobility } = state;
        let slope = mobility * product;
        let goal = (product - gradient * slope / (slope + softness)).max(0.0);
        // About their logarithmic mean, which is the secant of the exponential between the two.
        let secant = (4.0 * product.sqrt() * goal.sqrt() + product + goal) / 6.0;
        let own = (self.crowding[row] * mobility * secant + softness).recip();
        let applies = self.inverse[row] > 0.0 && own.is_normal();
        if applies { TAKEN * (own - scale * self.inverse[row]) } else { 0.0 }
    }
}
