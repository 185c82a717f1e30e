//! Preconditioned L-BFGS that asks its caller for each gradient and each product.

use tm_core::Cluster;
use tm_core::vector::assign_scaled;

use super::MEMORY;
use super::pairs::Pairs;
use crate::line_search::{Evaluated, LineSearch, Trial};

/// What a [`StepwiseQuasiNewton`] needs next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// f and ∇f at the trial point.
    Gradient,
    /// It has moved to the trial point, and needs a product with P to go on.
    Preconditioner,
    /// Nothing, since it has found no lower point.
    Nothing,
}

/// The steps of [`QuasiNewton`](super::QuasiNewton) with a fixed P, by reverse communication.
///
/// It calls no oracle, so a caller can advance several of them together, and share the work of
/// their gradients and of their products with P.
#[derive(Debug)]
pub struct StepwiseQuasiNewton {
    current: Evaluated,
    trial: Evaluated,
    direction: Vec<f64>,
    pairs: Pairs,
    /// `None` until the starting point is evaluated.
    search: Option<LineSearch>,
}

impl StepwiseQuasiNewton {
    /// Starts at `start`, which is the first trial point.
    pub fn new(start: Vec<f64>) -> Self {
        let zeros = vec![0.0; start.len()];
        let pairs = Pairs::new(MEMORY, start.len(), Cluster::ALONE);
        let trial = Evaluated { point: start, value: 0.0, gradient: zeros.clone(), rounding: 0.0 };
        Self { current: trial.clone(), trial, direction: zeros, pairs, search: None }
    }

    /// The lowest point so far.
    pub fn point(&self) -> &[f64] {
        &self.current.point
    }

    /// The trial point, and the place for its gradient.
    pub fn trial(&mut self) -> (&[f64], &mut [f64]) {
        (&self.trial.point, &mut self.trial.gradient)
    }

    /// Takes f at the trial point and its rounding error, once the gradient is in its place.
    pub fn evaluated(&mut self, value: f64, rounding: f64) -> Request {
        (self.trial.value, self.trial.rounding) = (value, rounding);
        if let Some(search) = &mut self.search {
            match search.judge(&self.current, &self.direction, &self.trial) {
                Trial::Accepted(_) => self.pairs.remember(&self.current, &self.trial, MEMORY),
                Trial::Failed => return Request::Nothing,
                Trial::Again => {
                    search.place(&self.current, &self.direction, &mut self.trial);
                    return Request::Gradient;
                }
            }
        }
        std::mem::swap(&mut self.current, &mut self.trial);
        Request::Preconditioner
    }

    /// Begins a step, and returns the vector that is to be multiplied by P.
    pub fn begin_step(&mut self) -> &[f64] {
        assign_scaled(&mut self.direction, -1.0, &self.current.gradient);
        self.pairs.take_out(&mut self.direction);
        &self.direction
    }

    /// Goes on with the step: `multiply` replaces the vector of [`begin_step`](Self::begin_step)
    /// by its product with P.
    pub fn preconditioned(&mut self, multiply: impl FnOnce(&mut [f64])) -> Request {
        multiply(&mut self.direction);
        self.pairs.put_back(&mut self.direction);
        self.search = LineSearch::new(&self.current, &self.direction);
        let Some(search) = &self.search else { return Request::Nothing };
        search.place(&self.current, &self.direction, &mut self.trial);
        Request::Gradient
    }
}
