//! The LASSO's g made strongly convex by a proximal term.

use tm_core::ColumnValues;
use tm_prox::{Lasso, Regularizer};

/// g(x) = Σ w x + ‖x − x₀‖₂²/2τ on x ≥ 0, whose maximiser is max(x₀ + τ(z − w), 0).
pub(super) struct Proximal<'a> {
    pub(super) lasso: Lasso<'a>,
    /// x₀.
    pub(super) centre: Vec<f64>,
    /// τ.
    pub(super) length: f64,
}

impl Proximal<'_> {
    fn term(&self, j: usize, x: f64) -> f64 {
        self.lasso.weight(j) * x + (x - self.centre[j]).powi(2) / (2.0 * self.length)
    }
}

impl Regularizer for Proximal<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        &self.centre
    }

    fn value(&self, start: usize, x: &[f64], _spare: &mut [f64]) -> f64 {
        x.iter().zip(start..).map(|(&x, j)| self.term(j, x)).sum()
    }

    fn maximize(&self, start: usize, z: &mut [f64], _spare: &mut [f64]) -> f64 {
        let gain = |(z, j): (&mut f64, usize)| {
            let x = (self.centre[j] + self.length * (*z - self.lasso.weight(j))).max(0.0);
            std::mem::replace(z, x) * x - self.term(j, x)
        };
        z.iter_mut().zip(start..).map(gain).sum()
    }

    fn curvature(&self, _start: usize, x: &mut [f64], _spare: &mut [f64]) {
        x.iter_mut().for_each(|x| *x = if *x > 0.0 { self.length } else { 0.0 });
    }
}
