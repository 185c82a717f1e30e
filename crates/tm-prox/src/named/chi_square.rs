//! Pearson's χ² distance from a prior: least squares in which a large entry may move more.

use tm_core::ColumnValues;

use super::NamedRegularizer;
use crate::{Entropy, Regularizer};

pub(super) const REGULARIZER: NamedRegularizer = NamedRegularizer {
    name: "chi-square",
    summary: "The least squared distance from the prior, each entry's relative to its size",
    build: |prior| Box::new(ChiSquare(prior)),
};

/// g(x) = Σ (x − p)²/2p on x ≥ 0, which is the entropy to second order. Where p is 0, so is x.
///
/// Its maximiser is p·max(1 + z, 0).
struct ChiSquare<'a>(&'a dyn ColumnValues);

impl Regularizer for ChiSquare<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        self.0
    }

    fn value(&self, start: usize, x: &[f64], prior: &mut [f64]) -> f64 {
        self.0.read(start, prior);
        let term = |(&x, &p): (&f64, &f64)| match x {
            ..0.0 => f64::INFINITY,
            _ if x == p => 0.0,
            _ => 0.5 * (x - p) * ((x - p) / p),
        };
        x.iter().zip(&*prior).map(term).sum()
    }

    fn maximize(&self, start: usize, z: &mut [f64], prior: &mut [f64]) -> f64 {
        self.0.read(start, prior);
        let gain = |(z, p): (&mut f64, &f64)| {
            let growth = z.max(-1.0);
            let x = p * (1.0 + growth);
            std::mem::replace(z, x) * x - 0.5 * p * growth * growth
        };
        z.iter_mut().zip(&*prior).map(gain).sum()
    }

    fn curvature(&self, start: usize, x: &mut [f64], prior: &mut [f64]) {
        self.0.read(start, prior);
        x.iter_mut().zip(&*prior).for_each(|(x, &p)| *x = if *x > 0.0 { p } else { 0.0 });
    }

    fn gradient(&self, start: usize, x: &mut [f64], prior: &mut [f64]) -> bool {
        self.0.read(start, prior);
        x.iter_mut().zip(&*prior).for_each(|(x, p)| *x = (*x - p) / p);
        true
    }

    fn mask(&self, start: usize, values: &mut [f64], spare: &mut [f64]) {
        Entropy::new(self.0).mask(start, values, spare);
    }
}
