//! A regression problem, a column at a time.

use tm_core::{Explicit, Line};
use tm_prox::Loss;

use crate::fit::whole_matrix;
use crate::{Coordinatewise, Fit};

/// A [`Fit`] whose matrix is stored. A partial derivative costs the s entries of one column.
pub struct ColumnFit<'a, L> {
    pub(super) fit: Fit<'a, L>,
    matrix: &'a dyn Explicit,
    /// ω, the number of entries in each row.
    row_counts: Vec<f64>,
}

impl<'a, L: Loss> ColumnFit<'a, L> {
    /// `None` if the operator has no explicit form, or other ranks hold some of its columns.
    pub fn new(fit: Fit<'a, L>) -> Option<Self> {
        let matrix = whole_matrix(fit.operator)?;
        let mut row_counts = vec![0.0; matrix.rows()];
        let entries = (0..matrix.cols()).flat_map(|j| matrix.column(j).indices());
        entries.for_each(|&row| row_counts[row as usize] += 1.0);
        Some(Self { fit, matrix, row_counts })
    }
}

impl<L: Loss> Coordinatewise for ColumnFit<'_, L> {
    fn image_len(&self) -> usize {
        self.row_counts.len()
    }

    fn line(&self, j: usize) -> Line<'_> {
        self.matrix.column(j)
    }

    fn partial(&self, j: usize, image: impl Fn(usize) -> f64) -> f64 {
        let Fit { rhs, loss, .. } = &self.fit;
        self.line(j).iter().map(|(i, a)| a * loss.slope(i, image(i) - rhs[i])).sum()
    }

    /// The expected separable overapproximation of Fercoq and Richtárik (2015).
    fn smoothness(&self, j: usize, crowding: f64) -> f64 {
        let overlap = |i: usize| 1.0 + (self.row_counts[i] - 1.0) * crowding;
        self.line(j).iter().map(|(i, a)| overlap(i) * self.fit.loss.smoothness(i) * a * a).sum()
    }
}
