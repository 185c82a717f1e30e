//! The ℓ_a set-up.

use std::cell::RefCell;

use crate::entropy_term::root;
use crate::{EntropyTerm, Norm, Setup};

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
        norm(x.iter().copied(), self.a).powi(2) / (2.0 * (self.a - 1.0))
    }

    /// Replaces x by ∇d(x).
    pub fn gradient(self, x: &mut [f64]) {
        scaled_gradient(x, self.a, (self.a - 1.0).recip());
    }

    /// Replaces z by the x that maximises ⟨z, x⟩ − d(x), and returns that maximum, d*(z).
    pub fn maximize(self, z: &mut [f64]) -> f64 {
        let size = scaled_gradient(z, self.a / (self.a - 1.0), self.a - 1.0);
        0.5 * (self.a - 1.0) * size * size
    }
}

fn norm(x: impl Iterator<Item = f64> + Clone, p: f64) -> f64 {
    Norm::new(p).map_or(f64::NAN, |norm| norm.of(x))
}

/// x ← `scale`·∇½‖x‖_p². Returns ‖x‖_p.
fn scaled_gradient(x: &mut [f64], p: f64, scale: f64) -> f64 {
    let size = norm(x.iter().copied(), p);
    if size > 0.0 {
        x.iter_mut()
            .for_each(|x| *x = (scale * size * (x.abs() / size).powf(p - 1.0)).copysign(*x));
    }
    size
}

/// The Bregman divergence of [`PowerNorm::near_one`], with a linear or an entropy term.
#[derive(Debug, Clone)]
pub struct PowerSetup {
    norm: PowerNorm,
    term: Term,
}

#[derive(Debug, Clone)]
enum Term {
    Linear(Vec<f64>),
    /// With work space for the trial points of a step.
    Entropy(EntropyTerm, RefCell<Vec<f64>>),
}

impl PowerSetup {
    /// h(x) = ⟨`slopes`, x⟩ on x ≥ 0, as in the LASSO. A step has a closed form.
    pub fn linear(slopes: Vec<f64>) -> Self {
        Self { norm: PowerNorm::near_one(slopes.len()), term: Term::Linear(slopes) }
    }

    /// The entropy term. A step searches for two numbers: ‖x‖_a, and the multiplier of the total.
    pub fn entropy(term: EntropyTerm) -> Self {
        let dimension = term.log_centre.len();
        let trial = RefCell::new(vec![0.0; dimension]);
        Self { norm: PowerNorm::near_one(dimension), term: Term::Entropy(term, trial) }
    }
}

impl Setup for PowerSetup {
    fn step(&self, from: &[f64], gradient: &[f64], step: f64, to: &mut [f64]) {
        to.copy_from_slice(from);
        self.norm.gradient(to);
        tm_core::vector::add_scaled(to, -step, gradient);
        match &self.term {
            Term::Linear(slopes) => {
                to.iter_mut().zip(slopes).for_each(|(z, c)| *z = (*z - step * c).max(0.0));
                self.norm.maximize(to);
            }
            Term::Entropy(term, trial) => {
                // ∇d(x) = κ·x^(a−1) with κ = ‖x‖^(2−a)/(a − 1): guess the norm, and correct it.
                let a = self.norm.a;
                let first = norm(from.iter().copied(), a).max(f64::MIN_POSITIVE);
                let excess = |growth: f64| {
                    let guess = first * growth.exp();
                    let entry = term.balance(to, step, (guess.powf(2.0 - a) / (a - 1.0), a - 1.0));
                    let mut trial = trial.borrow_mut();
                    trial.iter_mut().enumerate().for_each(|(j, x)| *x = entry(j, to[j]));
                    (guess / norm(trial.iter().copied(), a)).ln()
                };
                // The root is the last point tried, so its x is in the work space.
                root(excess, 1.0);
                to.copy_from_slice(&trial.borrow());
            }
        }
    }

    fn distance(&self, to: &[f64], from: &[f64]) -> f64 {
        0.5 * norm(to.iter().zip(from).map(|(x, u)| x - u), self.norm.a).powi(2)
    }
}
