//! The diagonal of the Gram matrix.

use super::{GramInverse, Weights, invert_diagonal};
use crate::{Operator, Sweeper};

/// The inverse of the Gram matrix's diagonal. It suits any operator.
pub struct DiagonalGram<'a> {
    sweeper: Sweeper<'a>,
    inverse: Vec<f64>,
}

impl<'a> DiagonalGram<'a> {
    /// The diagonal for `operator`, not yet built.
    pub fn new(operator: &'a dyn Operator) -> Self {
        Self { sweeper: Sweeper::new(operator), inverse: vec![0.0; operator.rows()] }
    }
}

impl GramInverse for DiagonalGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        let operator = self.sweeper.operator();
        let diagonal = self.sweeper.add_up(|block, sums| {
            weights(block);
            operator.scatter_squares(block.index(), block.values, sums);
        });
        self.inverse.copy_from_slice(diagonal);
        invert_diagonal(&mut self.inverse, shift, damping);
    }

    fn apply(&mut self, r: &[f64], out: &mut [f64]) {
        for ((out, r), inverse) in out.iter_mut().zip(r).zip(&self.inverse) {
            *out = r * inverse;
        }
    }
}
