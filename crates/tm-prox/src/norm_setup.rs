//! The ℓ_p set-ups on a whole space or its negative orthant, which is where dual points live.

use tm_core::vector::dot;

use crate::{Norm, PowerNorm};

/// A prox-function d, with the composite term h = μ·d on all y or on y ≤ 0.
///
/// The default is d(y) = ½‖y‖₂² and h = 0.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct NormSetup {
    /// d, unless it is Euclidean.
    pub power: Option<PowerNorm>,
    /// Whether y is held at or below zero.
    pub nonpositive: bool,
    /// μ ≥ 0.
    pub convexity: f64,
}

impl NormSetup {
    /// The set-up for ‖y‖_p with 1 ≤ p ≤ 2. A p too near 1 for a [`PowerNorm`] of this dimension
    /// gets [`PowerNorm::near_one`].
    pub fn new(p: f64, dimension: usize) -> Self {
        let a = p.max(PowerNorm::near_one(dimension).exponent());
        Self { power: PowerNorm::new(a).filter(|_| a < 2.0), ..Self::default() }
    }

    /// Replaces y by ∇d(y).
    pub fn gradient(&self, y: &mut [f64]) {
        if let Some(power) = self.power {
            power.gradient(y);
        }
    }

    /// Replaces u by the y that maximises ⟨u, y⟩ − d(y) − `weight`·h(y).
    pub fn maximize(&self, u: &mut [f64], weight: f64) {
        let scale = (1.0 + weight * self.convexity).recip();
        let most = if self.nonpositive { 0.0 } else { f64::INFINITY };
        u.iter_mut().for_each(|u| *u = scale * if *u > most { most } else { *u });
        if let Some(power) = self.power {
            power.maximize(u);
        }
    }

    /// The square of the norm in which d is 1-strongly convex.
    pub fn squared_norm(&self, y: &[f64]) -> f64 {
        let norm = self.power.and_then(|power| Norm::new(power.exponent()));
        norm.map_or_else(|| dot(y, y), |norm| norm.of(y.iter().copied()).powi(2))
    }
}
