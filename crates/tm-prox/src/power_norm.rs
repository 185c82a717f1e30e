//! The prox-function of the ℓ_a set-ups.

use tm_core::Cluster;

use crate::Norm;

/// The prox-function d(x) = ‖x‖_a² / 2(a − 1) for 1 < a ≤ 2, which is 1-strongly convex in the a-norm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PowerNorm {
    a: f64,
}

impl PowerNorm {
    /// The function with this a, if 1 < a ≤ 2.
    pub fn new(a: f64) -> Option<Self> {
        (a > 1.0 && a <= 2.0).then_some(Self { a })
    }

    /// a = 2 ln n / (2 ln n − 1), at most 2. In n dimensions the 1-norm is within √e of this norm.
    pub fn near_one(dimension: usize) -> Self {
        let dual_exponent = (2.0 * (dimension as f64).ln()).max(2.0);
        Self { a: dual_exponent / (dual_exponent - 1.0) }
    }

    /// a.
    pub fn exponent(self) -> f64 {
        self.a
    }

    /// d(x).
    pub fn value(self, x: &[f64]) -> f64 {
        norm(x.iter().copied(), self.a, Cluster::ALONE).powi(2) / (2.0 * (self.a - 1.0))
    }

    /// Replaces x by ∇d(x).
    pub fn gradient(self, x: &mut [f64]) {
        self.gradient_on(Cluster::ALONE, x);
    }

    pub(crate) fn gradient_on(self, cluster: &Cluster, x: &mut [f64]) {
        scaled_gradient(x, self.a, (self.a - 1.0).recip(), cluster);
    }

    /// Replaces z by the x that maximises ⟨z, x⟩ − d(x), and returns that maximum, d*(z).
    pub fn maximize(self, z: &mut [f64]) -> f64 {
        self.maximize_on(Cluster::ALONE, z)
    }

    pub(crate) fn maximize_on(self, cluster: &Cluster, z: &mut [f64]) -> f64 {
        let size = scaled_gradient(z, self.a / (self.a - 1.0), self.a - 1.0, cluster);
        0.5 * (self.a - 1.0) * size * size
    }
}

/// ‖x‖_p over all ranks, which is the same norm of their own norms.
pub(crate) fn norm(x: impl Iterator<Item = f64> + Clone, p: f64, cluster: &Cluster) -> f64 {
    let own = Norm::new(p).map_or(f64::NAN, |norm| norm.of(x));
    let largest = cluster.max(if own.is_nan() { f64::INFINITY } else { own });
    if !largest.is_normal() {
        return largest;
    }
    largest * cluster.sum((own / largest).powf(p)).powf(p.recip())
}

/// x ← `scale`·∇½‖x‖_p². Returns ‖x‖_p.
fn scaled_gradient(x: &mut [f64], p: f64, scale: f64, cluster: &Cluster) -> f64 {
    let size = norm(x.iter().copied(), p, cluster);
    if size > 0.0 {
        x.iter_mut()
            .for_each(|x| *x = (scale * size * (x.abs() / size).powf(p - 1.0)).copysign(*x));
    }
    size
}
