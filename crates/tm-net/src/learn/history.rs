//! What past demands say of today's.

use super::Totals;
use crate::Demands;

/// The last interval of a history counts e² times as much as the first.
const RECENCY: f64 = 2.0;
/// A history's own deviations count as much as a power law of its means at this many intervals.
const SHRINKAGE: f64 = 2.0;
/// The exponent of that law.
const POWER: f64 = 0.75;
/// A demand grows with this power of its nodes' totals, and with that of its own unrest.
const GROWTH_POWER: f64 = 0.5;
const UNREST_POWER: f64 = 0.1;

/// By demand, in units of the mean demand. Means are taken of roots and of absolute values, so
/// that a burst in the past does not become the rule.
pub(super) struct History {
    /// The usual size.
    means: Vec<f64>,
    totals: Totals,
    /// How far the demand strays from its usual size.
    strays: Vec<f64>,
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
        let strays = average(&|k, pair| (at(k, pair) - means[pair]).abs());
        let steps = average(&|k, pair| (at(k, pair) - at(k.saturating_sub(1), pair)).abs());
        let [strays, steps] = [strays, steps].map(|own| shrink(own, &means, count - 1.0));
        Some(Self { totals: Totals::of(&means), means, strays, steps })
    }

    /// The likely demands, up to a factor, at a time with these totals, and how far each may stray.
    /// A demand whose `deviations` from step to step have grown strays further, and is larger.
    pub(super) fn guess(
        &self,
        totals: &Totals,
        deviations: Option<&[f64]>,
    ) -> (Vec<f64>, Vec<f64>) {
        let n = totals.sources.len();
        let (sources, targets) = totals.growth_from(&self.totals, GROWTH_POWER);
        let of_pair = |pair: usize| {
            let unrest = deviations.map_or(1.0, |now| now[pair] / self.steps[pair]);
            let mean = self.means[pair] * sources[pair % n] * targets[pair / n];
            (mean * unrest.powf(UNREST_POWER), self.strays[pair] * unrest.sqrt())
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
