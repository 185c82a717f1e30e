//! The whole Gram matrix, for few rows.

use super::{GramInverse, Weights, raise_diagonal};
use crate::cluster::LONGEST_PIECE;
use crate::{Block, Cholesky, Explicit, Operator};

/// The exact inverse, by a dense factorisation: m² numbers and m³/6 multiplications.
pub struct DenseGram<'a> {
    operator: &'a dyn Operator,
    matrix: &'a dyn Explicit,
    cholesky: Cholesky,
    buffers: Vec<f64>,
}

impl<'a> DenseGram<'a> {
    /// The inverse for `operator`, not yet built, if the operator has an explicit form.
    /// Collective.
    pub fn new(operator: &'a dyn Operator) -> Option<Self> {
        let matrix = operator.explicit();
        let on_all_ranks = !operator.cluster().any(matrix.is_none());
        Some(Self {
            operator,
            matrix: matrix.filter(|_| on_all_ranks)?,
            cholesky: Cholesky::new(operator.rows()),
            buffers: vec![0.0; 2 * operator.block_width()],
        })
    }
}

impl GramInverse for DenseGram<'_> {
    fn rebuild(&mut self, weights: Weights, shift: &[f64], damping: f64) {
        let m = self.operator.rows();
        self.cholesky.factor(|gram| {
            for index in 0..self.operator.blocks() {
                let columns = self.operator.block_columns(index);
                let (values, spare) = self.buffers[..2 * columns.len()].split_at_mut(columns.len());
                weights(&mut Block::new(self.operator, index, values, spare));
                for (j, &x) in columns.zip(&*values).filter(|&(_, &x)| x != 0.0) {
                    let column = self.matrix.column(j);
                    for (count, (i, a)) in column.iter().enumerate() {
                        let row = &mut gram[i * m..][..m];
                        column.iter().take(count + 1).for_each(|(k, b)| row[k] += x * a * b);
                    }
                }
            }
            self.operator.cluster().sum_in_pieces(gram, LONGEST_PIECE);
            raise_diagonal(gram, m + 1, shift, damping);
        });
    }

    fn apply(&mut self, r: &[f64], out: &mut [f64]) {
        out.copy_from_slice(r);
        self.cholesky.solve(out);
    }
}
