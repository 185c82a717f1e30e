//! Random demand matrices that are computed when they are read.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::ColumnValues;

use crate::network::by_target;

/// A random demand matrix, laid out as [`Nodes::pair`](crate::Nodes::pair) says, with no
/// demand from a node to itself. It takes O(N) memory.
#[derive(Debug, Clone)]
pub struct Traffic {
    /// A random stream for each target.
    streams: Vec<Xoshiro256PlusPlus>,
    /// Each node's factor as a source and as a target; empty for uniform demands.
    factors: Vec<[f64; 2]>,
    /// The seed and the size of the variation of this interval.
    variation: Option<(u64, f64)>,
}

impl Traffic {
    pub(super) fn new(nodes: usize, heavy: bool, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut stream = || {
            random.jump();
            random.clone()
        };
        let mut own = stream();
        let factors = (0..if heavy { nodes } else { 0 })
            .map(|_| [log_normal(&mut own, 1.0), log_normal(&mut own, 1.0)]);
        Self {
            factors: factors.collect(),
            streams: (0..nodes).map(|_| stream()).collect(),
            variation: None,
        }
    }

    /// One interval of a series: each demand times a log-normal factor of its own with this σ.
    #[must_use]
    pub fn varied(&self, interval: u64, sigma: f64) -> Self {
        Self { variation: Some((interval, sigma)), ..self.clone() }
    }
}

impl ColumnValues for Traffic {
    fn count(&self) -> usize {
        self.streams.len().pow(2)
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        by_target(self.streams.len(), start, out, |target, first, out| {
            let mut random = self.streams[target].clone();
            let own_seed: u64 = random.random();
            let mut variation = self.variation.map(|(interval, sigma)| {
                (Xoshiro256PlusPlus::seed_from_u64(own_seed ^ interval), sigma)
            });
            for source in 0..first + out.len() {
                let mean = match self.factors.as_slice() {
                    [] => random.random_range(100.0..=300.0),
                    factors => {
                        factors[source][0] * factors[target][1] * log_normal(&mut random, 1.0)
                    }
                };
                let factor =
                    variation.as_mut().map_or(1.0, |(random, sigma)| log_normal(random, *sigma));
                if let Some(place) = source.checked_sub(first) {
                    out[place] = if source == target { 0.0 } else { mean * factor };
                }
            }
        });
    }
}

fn log_normal(random: &mut Xoshiro256PlusPlus, sigma: f64) -> f64 {
    (sigma * random.sample::<f64, _>(StandardNormal)).exp()
}
