//! The Kullback–Leibler divergence with a weight and bounds for each entry.

use tm_core::{ColumnValues, vector};

use crate::Regularizer;
use crate::entropy::divergence;

/// Limits on one entry of x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bound {
    /// The entry.
    pub column: usize,
    /// Its least value, from 0 up.
    pub lower: f64,
    /// Its greatest value, from `lower` up to infinity.
    pub upper: f64,
}

/// g(x) = Σ (x ln(x/p) − x + p) / w on lower ≤ x ≤ upper, with prior p ≥ 0 and mobility w > 0.
///
/// Its maximiser is p·exp(w·z), moved into the bounds. Near the prior, g is the
/// negative log-density of independent normal entries with variances w·p.
#[derive(Clone, Copy)]
pub struct WeightedEntropy<'a> {
    prior: &'a dyn ColumnValues,
    mobility: Option<&'a [f64]>,
    bounds: &'a [Bound],
}

impl<'a> WeightedEntropy<'a> {
    /// The divergence from `prior`, with w = 1 and no bounds.
    pub fn new(prior: &'a dyn ColumnValues) -> Self {
        Self { prior, mobility: None, bounds: &[] }
    }

    /// Sets w, which must hold a finite number above zero for each entry of the prior.
    #[must_use]
    pub fn with_mobility(self, mobility: &'a [f64]) -> Self {
        Self { mobility: Some(mobility), ..self }
    }

    /// Sets the bounds, which must be in rising order of column. Where a lower bound is
    /// above zero, the prior must be too.
    #[must_use]
    pub fn with_bounds(self, bounds: &'a [Bound]) -> Self {
        Self { bounds, ..self }
    }

    fn mobility_at(&self, column: usize) -> f64 {
        self.mobility.map_or(1.0, |mobility| mobility[column])
    }

    /// The bounds within a stretch, each with its place there.
    fn bounds_in(&self, start: usize, length: usize) -> impl Iterator<Item = (usize, &Bound)> {
        let first = self.bounds.partition_point(|bound| bound.column < start);
        let places = self.bounds[first..].iter().map(move |bound| (bound.column - start, bound));
        places.take_while(move |&(place, _)| place < length)
    }

    /// values ← values·w.
    fn weigh(&self, start: usize, values: &mut [f64]) {
        if let Some(mobility) = self.mobility {
            values.iter_mut().zip(&mobility[start..]).for_each(|(value, w)| *value *= w);
        }
    }

    /// Σ values/w. Overwrites `values`.
    fn weighted_sum(&self, start: usize, values: &mut [f64]) -> f64 {
        if let Some(mobility) = self.mobility {
            values.iter_mut().zip(&mobility[start..]).for_each(|(value, w)| *value /= w);
        }
        vector::sum(values)
    }

    /// [`Regularizer::maximize`] on a stretch without bounds, whose prior is in `prior`.
    fn maximize_free(&self, start: usize, z: &mut [f64], prior: &mut [f64]) -> f64 {
        const CHUNK: usize = 256;
        // A core router is the target of nothing.
        if prior.iter().all(|&prior| prior == 0.0) {
            z.fill(0.0);
            return 0.0;
        }
        let mut buffer = [0.0; CHUNK];
        self.weigh(start, z);
        for (z, prior) in z.chunks_mut(CHUNK).zip(prior.chunks_mut(CHUNK)) {
            let x = &mut buffer[..z.len()];
            x.copy_from_slice(prior);
            vector::scale_by_exp(x, z);
            z.copy_from_slice(x);
            vector::add_scaled(prior, -1.0, x);
        }
        -self.weighted_sum(start, prior)
    }
}

impl Regularizer for WeightedEntropy<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        self.prior
    }

    fn value(&self, start: usize, x: &[f64], spare: &mut [f64]) -> f64 {
        let outside = |(at, bound): (usize, &Bound)| !(bound.lower..=bound.upper).contains(&x[at]);
        if self.bounds_in(start, x.len()).any(outside) {
            return f64::INFINITY;
        }
        self.prior.read(start, spare);
        spare.iter_mut().zip(x).for_each(|(term, &x)| *term = divergence(x, *term));
        self.weighted_sum(start, spare)
    }

    fn maximize(&self, start: usize, z: &mut [f64], spare: &mut [f64]) -> f64 {
        self.prior.read(start, spare);
        let (mut conjugate, mut done) = (0.0, 0);
        for (at, bound) in self.bounds_in(start, z.len()) {
            conjugate += self.maximize_free(start + done, &mut z[done..at], &mut spare[done..at]);
            let (prior, w) = (spare[at], self.mobility_at(bound.column));
            let free = if prior > 0.0 { prior * (w * z[at]).exp() } else { 0.0 };
            let x = free.max(bound.lower).min(bound.upper);
            conjugate += z[at] * x - divergence(x, prior) / w;
            (z[at], done) = (x, at + 1);
        }
        conjugate + self.maximize_free(start + done, &mut z[done..], &mut spare[done..])
    }

    fn curvature(&self, start: usize, x: &mut [f64], _spare: &mut [f64]) {
        for (at, bound) in self.bounds_in(start, x.len()) {
            if x[at] <= bound.lower || x[at] >= bound.upper {
                x[at] = 0.0;
            }
        }
        self.weigh(start, x);
    }

    fn gradient(&self, start: usize, x: &mut [f64], prior: &mut [f64]) -> bool {
        crate::Entropy::new(self.prior).gradient(start, x, prior);
        x.iter_mut().zip(start..).for_each(|(slope, j)| *slope /= self.mobility_at(j));
        self.bounds.is_empty()
    }

    fn mask(&self, start: usize, values: &mut [f64], spare: &mut [f64]) {
        crate::Entropy::new(self.prior).mask(start, values, spare);
        for (at, _) in self.bounds_in(start, values.len()).filter(|(_, b)| b.upper.is_finite()) {
            values[at] = 0.0;
        }
    }

    fn reach(&self, start: usize, z: &[f64]) -> f64 {
        let farthest = |(at, bound): (usize, &Bound)| {
            z[at] * if z[at] > 0.0 && bound.upper.is_finite() { bound.upper } else { bound.lower }
        };
        self.bounds_in(start, z.len()).map(farthest).sum()
    }

    fn is_bounded(&self) -> bool {
        !self.bounds.is_empty()
    }

    fn is_exponential(&self) -> bool {
        true
    }
}
