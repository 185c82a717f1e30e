//! The ℓ_a set-up.

use std::cell::RefCell;

use tm_core::Cluster;

use crate::power_norm::norm;
use crate::root::root;
use crate::{EntropyTerm, PowerNorm, Setup};

/// The Bregman divergence of [`PowerNorm::near_one`], with a linear or an entropy term.
///
/// The norm ties all columns together, so on a cluster all that it does is collective.
#[derive(Debug, Clone)]
pub struct PowerSetup {
    norm: PowerNorm,
    term: Term,
    cluster: Cluster,
}

#[derive(Debug, Clone)]
enum Term {
    Linear(Vec<f64>),
    /// With work space for the trial points of a step.
    Entropy(EntropyTerm, RefCell<Vec<f64>>),
}

impl PowerSetup {
    /// h(x) = ⟨`slopes`, x⟩ on x ≥ 0, as in the LASSO. A step has a closed form.
    pub fn linear(slopes: Vec<f64>, cluster: &Cluster) -> Self {
        Self::new(slopes.len(), Term::Linear(slopes), cluster.clone())
    }

    /// The entropy term. A step searches for two numbers: ‖x‖_a, and the multiplier of the total.
    pub fn entropy(term: EntropyTerm) -> Self {
        let (columns, cluster) = (term.log_centre.len(), term.cluster.clone());
        Self::new(columns, Term::Entropy(term, RefCell::new(vec![0.0; columns])), cluster)
    }

    fn new(columns: usize, term: Term, cluster: Cluster) -> Self {
        Self { norm: PowerNorm::near_one(cluster.offset(columns).1), term, cluster }
    }

    fn norm_of(&self, x: impl Iterator<Item = f64> + Clone) -> f64 {
        norm(x, self.norm.exponent(), &self.cluster)
    }
}

impl Setup for PowerSetup {
    fn step(&self, from: &[f64], gradient: &[f64], step: f64, to: &mut [f64]) {
        to.copy_from_slice(from);
        self.norm.gradient_on(&self.cluster, to);
        tm_core::vector::add_scaled(to, -step, gradient);
        match &self.term {
            Term::Linear(slopes) => {
                to.iter_mut().zip(slopes).for_each(|(z, c)| *z = (*z - step * c).max(0.0));
                self.norm.maximize_on(&self.cluster, to);
            }
            Term::Entropy(term, trial) => {
                // ∇d(x) = κ·x^(a−1) with κ = ‖x‖^(2−a)/(a − 1): guess the norm, and correct it.
                let a = self.norm.exponent();
                let first = self.norm_of(from.iter().copied()).max(f64::MIN_POSITIVE);
                let excess = |growth: f64| {
                    let guess = first * growth.exp();
                    let entry = term.balance(to, step, (guess.powf(2.0 - a) / (a - 1.0), a - 1.0));
                    let mut trial = trial.borrow_mut();
                    trial.iter_mut().enumerate().for_each(|(j, x)| *x = entry(j, to[j]));
                    (guess / self.norm_of(trial.iter().copied())).ln()
                };
                // The root is the last point tried, so its x is in the work space.
                root(excess, 1.0);
                to.copy_from_slice(&trial.borrow());
            }
        }
    }

    fn distance(&self, to: &[f64], from: &[f64]) -> f64 {
        let whole = 0.5 * self.norm_of(to.iter().zip(from).map(|(x, u)| x - u)).powi(2);
        whole / self.cluster.ranks() as f64
    }
}
