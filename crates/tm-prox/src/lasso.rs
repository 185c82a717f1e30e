//! The weighted ℓ₁ norm.

use tm_core::{ColumnValues, vector};

use crate::Regularizer;

/// g(x) = Σ w x on x ≥ 0 with weights w > 0: the non-negative LASSO.
///
/// g*(z) is 0 where z ≤ w and infinite elsewhere. It has no gradient, so a dual point does not
/// determine x, and the smooth dual methods do not apply.
#[derive(Debug, Clone, Copy)]
pub struct Lasso<'a> {
    origin: Origin,
    weights: Option<&'a [f64]>,
}

#[derive(Debug, Clone, Copy)]
struct Origin(usize);

impl ColumnValues for Origin {
    fn count(&self) -> usize {
        self.0
    }

    fn read(&self, _start: usize, out: &mut [f64]) {
        out.fill(0.0);
    }
}

impl<'a> Lasso<'a> {
    /// ‖x‖₁ of this many columns.
    pub fn new(columns: usize) -> Self {
        Self { origin: Origin(columns), weights: None }
    }

    /// Σ w x.
    pub fn weighted(weights: &'a [f64]) -> Self {
        Self { origin: Origin(weights.len()), weights: Some(weights) }
    }

    /// The weight of a column.
    #[inline]
    pub fn weight(&self, column: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[column])
    }

    /// The largest z/w of the stretch that begins at `start`, or 0. Where it is at most 1, g* is 0.
    pub fn dual_norm(&self, start: usize, z: &[f64]) -> f64 {
        z.iter().zip(start..).map(|(z, column)| z / self.weight(column)).fold(0.0, f64::max)
    }
}

impl Regularizer for Lasso<'_> {
    fn prior(&self) -> &dyn ColumnValues {
        &self.origin
    }

    fn value(&self, start: usize, x: &[f64], _spare: &mut [f64]) -> f64 {
        if x.iter().any(|&x| x < 0.0) {
            return f64::INFINITY;
        }
        self.weights.map_or_else(|| vector::sum(x), |weights| vector::dot(&weights[start..], x))
    }

    fn maximize(&self, start: usize, z: &mut [f64], _spare: &mut [f64]) -> f64 {
        let bounded = self.dual_norm(start, z) <= 1.0;
        z.fill(0.0);
        if bounded { 0.0 } else { f64::INFINITY }
    }

    fn curvature(&self, _start: usize, x: &mut [f64], _spare: &mut [f64]) {
        x.fill(0.0);
    }

    fn size(&self, x: &[f64]) -> f64 {
        // Weights give g a unit of their own, and then g itself is the only fair scale.
        if self.weights.is_some() { 0.0 } else { vector::sum(x) }
    }
}
