//! Inverses of the weighted Gram matrix A·diag(x)·Aᵀ, the Hessian of every dual.

mod dense;
mod diagonal;
mod factor;
mod rows;
mod strips;

pub use dense::DenseGram;
pub use diagonal::DiagonalGram;
pub use factor::{FactorLanes, GramFactor, LeftOut};
pub use rows::{RowSubset, Stop};

use crate::Block;

/// Writes the weights x ≥ 0 of a block into its values.
pub type Weights<'a> = &'a (dyn Fn(&mut Block) + Sync);

/// A symmetric positive semidefinite P ≈ (A·diag(x)·Aᵀ + diag(shift))⁻¹.
///
/// On a cluster both its methods are collective.
pub trait GramInverse: Send {
    /// Builds P anew, in one pass over the operator.
    ///
    /// A row whose shift is infinite is left out: P is zero in that row and column.
    /// `damping` raises each diagonal entry by that share of itself, and by a
    /// thousandth of that share of the largest, so that P stays bounded.
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64);

    /// out ← P r.
    fn apply(&mut self, r: &[f64], out: &mut [f64]);
}

/// Adds the shift and the damping to a diagonal whose entries stand `stride` apart.
fn raise_diagonal(matrix: &mut [f64], stride: usize, shift: &[f64], damping: f64) {
    let largest = matrix.iter().step_by(stride).fold(0.0, |largest, &d| d.max(largest));
    let floor = if largest > 0.0 { 1e-3 * largest } else { 1.0 };
    for (d, shift) in matrix.iter_mut().step_by(stride).zip(shift) {
        *d += shift + damping * (*d + floor);
    }
}

/// Replaces a diagonal by its shifted and damped inverse, which is 0 in a row that is left out.
pub(crate) fn invert_diagonal(diagonal: &mut [f64], shift: &[f64], damping: f64) {
    raise_diagonal(diagonal, 1, shift, damping);
    diagonal.iter_mut().for_each(|d| *d = if d.is_normal() { d.recip() } else { 0.0 });
}
