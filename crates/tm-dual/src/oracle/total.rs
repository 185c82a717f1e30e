//! What a fixed total does to the dual's Hessian.

use tm_core::GramInverse;
use tm_core::vector::{add_scaled, dot};
use tm_prox::Total;

use crate::problem::{PrimalValues, Problem};

/// While Σx is held at R, the Hessian is A·diag(x)·Aᵀ − (Ax)(Ax)ᵀ/R. This corrects an exact inverse
/// P of the first part for the second, by the formula of Sherman and Morrison.
pub(crate) struct TotalCorrection {
    total: Total,
    /// P·Ax.
    image: Vec<f64>,
    /// 1/(R − ⟨Ax, P·Ax⟩), or 0 if there is nothing to correct.
    factor: f64,
}

impl TotalCorrection {
    pub(crate) fn new(problem: &Problem) -> Option<Self> {
        Some(Self {
            total: problem.model.total()?,
            image: vec![0.0; problem.rhs.len()],
            factor: 0.0,
        })
    }

    pub(crate) fn rebuild(&mut self, inverse: &mut dyn GramInverse, primal: &PrimalValues) {
        let bound = self.total.bound();
        inverse.apply(&primal.product, &mut self.image);
        let rest = (bound - dot(&primal.product, &self.image)).max(1e-13 * bound);
        self.factor = if primal.size >= bound * (1.0 - 1e-9) { rest.recip() } else { 0.0 };
    }

    /// Turns `out` = P·`gradient` into the corrected product.
    pub(crate) fn apply(&self, gradient: &[f64], out: &mut [f64]) {
        add_scaled(out, self.factor * dot(&self.image, gradient), &self.image);
    }
}
