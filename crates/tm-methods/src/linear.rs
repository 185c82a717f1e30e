//! Preconditioned conjugate gradients for the linear systems inside other methods.

use tm_core::vector::{add_scaled, dot};

use crate::Limits;

/// A positive definite M with an approximate inverse P.
pub(crate) trait System {
    fn multiply(&mut self, v: &[f64], out: &mut [f64]);
    fn precondition(&mut self, r: &[f64], out: &mut [f64]);
}

#[derive(Debug)]
pub(crate) struct LinearSolver {
    /// The right-hand side before a solve, and the residual after it.
    pub(crate) residual: Vec<f64>,
    direction: Vec<f64>,
    work: Vec<f64>,
}

impl LinearSolver {
    pub(crate) fn new(size: usize) -> Self {
        Self { residual: vec![0.0; size], direction: vec![0.0; size], work: vec![0.0; size] }
    }

    /// Adds M⁻¹·residual to `x`, until the residual has fallen to `share` of its P-norm, `most`
    /// steps were taken, or time is up.
    pub(crate) fn solve(
        &mut self,
        system: &mut impl System,
        x: &mut [f64],
        (share, most): (f64, usize),
        limits: &Limits,
    ) {
        let Self { residual, direction, work } = self;
        system.precondition(residual, direction);
        let mut size = dot(residual, direction);
        let goal = share * share * size;
        for _ in 0..most {
            system.multiply(direction, work);
            let step = size / dot(direction, work);
            if !(step > 0.0 && step.is_finite()) {
                return;
            }
            add_scaled(x, step, direction);
            add_scaled(residual, -step, work);
            system.precondition(residual, work);
            let previous = std::mem::replace(&mut size, dot(residual, work));
            if size <= goal || limits.reached(0).is_some() {
                return;
            }
            add_scaled(work, size / previous, direction);
            std::mem::swap(direction, work);
        }
    }
}
