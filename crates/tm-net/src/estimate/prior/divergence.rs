//! How far demands lie from a prior.

use tm_core::{ColumnValues, Operator, Sweeper};
use tm_prox::{Entropy, Regularizer};

/// The Kullback–Leibler divergence of `x` from `prior`, relative to Σx; 0 if that is no number.
pub(crate) fn divergence(x: &dyn ColumnValues, prior: &dyn ColumnValues, a: &dyn Operator) -> f64 {
    let entropy = Entropy::new(prior);
    let [sum, total] = Sweeper::new(a).sweep(None, |block| {
        block.load(x);
        [entropy.value(block.start(), block.values, block.spare), entropy.size(block.values)]
    });
    Some(sum / total).filter(|ratio| ratio.is_finite()).unwrap_or(0.0).max(0.0)
}
