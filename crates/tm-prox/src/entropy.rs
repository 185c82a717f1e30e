//! The Kullback–Leibler divergence from a prior.

use tm_core::{ColumnValues, vector};

use crate::Regularizer;

/// g(x) = Σ x ln(x/p) − x + p, the minimum mutual information model with prior p ≥ 0.
///
/// Its maximiser is p·exp(z), and g*(z) = Σ p·exp(z) − p. Where p is 0, so is x.
#[derive(Clone, Copy)]
pub struct Entropy<'a> {
    prior: &'a dyn ColumnValues,
}

impl<'a> Entropy<'a> {
    /// The divergence from `prior`.
    pub fn new(prior: &'a dyn ColumnValues) -> Self {
        Self { prior }
    }
}

impl Regularizer for Entropy<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        self.prior
    }

    fn value(&self, start: usize, x: &[f64], spare: &mut [f64]) -> f64 {
        self.prior.read(start, spare);
        for (term, &x) in spare.iter_mut().zip(x) {
            *term = divergence(x, *term);
        }
        vector::sum(spare)
    }

    fn maximize(&self, start: usize, z: &mut [f64], spare: &mut [f64]) -> f64 {
        self.prior.read(start, spare);
        let prior_total = vector::sum(spare);
        vector::scale_by_exp(spare, z);
        z.copy_from_slice(spare);
        vector::sum(z) - prior_total
    }

    fn curvature(&self, _start: usize, _x: &mut [f64], _spare: &mut [f64]) {}

    fn mask(&self, start: usize, values: &mut [f64], spare: &mut [f64]) {
        self.prior.read(start, spare);
        values
            .iter_mut()
            .zip(spare)
            .filter(|(_, p)| **p == 0.0)
            .for_each(|(value, _)| *value = 0.0);
    }

    fn is_entropy(&self) -> bool {
        true
    }
}

pub(crate) fn divergence(x: f64, prior: f64) -> f64 {
    if x == 0.0 {
        prior
    } else if x < 0.0 {
        f64::INFINITY
    } else if (x / prior).is_normal() {
        x * (x / prior).ln() - (x - prior)
    } else {
        x * (x.ln() - prior.ln()) - (x - prior)
    }
}
