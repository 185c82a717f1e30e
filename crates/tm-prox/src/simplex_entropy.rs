//! Relative entropy on a simplex.

use tm_core::{ColumnValues, vector};

use crate::entropy::log_ratio;
use crate::{Entropy, Regularizer, Total};

/// g(x) = Σ x ln(x/p) on x ≥ 0 with Σx = R or Σx ≤ R: the paper's mutual information model.
///
/// The total ties the columns together. As a [`Regularizer`] this is g without it, and
/// [`normalizer`](Self::normalizer) puts it back.
#[derive(Clone, Copy)]
pub struct SimplexEntropy<'a> {
    entropy: Entropy<'a>,
    total: Total,
}

impl<'a> SimplexEntropy<'a> {
    /// The relative entropy to `prior`, whose own total may be any.
    pub fn new(prior: &'a dyn ColumnValues, total: Total) -> Self {
        Self { entropy: Entropy::new(prior), total }
    }

    /// The constraint on Σx.
    pub fn total(&self) -> Total {
        self.total
    }

    /// The c for which x = c·p·exp(z − `shift`) maximises ⟨z, x⟩ − g(x), given
    /// `sum` = Σ p·exp(z − `shift`). Then g*(z) = (`shift` − ln c)·Σx.
    pub fn normalizer(&self, shift: f64, sum: f64) -> f64 {
        match self.total {
            Total::Exactly(bound) => bound / sum,
            Total::AtMost(bound) => (bound / sum).min((shift - 1.0).exp()),
        }
    }
}

impl Regularizer for SimplexEntropy<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        self.entropy.prior()
    }

    fn value(&self, start: usize, x: &[f64], spare: &mut [f64]) -> f64 {
        self.prior().read(start, spare);
        for (term, &x) in spare.iter_mut().zip(x) {
            *term = match x {
                0.0 => 0.0,
                ..0.0 => f64::INFINITY,
                _ => x * log_ratio(x, *term),
            };
        }
        vector::sum(spare)
    }

    fn maximize(&self, start: usize, z: &mut [f64], spare: &mut [f64]) -> f64 {
        z.iter_mut().for_each(|z| *z -= 1.0);
        self.entropy.maximize(start, z, spare);
        vector::sum(z)
    }

    fn curvature(&self, _start: usize, _x: &mut [f64], _spare: &mut [f64]) {}

    fn gradient(&self, start: usize, x: &mut [f64], prior: &mut [f64]) -> bool {
        self.entropy.gradient(start, x, prior);
        x.iter_mut().for_each(|slope| *slope += 1.0);
        true
    }

    fn mask(&self, start: usize, values: &mut [f64], spare: &mut [f64]) {
        self.entropy.mask(start, values, spare);
    }
}
