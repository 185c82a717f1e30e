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

    fn gradient(&self, start: usize, x: &mut [f64], prior: &mut [f64]) -> bool {
        self.prior.read(start, prior);
        x.iter_mut().zip(&*prior).for_each(|(x, &p)| *x = log_ratio(*x, p));
        true
    }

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

/// ln(x/p), to its last digits even where it is near zero.
pub(crate) fn log_ratio(x: f64, prior: f64) -> f64 {
    match x / prior {
        0.99..1.01 => ((x - prior) / prior).ln_1p(),
        ratio if ratio.is_normal() => ratio.ln(),
        _ => x.ln() - prior.ln(),
    }
}

pub(crate) fn divergence(x: f64, prior: f64) -> f64 {
    if x == 0.0 {
        prior
    } else if x < 0.0 {
        f64::INFINITY
    } else if (x - prior).abs() < 0.01 * prior {
        // The terms cancel to second order, so this is the series of (1 + d)·ln(1 + d) − d.
        let d = (x - prior) / prior;
        let terms = [72.0, 56.0, 42.0, 30.0, 20.0, 12.0, 6.0, 2.0_f64].map(f64::recip);
        prior * d * d * terms.into_iter().fold(0.0, |sum, term| term - d * sum)
    } else {
        x * log_ratio(x, prior) - (x - prior)
    }
}
