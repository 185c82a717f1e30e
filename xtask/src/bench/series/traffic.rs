//! A series of heavy-tailed demands, made one interval at a time.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

const DAY: f64 = 288.0;
/// The correlation of a demand's swing from one interval to the next.
const PERSISTENCE: f64 = 0.8;
/// A pair's own factor forgets its past over so many intervals.
const DRIFT_TIME: f64 = 90.0 * DAY;

/// A mean is the product of log-normal factors of the source, the target and the pair. Demands swing
/// about it, the small ones most, and follow the time of day. No node has traffic to itself.
pub(super) struct Traffic {
    targets: Vec<Target>,
    /// Each node's factor as a source.
    sources: Vec<f64>,
    interval: usize,
    demands: Vec<f64>,
}

struct Target {
    random: Xoshiro256PlusPlus,
    factor: f64,
    /// For each source, the logarithm of the pair's factor, and the swing in standard deviations.
    pairs: Vec<[f32; 2]>,
}

impl Traffic {
    pub(super) fn new(nodes: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let sources = (0..nodes).map(|_| normal(&mut random).exp()).collect();
        let target = |_| {
            random.jump();
            let mut random = random.clone();
            let pairs = (0..nodes).map(|_| [(); 2].map(|()| normal(&mut random) as f32)).collect();
            Target { factor: normal(&mut random).exp(), pairs, random }
        };
        Self {
            targets: (0..nodes).map(target).collect(),
            sources,
            interval: 0,
            demands: vec![0.0; nodes * nodes],
        }
    }

    /// The demands of the next interval, target by target.
    pub(super) fn next(&mut self) -> &[f64] {
        let level = 1e6 * (1.0 + 0.4 * (TAU * self.interval as f64 / DAY).sin());
        // The mean of a product of three standard log-normal factors.
        let usual = 1.5_f64.exp();
        self.interval += 1;
        let columns = self.demands.par_chunks_mut(self.sources.len()).with_min_len(64);
        columns.zip(&mut self.targets).enumerate().for_each(|(node, (demands, target))| {
            for ((demand, source), pair) in
                demands.iter_mut().zip(&self.sources).zip(&mut target.pairs)
            {
                for (state, kept) in pair.iter_mut().zip([1.0 - DRIFT_TIME.recip(), PERSISTENCE]) {
                    let fresh = (1.0 - kept * kept).sqrt() * normal(&mut target.random);
                    *state = (kept * f64::from(*state) + fresh) as f32;
                }
                let mean = source * target.factor * f64::from(pair[0]).exp();
                let spread = (0.25 * (usual / mean).sqrt().sqrt()).min(0.8);
                *demand = level * mean * (spread * (f64::from(pair[1]) - 0.5 * spread)).exp();
            }
            demands[node] = 0.0;
        });
        &self.demands
    }
}

fn normal(random: &mut Xoshiro256PlusPlus) -> f64 {
    random.sample(StandardNormal)
}
