//! Entropy as a composite term, and the equations that its prox maps lead to.

use tm_core::{Cluster, vector};

use crate::root::root;
use crate::{Prox, Total};

/// Entries that may be positive stay above this, so that their logarithms exist and they can
/// grow again.
pub(crate) const FLOOR: f64 = 1e-250;

/// h(x) = λ Σ (x ln(x/p) − x) on x ≥ 0, or λ Σ x ln(x/p) on a simplex. Where p is 0, so is x.
#[derive(Debug, Clone)]
pub struct EntropyTerm {
    pub(crate) lambda: f64,
    /// The logarithm of the point at which h would be least with no total.
    pub(crate) log_centre: Vec<f64>,
    pub(crate) total: Option<Total>,
    pub(crate) cluster: Cluster,
}

impl EntropyTerm {
    /// The term with λ > 0 and p = `prior`.
    pub fn new(lambda: f64, mut prior: Vec<f64>, total: Option<Total>) -> Self {
        prior.iter_mut().for_each(|p| *p = p.ln() - f64::from(total.is_some()));
        Self { lambda, log_centre: prior, total, cluster: Cluster::default() }
    }

    /// The term of one rank's columns. The total is over all ranks, so its prox maps are collective.
    #[must_use]
    pub fn on_cluster(self, cluster: &Cluster) -> Self {
        Self { cluster: cluster.clone(), ..self }
    }

    /// The x that minimises `step`·h(x) + κ Σ x^(1+e)/(1+e) − ⟨`pull`, x⟩, entry by entry, once
    /// the multiplier of the total is found.
    pub(crate) fn balance<'a>(
        &'a self,
        pull: &[f64],
        step: f64,
        (kappa, exponent): (f64, f64),
    ) -> impl Fn(usize, f64) -> f64 + use<'a> {
        let weight = step * self.lambda;
        let entry = move |j: usize, pull: f64| match self.log_centre[j] {
            f64::NEG_INFINITY => 0.0,
            // With s = e·ln x, the condition κ·x^e + t·ln(x/p) = pull reads c·exp(s) + s = r.
            log_centre => {
                let log_c = (kappa * exponent / weight).ln();
                let r = exponent * (pull / weight + log_centre);
                ((log_omega(r + log_c) - log_c) / exponent).exp().max(FLOOR)
            }
        };
        let sum = |level: f64| {
            self.cluster.sum(pull.iter().enumerate().map(|(j, v)| entry(j, v - level)).sum())
        };
        let (mut level, mut scale) = (0.0, 1.0);
        if let Some(total) = self.total
            && let free = sum(0.0)
            && total.nearest(free) != free
        {
            let mean = total.bound() / self.cluster.sum(pull.len() as f64);
            let reach = weight + exponent * kappa * mean.powf(exponent);
            level = root(|level| (total.bound() / sum(level)).ln(), reach);
            scale = total.bound() / sum(level);
        }
        move |j, pull| scale * entry(j, pull - level)
    }
}

impl Prox for EntropyTerm {
    fn prox(&self, v: &mut [f64], step: f64) {
        let entry = self.balance(v, step, (1.0, 1.0));
        v.iter_mut().enumerate().for_each(|(j, v)| *v = entry(j, *v));
    }

    fn convexity(&self) -> f64 {
        self.total.map_or(0.0, |total| self.lambda / total.bound())
    }
}

/// Replaces logarithms by the weights exp(·), scaled to the nearest allowed total.
///
/// The largest logarithm is taken out first, so that with a total nothing overflows.
pub(crate) fn exponential_weights(logs: &mut [f64], total: Option<Total>, cluster: &Cluster) {
    let largest = cluster.max(logs.iter().copied().fold(f64::NEG_INFINITY, f64::max));
    let Some(total) = total.filter(|_| largest.is_finite()) else {
        return logs.iter_mut().for_each(|log| *log = log.exp());
    };
    logs.iter_mut().for_each(|log| *log = (*log - largest).exp());
    let sum = cluster.sum(vector::sum(logs));
    let scale = total.nearest(sum * largest.exp()) / sum;
    logs.iter_mut().for_each(|weight| *weight *= scale);
}

/// The s with exp(s) + s = r. From above, Newton's method falls to it monotonically.
fn log_omega(r: f64) -> f64 {
    let mut s = if r > 1.0 { r.ln() } else { r };
    loop {
        let power = s.exp();
        let change = (power + s - r) / (power + 1.0);
        s -= change;
        if change.is_nan() || change.abs() <= 1e-8 * (1.0 + 1e-6 * s.abs()) {
            return s;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: &[f64], wanted: &[f64]) {
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= 1e-11), "{found:?}");
    }

    #[test]
    fn exponential_weights_do_not_overflow() {
        for offset in [0.0, 5000.0, -5000.0] {
            let mut logs = [offset, offset + 3_f64.ln(), f64::NEG_INFINITY];
            let mut solid = logs;
            exponential_weights(&mut logs, Some(Total::Exactly(8.0)), Cluster::ALONE);
            assert_close(&logs, &[2.0, 6.0, 0.0]);
            exponential_weights(&mut solid, Some(Total::AtMost(8.0)), Cluster::ALONE);
            let unit = offset.exp().min(2.0);
            assert_close(&solid, &[unit, 3.0 * unit, 0.0]);
        }
    }
}
