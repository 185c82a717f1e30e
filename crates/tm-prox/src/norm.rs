//! The ℓ_q norms and their prox maps.

use crate::root::root;
use crate::{Total, project_on_simplex, shrink};

/// ‖r‖_q for 1 ≤ q ≤ ∞.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Norm {
    q: f64,
}

impl Norm {
    /// q = 1.
    pub const SUM: Self = Self { q: 1.0 };
    /// q = 2.
    pub const EUCLIDEAN: Self = Self { q: 2.0 };
    /// q = ∞.
    pub const LARGEST: Self = Self { q: f64::INFINITY };

    /// The norm with this q, if q ≥ 1.
    pub fn new(q: f64) -> Option<Self> {
        (q >= 1.0).then_some(Self { q })
    }

    /// q.
    pub fn exponent(self) -> f64 {
        self.q
    }

    /// The ℓ_p norm with 1/p + 1/q = 1.
    pub fn dual(self) -> Self {
        Self { q: 1.0 + (self.q - 1.0).recip() }
    }

    /// The norm of these entries.
    pub fn of(self, entries: impl Iterator<Item = f64> + Clone) -> f64 {
        let largest = entries.clone().map(f64::abs).fold(0.0, f64::max);
        if largest == 0.0 || self == Self::LARGEST {
            return largest;
        }
        let share = |entry: f64| entry.abs() / largest;
        let power = |share: f64| if self.q == 2.0 { share * share } else { share.powf(self.q) };
        largest * entries.map(share).map(power).sum::<f64>().powf(self.q.recip())
    }

    /// Replaces v by the r that minimises `step`·‖r‖_q + ½‖r − v‖₂², and writes the derivative of
    /// that map, which is diag(`diagonal`) + `spike`·`spike`ᵀ.
    pub fn prox(self, v: &mut [f64], step: f64, diagonal: &mut [f64], spike: &mut [f64]) {
        spike.fill(0.0);
        let size = self.dual().of(v.iter().copied());
        if size <= step {
            v.fill(0.0);
            diagonal.fill(0.0);
        } else if self == Self::SUM {
            shrink(v, step);
            diagonal.iter_mut().zip(&*v).for_each(|(d, r)| *d = f64::from(*r != 0.0));
        } else if self == Self::EUCLIDEAN {
            let share = step / size;
            diagonal.fill(1.0 - share);
            spike.iter_mut().zip(&*v).for_each(|(u, v)| *u = share.sqrt() * v / size);
            v.iter_mut().for_each(|v| *v *= 1.0 - share);
        } else if self == Self::LARGEST {
            level_off(v, step, diagonal, spike);
        } else {
            self.prox_between(v, step, diagonal, spike);
        }
    }

    /// By Moreau's identity, |v|/step = w + μ·w^(p−1) for a w on the unit sphere of the dual norm.
    fn prox_between(self, v: &mut [f64], step: f64, diagonal: &mut [f64], spike: &mut [f64]) {
        let p = self.dual().q;
        // w and w^(p−1). The equation is convex in one of the two.
        let split = |v: f64, mu: f64| {
            if p <= 2.0 {
                let normal = solve_power(1.0, self.q - 1.0, mu, v.abs() / step);
                (normal.powf(self.q - 1.0), normal)
            } else {
                let w = solve_power(mu, p - 1.0, 1.0, v.abs() / step);
                (w, w.powf(p - 1.0))
            }
        };
        let most = self.of(v.iter().copied()) / step;
        let room = |growth: f64| {
            let parts = v.iter().map(|&v| split(v, most * growth.exp()));
            -parts.map(|(w, normal)| w * normal).sum::<f64>().ln() / p
        };
        let mu = most * root(room, 1.0).exp();
        let mut weight = 0.0;
        for ((v, d), u) in v.iter_mut().zip(diagonal).zip(&mut *spike) {
            let (w, normal) = split(*v, mu);
            let kept = if w > 0.0 { w / (w + mu * (p - 1.0) * normal) } else { 0.0 };
            weight += kept * normal * normal;
            (*d, *u) = (1.0 - kept, (kept * normal).copysign(*v));
            *v = (step * mu * normal).copysign(*v);
        }
        let scale = if weight > 0.0 { weight.sqrt().recip() } else { 0.0 };
        spike.iter_mut().for_each(|u| *u *= scale);
    }
}

/// The prox map of ‖·‖_∞: cuts v off at the level above which `step` of it lies.
fn level_off(v: &mut [f64], step: f64, diagonal: &mut [f64], spike: &mut [f64]) {
    spike.iter_mut().zip(&*v).for_each(|(above, v)| *above = v.abs());
    project_on_simplex(spike, Total::Exactly(step));
    let largest = |values: &[f64]| Norm::LARGEST.of(values.iter().copied());
    let level = (largest(v) - largest(spike)).max(0.0);
    let share = (spike.iter().filter(|&&above| above > 0.0).count() as f64).sqrt().recip();
    for ((v, d), u) in v.iter_mut().zip(diagonal).zip(spike) {
        (*d, *u) = if *u > 0.0 { (0.0, share.copysign(*v)) } else { (1.0, 0.0) };
        *v = v.max(-level).min(level);
    }
}

/// The s ≥ 0 with α·s^k + β·s = t, for k ≥ 1. From above, Newton's method falls to it monotonically.
fn solve_power(alpha: f64, k: f64, beta: f64, t: f64) -> f64 {
    if t == 0.0 {
        return 0.0;
    }
    let mut s = (t / alpha).powf(k.recip()).min(t / beta);
    for _ in 0..100 {
        let ratio = alpha * s.powf(k - 1.0);
        let change = ((ratio + beta) * s - t) / (k * ratio + beta);
        if change.is_nan() || change <= f64::EPSILON * s {
            break;
        }
        s -= change;
    }
    s
}
