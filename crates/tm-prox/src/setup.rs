//! Prox set-ups: a composite term with the geometry in which a method steps.

use tm_core::vector;

use crate::entropy_term::{FLOOR, exponential_weights};
use crate::{EntropyTerm, Prox};

/// A composite term h with a Bregman divergence V.
pub trait Setup {
    /// Writes the x that minimises `step`·(⟨`gradient`, x⟩ + h(x)) + V(x, `from`).
    fn step(&self, from: &[f64], gradient: &[f64], step: f64, to: &mut [f64]);

    /// V(`to`, `from`), or a bound on it from below that does not suffer from cancellation.
    /// On a cluster it is this rank's share, and the shares add up.
    fn distance(&self, to: &[f64], from: &[f64]) -> f64;

    /// The μ for which h − μV is convex.
    fn convexity(&self) -> f64 {
        0.0
    }
}

/// V(x, u) = ½‖x − u‖₂², with any composite term.
#[derive(Debug, Clone)]
pub struct EuclideanSetup<P>(pub P);

impl<P: Prox> Setup for EuclideanSetup<P> {
    fn step(&self, from: &[f64], gradient: &[f64], step: f64, to: &mut [f64]) {
        to.copy_from_slice(from);
        vector::add_scaled(to, -step, gradient);
        self.0.prox(to, step);
    }

    fn distance(&self, to: &[f64], from: &[f64]) -> f64 {
        0.5 * to.iter().zip(from).map(|(x, u)| (x - u) * (x - u)).sum::<f64>()
    }

    fn convexity(&self) -> f64 {
        self.0.convexity()
    }
}

/// V(x, u) = Σ x ln(x/u) − x + u, with the entropy term. On a simplex it is at least ‖x − u‖₁²/2R.
///
/// A step is exponential weighting, in the log domain.
#[derive(Debug, Clone)]
pub struct EntropySetup(pub EntropyTerm);

impl Setup for EntropySetup {
    fn step(&self, from: &[f64], gradient: &[f64], step: f64, to: &mut [f64]) {
        let EntropyTerm { lambda, log_centre, total, cluster } = &self.0;
        let weight = step * lambda;
        for (((to, u), g), centre) in to.iter_mut().zip(from).zip(gradient).zip(log_centre) {
            *to = (u.max(FLOOR).ln() - step * g + weight * centre) / (1.0 + weight);
        }
        exponential_weights(to, *total, cluster);
        let free = to.iter_mut().zip(log_centre).filter(|(_, centre)| centre.is_finite());
        free.for_each(|(x, _)| *x = x.max(FLOOR));
    }

    fn distance(&self, to: &[f64], from: &[f64]) -> f64 {
        // The inequality behind Pinsker's, entry by entry.
        let term = |(x, u): (&f64, &f64)| 1.5 * (x - u) * ((x - u) / (x + 2.0 * u));
        to.iter().zip(from).filter(|(x, u)| x != u).map(term).sum()
    }

    fn convexity(&self) -> f64 {
        self.0.lambda
    }
}
