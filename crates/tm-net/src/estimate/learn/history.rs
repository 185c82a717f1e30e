//! What past demands say of today's.

use super::tuning::history::{GROWTH_POWER, POWER, RECENCY, SHRINKAGE, VOLATILITY_POWER};
use crate::estimate::prior::Totals;
use crate::measure::Demands;

/// By demand, in units of the mean demand. Means are taken of roots and of absolute values, so
/// that a burst in the past does not become the rule.
pub(super) struct History {
    /// The usual size.
    means: Vec<f64>,
    totals: Totals,
    /// The mean absolute deviation from that.
    mean_deviations: Vec<f64>,
    /// How far it moves from one interval to the next.
    pub(super) steps: Vec<f64>,
}

impl History {
    /// `None` if the demands are all zero.
    pub(super) fn new(demands: &Demands) -> Option<Self> {
        let matrices = demands.matrices();
        let (count, pairs) = (matrices.len() as f64, matrices.first()?.len());
        let sums: Vec<f64> = matrices.iter().map(|matrix| tm_core::vector::sum(matrix)).collect();
        let unit =
            Some(sums.iter().sum::<f64>() / (count * pairs as f64)).filter(|u| u.is_normal())?;
        let weights: Vec<_> =
            (0..matrices.len()).map(|k| (RECENCY * k as f64 / count).exp()).collect();
        let total: f64 = weights.iter().sum();
        let average = |term: &dyn Fn(usize, usize) -> f64| {
            let mut sums = vec![0.0; pairs];
            for (k, weight) in weights.iter().enumerate() {
                (0..pairs).for_each(|pair| sums[pair] += weight / total * term(k, pair));
            }
            sums
        };
        let at = |k: usize, pair: usize| matrices[k][pair] / unit;

        let mut means = average(&|k, pair| at(k, pair).sqrt());
        means.iter_mut().for_each(|root| *root *= *root);
        let mean_deviations = average(&|k, pair| (at(k, pair) - means[pair]).abs());
        let steps = average(&|k, pair| (at(k, pair) - at(k.saturating_sub(1), pair)).abs());
        let [mean_deviations, steps] =
            [mean_deviations, steps].map(|own| shrink(own, &means, count - 1.0));
        Some(Self { totals: Totals::of(&means), means, mean_deviations, steps })
    }

    /// The likely demands, up to a factor, at a time with these totals, and the deviation of each.
    /// A demand whose `deviations` from step to step have grown deviates more, and is larger.
    pub(super) fn guess(
        &self,
        totals: &Totals,
        deviations: Option<&[f64]>,
    ) -> (Vec<f64>, Vec<f64>) {
        let n = totals.sources.len();
        let (sources, targets) = totals.growth_from(&self.totals, GROWTH_POWER);
        let of_pair = |pair: usize| {
            let volatility = deviations.map_or(1.0, |now| now[pair] / self.steps[pair]);
            let mean = self.means[pair] * sources[pair % n] * targets[pair / n];
            (
                mean * volatility.powf(VOLATILITY_POWER),
                self.mean_deviations[pair] * volatility.sqrt(),
            )
        };
        (0..n * n).map(of_pair).unzip()
    }
}

/// Moves deviations that rest on `count` intervals towards a power of the means, and off zero.
fn shrink(mut deviations: Vec<f64>, means: &[f64], count: f64) -> Vec<f64> {
    let law: Vec<_> = means.iter().map(|mean| (mean + 1e-4).powf(POWER)).collect();
    let scale = (deviations.iter().sum::<f64>() / law.iter().sum::<f64>()).max(1e-3);
    for (deviation, law) in deviations.iter_mut().zip(law) {
        *deviation = (count * *deviation + SHRINKAGE * scale * law) / (count + SHRINKAGE);
    }
    deviations
}
