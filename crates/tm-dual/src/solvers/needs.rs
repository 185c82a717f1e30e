//! What a method holds in memory.

use tm_core::{Operator, Sweeper, vector};

use crate::oracle::MOST_DENSE_ROWS;

/// Vectors of m numbers, with the threads' sums and a preconditioner's blocks.
const ROW_VECTORS: f64 = 100.0;
/// An index, and for some matrices a value.
const BYTES_AN_ENTRY: f64 = 8.0;

/// What a method holds beside vectors of m numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MemoryNeeds {
    /// Vectors of n numbers.
    pub(crate) vectors: u8,
    /// Copies of the matrix: one by columns, and a second by rows.
    pub(crate) matrices: u8,
    /// Whether it may factor an m × m matrix when m is small.
    pub(crate) factors: bool,
}

impl MemoryNeeds {
    pub(crate) const fn vectors(vectors: u8) -> Self {
        Self { vectors, matrices: 0, factors: false }
    }

    pub(crate) const fn with_matrices(self, matrices: u8) -> Self {
        Self { matrices, ..self }
    }

    pub(crate) const fn with_factor(self) -> Self {
        Self { factors: true, ..self }
    }

    pub(crate) fn bytes(self, operator: &dyn Operator) -> u64 {
        let (m, n) = (operator.rows() as f64, operator.cols() as f64);
        let factor = if self.factors && operator.rows() <= MOST_DENSE_ROWS { m * m } else { 0.0 };
        let mut bytes = 8.0 * (f64::from(self.vectors) * n + ROW_VECTORS * m + factor);
        let copies = self.matrices.saturating_sub(u8::from(operator.is_stored()));
        if copies > 0 {
            bytes += f64::from(copies) * (BYTES_AN_ENTRY * entries(operator) + 8.0 * n);
        }
        bytes as u64
    }
}

/// The entries of A. Unless they are stored, their sum stands for their number.
fn entries(operator: &dyn Operator) -> f64 {
    if let Some(matrix) = operator.is_stored().then(|| operator.explicit()).flatten() {
        return matrix.entries() as f64;
    }
    let ones = vec![1.0; operator.rows()];
    let [sum] = Sweeper::new(operator).sweep(None, |block| {
        block.gather(&ones);
        [vector::sum(block.values)]
    });
    sum.abs() / operator.cluster().ranks() as f64
}
