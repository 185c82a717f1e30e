//! Which coordinates a step changes.

use rand::distr::Distribution;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::lookahead::Lookahead;
use super::{LEAST_SHARE, is_shared};
use crate::Coordinatewise;

/// How a step picks its coordinates. A pick takes constant time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// This many different ones, all alike. Their steps are found and taken in parallel.
    Uniform(usize),
    /// One, with a probability that follows the square root of its Lipschitz constant.
    Importance,
}

#[derive(Debug)]
pub(super) struct Sampler {
    random: Xoshiro256PlusPlus,
    /// v_j.
    pub(super) smoothness: Vec<f64>,
    /// The coordinates of the last draw, each with its new value.
    pub(super) picks: Vec<(usize, f64)>,
    /// A permutation whose head is the draw, if that is a batch.
    order: Vec<usize>,
    /// The probability of each coordinate, when they are all alike.
    uniform: f64,
    /// The table to draw from and the probabilities, unless they are all alike.
    importance: Option<(WeightedAliasIndex<f64>, Vec<f64>)>,
    lookahead: Lookahead,
    drawn: u64,
}

impl Sampler {
    pub(super) fn new(oracle: &impl Coordinatewise, n: usize, kind: Sampling, seed: u64) -> Self {
        let batch = if let Sampling::Uniform(batch) = kind { batch.max(1) } else { 1 }.min(n);
        let mut new = Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            smoothness: vec![0.0; n],
            picks: vec![(0, 0.0); batch],
            order: if batch > 1 { (0..n).collect() } else { Vec::new() },
            uniform: batch as f64 / n as f64,
            importance: None,
            lookahead: Lookahead::default(),
            drawn: 0,
        };
        new.measure(oracle);
        if kind == Sampling::Importance {
            // The least probability sets the first step of an accelerated method, so it has a floor.
            let roots = || new.smoothness.iter().map(|v| v.sqrt());
            let floor = 0.5 * roots().sum::<f64>() / n as f64;
            let sum: f64 = roots().map(|root| root.max(floor)).sum();
            let shares: Vec<_> = roots().map(|root| root.max(floor) / sum).collect();
            new.importance = WeightedAliasIndex::new(shares.clone()).ok().zip(Some(shares));
        }
        new
    }

    pub(super) fn measure(&mut self, oracle: &impl Coordinatewise) {
        let (batch, n) = (self.picks.len() as f64, self.smoothness.len() as f64);
        let crowding = (batch - 1.0) / (n - 1.0).max(1.0);
        self.smoothness
            .iter_mut()
            .enumerate()
            .for_each(|(j, v)| *v = oracle.smoothness(j, crowding));
    }

    /// The probability that a draw holds `j`.
    pub(super) fn probability(&self, j: usize) -> f64 {
        match &self.importance {
            Some((_, shares)) => shares[j],
            None => self.uniform,
        }
    }

    /// Draws coordinates, and keeps with each the value that `update` gives it. `touch` reads
    /// what a step needs of a coordinate besides its column.
    pub(super) fn draw(
        &mut self,
        oracle: &impl Coordinatewise,
        touch: impl Fn(usize) -> f64,
        update: impl Fn(&Self, usize) -> f64 + Sync,
    ) {
        let n = self.smoothness.len();
        let mut picks = std::mem::take(&mut self.picks);
        for (k, (j, _)) in picks.iter_mut().enumerate() {
            let touch = |j: usize| touch(j) + self.smoothness[j];
            *j = match &self.importance {
                Some((table, shares)) => self.lookahead.next(
                    oracle,
                    || table.sample(&mut self.random),
                    |j| touch(j) + shares[j],
                ),
                None if self.order.is_empty() => {
                    self.lookahead.next(oracle, || self.random.random_range(0..n), touch)
                }
                None => {
                    self.order.swap(k, self.random.random_range(k..n));
                    self.order[k]
                }
            };
        }
        self.drawn += picks.len() as u64;
        let fill = |(j, value): &mut (usize, f64)| *value = update(self, *j);
        if is_shared(picks.len()) {
            picks.par_iter_mut().with_min_len(LEAST_SHARE).for_each(fill);
        } else {
            picks.iter_mut().for_each(fill);
        }
        self.picks = picks;
    }

    /// How many times the draws could have covered every coordinate.
    pub(super) fn epochs(&self) -> u64 {
        self.drawn / self.smoothness.len().max(1) as u64
    }
}
