//! The ε-subgradient method.

use tm_core::vector::{add_scaled, dot};
use tm_prox::NormSetup;

use crate::line_search::Evaluated;
use crate::{Method, Smooth, Step};

/// Minimises a convex f, whose oracle may return any ε-subgradient s for a gradient (Polyak 1987).
///
/// A step is y ← y − ηs, cut off at zero if y ≤ 0 is asked for. The length η = r/√Σ‖s‖₂² needs no
/// constant: r is the farthest that y has been from its start (Ivgi, Hinder and Carmon 2023). The
/// best value errs by O(1/√k) + ε up to a logarithm. Each point is reported to
/// [`Smooth::average`] with the weight η.
#[derive(Debug)]
pub struct Subgradient<O> {
    oracle: O,
    domain: NormSetup,
    current: Evaluated,
    /// r.
    reach: f64,
    /// Σ‖s‖₂².
    squares: f64,
    /// Ση.
    total_weight: f64,
}

impl<O: Smooth> Subgradient<O> {
    /// Starts at 0 with a step of length `first`, which may be far too short.
    pub fn new(mut oracle: O, dimension: usize, nonpositive: bool, first: f64) -> Self {
        let mut domain = NormSetup::default();
        domain.nonpositive = nonpositive;
        let current = Evaluated::new(&mut oracle, vec![0.0; dimension]);
        Self { oracle, domain, current, reach: first, squares: 0.0, total_weight: 0.0 }
    }

    /// The current point. It is the last that the oracle evaluated.
    pub fn point(&self) -> &[f64] {
        &self.current.point
    }

    /// The oracle.
    pub fn oracle(&self) -> &O {
        &self.oracle
    }

    /// The oracle, for good.
    pub fn into_oracle(self) -> O {
        self.oracle
    }
}

impl<O: Smooth> Method for Subgradient<O> {
    fn step(&mut self) -> Step {
        let Evaluated { point, gradient, .. } = &mut self.current;
        self.squares += dot(gradient, gradient);
        let length = self.reach / self.squares.sqrt();
        if !length.is_normal() {
            return Step::Stalled;
        }
        self.total_weight += length;
        self.oracle.average(point, length / self.total_weight);
        add_scaled(point, -length, gradient);
        self.domain.maximize(point, 0.0);
        self.reach = self.reach.max(dot(point, point).sqrt());
        self.current.evaluate(&mut self.oracle);
        Step::Moved
    }
}
