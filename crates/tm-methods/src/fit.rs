//! The smooth part of a regression problem.

use tm_core::{Explicit, Operator};
use tm_prox::Loss;

/// f(x) = Σ ℓ_i((Ax − b)_i). Methods that know this form keep Ax up to date instead of finding it anew.
#[derive(Clone, Copy)]
pub struct Fit<'a, L> {
    pub(crate) operator: &'a dyn Operator,
    pub(crate) rhs: &'a [f64],
    pub(crate) loss: L,
}

impl<'a, L: Loss> Fit<'a, L> {
    /// The fit of A = `operator` to b = `rhs`, if b and the loss suit A's rows.
    pub fn new(operator: &'a dyn Operator, rhs: &'a [f64], loss: L) -> Option<Self> {
        (rhs.len() == operator.rows() && loss.is_valid(rhs.len())).then_some(Self {
            operator,
            rhs,
            loss,
        })
    }

    /// Turns sums over the columns at hand into sums over all columns.
    pub(crate) fn column_sums<const K: usize>(&self, own: [f64; K]) -> [f64; K] {
        self.operator.cluster().sums(own)
    }

    /// Replaces Ax by the loss's slopes there, whose product with Aᵀ is ∇f(x).
    pub(crate) fn slopes(&self, product: &mut [f64]) {
        for (row, (ax, b)) in product.iter_mut().zip(self.rhs).enumerate() {
            *ax = self.loss.slope(row, *ax - b);
        }
    }
}

/// The entries of `operator`, for a method that needs those of all its columns at once.
pub(crate) fn whole_matrix(operator: &dyn Operator) -> Option<&dyn Explicit> {
    operator.cluster().is_alone().then(|| operator.explicit())?
}
