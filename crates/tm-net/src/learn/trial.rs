//! Tries priors on a few intervals whose link loads are hidden from them.

use rayon::prelude::*;

use super::{Learned, Lesson};
use crate::Error;
use crate::basis::{Basis, Shortfall};
use crate::fit::Belief;
use crate::gravity::gravity;

/// The intervals of a trial, spread over the series.
const SAMPLE: usize = 12;
/// The powers that are tried: 0 if demands move one by one, 1 if whole nodes do.
const GROWTHS: [f64; 3] = [0.0, 0.5, 1.0];
/// What was learned has seen the hidden loads' mean, so it has to miss them by less than this
/// share of what gravity does.
const HANDICAP: f64 = 0.6;

impl Lesson<'_> {
    /// `learned` with the growth that best predicts the link loads from the node totals, unless
    /// gravity does that as well.
    pub(super) fn choose_growth(
        &self,
        mut learned: Learned,
    ) -> Result<Result<Learned, Shortfall>, Error> {
        let links = self.support.network.layout().links();
        if self.series.len() == 1 || !self.series[0].present[links..].contains(&1.0) {
            return Ok(Ok(learned));
        }
        let mut best = (f64::INFINITY, 0.0);
        for growth in GROWTHS {
            learned.growth = growth;
            let miss = self.miss(|k| learned.belief(self.support, k, &self.series[k]))?;
            best = if miss < best.0 { (miss, growth) } else { best };
        }
        learned.growth = best.1;
        let plain = self.miss(|k| Belief::new(gravity(self.support, &self.series[k]).0))?;
        tracing::debug!(growth = best.1, miss = best.0, gravity_miss = plain, "tried the prior");
        let fails = matches!(learned.basis, Basis::Series { .. }) && HANDICAP * plain < best.0;
        Ok(if fails { Err(Shortfall::GravityFits) } else { Ok(learned) })
    }

    /// Σ|predicted − measured| over the links of the sample.
    fn miss<'a>(&self, belief: impl Fn(usize) -> Belief<'a> + Sync) -> Result<f64, Error> {
        let (links, all) = (self.support.network.layout().links(), self.series.len());
        let count = SAMPLE.min(all);
        let miss = |k: usize| {
            let interval = (2 * k + 1) * all / (2 * count);
            let (readings, mut totals) =
                (&self.audit.series()[interval], self.series[interval].clone());
            totals.loads[..links].fill(0.0);
            totals.present[..links].fill(0.0);
            let fit =
                belief(interval).solve_noisy(&totals, self.mean_noise(1), &self.settings())?;
            let misses = (0..links).filter_map(|row| Some(readings.get(row)? - fit.product[row]));
            Ok(misses.map(f64::abs).sum::<f64>())
        };
        let misses: Result<Vec<_>, Error> = (0..count).into_par_iter().map(miss).collect();
        Ok(misses?.iter().sum())
    }
}
