//! The ℓ_a set-up.

use std::cell::RefCell;

use tm_core::Cluster;

use crate::power_norm::norm;
use crate::root::root;
use crate::{EntropyTerm, PowerNorm, Prox, Setup};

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

    /// The larger of two bounds. d is 1-strongly convex in the a-norm, and its Hessian is at least
    /// diag(‖x‖/x)^(2−a), which is far more when a step is spread over many columns.
    fn distance(&self, to: &[f64], from: &[f64]) -> f64 {
        let length = self.norm_of(to.iter().zip(from).map(|(x, u)| x - u));
        if let Term::Linear(_) = self.term {
            // The LASSO's steps are sparse, so the second bound would not repay its powers.
            return 0.5 * length * length / self.cluster.ranks() as f64;
        }
        let (least, power) =
            ((self.norm_of(from.iter().copied()) - length).max(0.0), 2.0 - self.norm.exponent());
        let term = |(x, u): (&f64, &f64)| (x - u) * (x - u) * (least / x.max(*u)).powf(power);
        let spread = self.cluster.sum(to.iter().zip(from).filter(|(x, u)| x != u).map(term).sum());
        0.5 * spread.max(length * length) / self.cluster.ranks() as f64
    }

    /// On Σx ≤ R the Hessian of d is at most R/(a − 1) times the entropy's, diag(1/x). So μ is
    /// λ(a − 1)/R, which is the paper's R·ln n in place of R.
    fn convexity(&self) -> f64 {
        match &self.term {
            Term::Entropy(term, _) => term.convexity() * (self.norm.exponent() - 1.0),
            Term::Linear(_) => 0.0,
        }
    }
}
