//! Entropy as a composite term, and the equations that its prox maps lead to.

use tm_core::vector;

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
}

impl EntropyTerm {
    /// The term with λ > 0 and p = `prior`.
    pub fn new(lambda: f64, mut prior: Vec<f64>, total: Option<Total>) -> Self {
        prior.iter_mut().for_each(|p| *p = p.ln() - f64::from(total.is_some()));
        Self { lambda, log_centre: prior, total }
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
        let sum = |level: f64| pull.iter().enumerate().map(|(j, v)| entry(j, v - level)).sum();
        let (mut level, mut scale) = (0.0, 1.0);
        if let Some(total) = self.total
            && let free = sum(0.0)
            && total.nearest(free) != free
        {
            let mean = total.bound() / pull.len() as f64;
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
pub fn exponential_weights(logs: &mut [f64], total: Option<Total>) {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let Some(total) = total.filter(|_| largest.is_finite()) else {
        return logs.iter_mut().for_each(|log| *log = log.exp());
    };
    logs.iter_mut().for_each(|log| *log = (*log - largest).exp());
    let sum = vector::sum(logs);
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

/// The root of a rising function whose values are relative errors. It is bracketed by steps from
/// 0 that start at `reach`, and closed in on by the Illinois rule.
pub(crate) fn root(rising: impl Fn(f64) -> f64, reach: f64) -> f64 {
    let (mut old, mut at_old) = (0.0, rising(0.0));
    let mut new = -reach * at_old.clamp(-1.0, 1.0);
    let mut at_new = rising(new);
    while at_old * at_new > 0.0 && new.is_finite() && at_new.abs() > 1e-15 {
        (old, at_old, new) = (new, at_new, 4.0 * new);
        at_new = rising(new);
    }
    for _ in 0..200 {
        if at_new.abs() <= 1e-15 || (new - old).abs() <= f64::EPSILON * new.abs() {
            break;
        }
        let share = at_new / (at_new - at_old);
        let next = new + (old - new) * if share > 0.0 && share < 1.0 { share } else { 0.5 };
        let at_next = rising(next);
        (old, at_old) = if at_next * at_new < 0.0 { (new, at_new) } else { (old, 0.5 * at_old) };
        (new, at_new) = (next, at_next);
    }
    new
}
