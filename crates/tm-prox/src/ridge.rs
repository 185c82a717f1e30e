//! The squared distance from a prior.

use tm_core::{ColumnValues, vector};

use crate::Regularizer;

/// g(x) = ‖x − p‖₂² on x ≥ 0, the ridge or tomogravity model. It is 2-strongly convex.
///
/// Its maximiser is max(p + z/2, 0).
#[derive(Clone, Copy)]
pub struct Ridge<'a> {
    prior: &'a dyn ColumnValues,
}

impl<'a> Ridge<'a> {
    /// The squared distance from `prior`.
    pub fn new(prior: &'a dyn ColumnValues) -> Self {
        Self { prior }
    }
}

impl Regularizer for Ridge<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        self.prior
    }

    fn value(&self, start: usize, x: &[f64], spare: &mut [f64]) -> f64 {
        if x.iter().any(|&x| x < 0.0) {
            return f64::INFINITY;
        }
        self.prior.read(start, spare);
        vector::add_scaled(spare, -1.0, x);
        vector::dot(spare, spare)
    }

    fn maximize(&self, start: usize, z: &mut [f64], spare: &mut [f64]) -> f64 {
        self.prior.read(start, spare);
        for (z, p) in z.iter_mut().zip(spare.iter_mut()) {
            let change = (0.5 * *z).max(-*p);
            let x = *p + change;
            (*z, *p) = (x, *z * x - change * change);
        }
        vector::sum(spare)
    }

    fn curvature(&self, _start: usize, x: &mut [f64], _spare: &mut [f64]) {
        x.iter_mut().for_each(|x| *x = if *x > 0.0 { 0.5 } else { 0.0 });
    }

    fn size(&self, x: &[f64]) -> f64 {
        vector::dot(x, x)
    }
}
