//! The primal point x(y) = ∇g*(Aᵀy) of a dual point, a block at a time.

use tm_core::{Block, Exponent, Operator, vector};
use tm_prox::Regularizer;

/// A dual point, in the form from which x(y) is quickest to compute.
#[derive(Debug, Clone)]
pub(crate) enum Recovery {
    /// x = prior·exp(Aᵀy).
    Entropy(Exponent),
    General(Vec<f64>),
}

impl Recovery {
    pub(crate) fn new(regularizer: &dyn Regularizer, rows: usize) -> Self {
        if regularizer.is_entropy() {
            Self::Entropy(Exponent::new(rows))
        } else {
            Self::General(vec![0.0; rows])
        }
    }

    pub(crate) fn set(&mut self, operator: &dyn Operator, y: &[f64]) {
        match self {
            Self::Entropy(exponent) => exponent.set(operator, y),
            Self::General(own) => own.copy_from_slice(y),
        }
    }

    /// Writes x(y) into the block, and returns the block's part of three sums:
    /// g*(Aᵀy), the size of x, and the size of the terms that cancel in g*.
    pub(crate) fn recover(&self, regularizer: &dyn Regularizer, block: &mut Block) -> [f64; 3] {
        match self {
            Self::Entropy(exponent) => {
                block.load(regularizer.prior());
                let prior_total = vector::sum(block.values);
                block.scale_by_exp(exponent);
                let total = vector::sum(block.values);
                [total - prior_total, total, total + prior_total]
            }
            Self::General(y) => {
                block.gather(y);
                let conjugate = regularizer.maximize(block.start(), block.values, block.spare);
                let size = regularizer.size(block.values);
                [conjugate, size, size + conjugate.abs()]
            }
        }
    }
}
