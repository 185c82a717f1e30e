//! Explicit sparse matrices with 32-bit indices.

mod columns;
mod lines;

use std::sync::OnceLock;

use sprs::{CsMat, CsMatView};

use crate::error::check_size;
use crate::{Error, Explicit, Exponent, Line, Operator, vector};
use columns::{BLOCK_WIDTH, Columns};
use lines::Lines;

/// A matrix of zeros and ones. It stores no values.
pub type Pattern = Sparse<false>;

/// A sparse matrix with any finite entries, such as the fractions of a split routing.
pub type WeightedMatrix = Sparse<true>;

/// A matrix stored by columns, and by rows once a row is asked for.
///
/// Use it as a [`Pattern`] or a [`WeightedMatrix`].
#[derive(Debug, Clone)]
pub struct Sparse<const WEIGHTED: bool> {
    rows: usize,
    by_column: Columns<WEIGHTED>,
    by_row: OnceLock<Lines<WEIGHTED>>,
}

impl Pattern {
    /// The matrix whose columns have ones in the given rows, in any order.
    ///
    /// # Errors
    /// A row that is out of range or given twice, or more than 2³² − 1 rows or columns.
    pub fn from_columns(
        rows: usize,
        columns: impl IntoIterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Result<Self, Error> {
        let ones = columns.into_iter().map(|column| column.into_iter().map(|row| (row, 1.0)));
        Self::from_entries(rows, ones)
    }
}

impl<const WEIGHTED: bool> Sparse<WEIGHTED> {
    /// The matrix whose columns have the given (row, value) entries, in any
    /// order. Zeros are dropped.
    ///
    /// # Errors
    /// A row that is out of range or given twice, a value that is not finite
    /// (for a [`Pattern`], not 1), or more than 2³² − 1 rows or columns.
    pub fn from_entries(
        rows: usize,
        columns: impl IntoIterator<Item = impl IntoIterator<Item = (usize, f64)>>,
    ) -> Result<Self, Error> {
        check_size("rows", rows, u32::MAX as usize)?;
        let mut lines = Lines::default();
        let mut sorted = Vec::new();
        for (column, entries) in columns.into_iter().enumerate() {
            sorted.clear();
            sorted.extend(entries.into_iter().filter(|&(_, value)| value != 0.0));
            sorted.sort_unstable_by_key(|&(row, _)| row);
            for (k, &(row, value)) in sorted.iter().enumerate() {
                let cause = if row >= rows {
                    "lies outside the matrix"
                } else if k > 0 && sorted[k - 1].0 == row {
                    "is given twice"
                } else if !value.is_finite() {
                    "is not a finite number"
                } else if !WEIGHTED && value != 1.0 {
                    "is neither 0 nor 1"
                } else {
                    lines.indices.push(row as u32);
                    lines.values.extend(WEIGHTED.then_some(value));
                    continue;
                };
                return Err(Error::Entry { row, column, cause });
            }
            lines.starts.push(lines.indices.len());
        }
        check_size("columns", lines.count(), u32::MAX as usize)?;
        Ok(Self { rows, by_column: Columns::new(rows, lines), by_row: OnceLock::new() })
    }

    /// A copy of a sprs matrix in either storage order.
    ///
    /// # Errors
    /// As for [`from_entries`](Self::from_entries). sprs adds up repeated
    /// triplets, and a [`Pattern`] refuses the 2 that results.
    pub fn from_sprs(matrix: CsMatView<f64>) -> Result<Self, Error> {
        let converted = matrix.is_csr().then(|| matrix.to_other_storage());
        let by_column = converted.as_ref().map_or(matrix.view(), CsMat::view);
        let columns = (0..by_column.cols()).map(|j| {
            let span = by_column.indptr().outer_inds_sz(j);
            let rows = by_column.indices()[span.clone()].iter().copied();
            rows.zip(by_column.data()[span].iter().copied())
        });
        Self::from_entries(matrix.rows(), columns)
    }

    /// A copy as a sprs matrix, stored by columns.
    pub fn to_sprs(&self) -> CsMat<f64> {
        let entries = (0..self.cols()).flat_map(|j| self.column(j).iter());
        let (indices, values) = entries.unzip();
        let ends = (0..self.cols()).scan(0, |end, j| {
            *end += self.column(j).indices().len();
            Some(*end)
        });
        CsMat::new_csc(
            (self.rows, self.cols()),
            std::iter::once(0).chain(ends).collect(),
            indices,
            values,
        )
    }
}

impl WeightedMatrix {
    /// This matrix in its smallest form: a [`Pattern`] if every entry is 1.
    pub fn into_smallest(self) -> Box<dyn Explicit + Send> {
        if self.by_column.values().iter().any(|&value| value != 1.0) {
            return Box::new(self);
        }
        let by_column = self.by_column.into_pattern();
        Box::new(Pattern { rows: self.rows, by_column, by_row: OnceLock::new() })
    }
}

impl<const WEIGHTED: bool> Operator for Sparse<WEIGHTED> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn cols(&self) -> usize {
        self.by_column.count()
    }

    fn block_width(&self) -> usize {
        self.cols().clamp(1, BLOCK_WIDTH)
    }

    fn block_work(&self, block: usize) -> usize {
        let columns = self.block_columns(block);
        columns.len() + self.by_column.entries(columns)
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        self.by_column.fold(block, y, z, 0.0, |sum, value, y| sum + value * y);
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        self.by_column.scatter(block, x, out);
    }

    fn scale_by_exp(&self, block: usize, y: &Exponent, x: &mut [f64], spare: &mut [f64]) {
        if let Some(factors) = y.factors().filter(|_| !WEIGHTED) {
            self.by_column.fold(block, factors, spare, 1.0, |product, _, factor| product * factor);
            vector::multiply(x, spare);
        } else {
            self.gather(block, y.y(), spare);
            vector::scale_by_exp(x, spare);
        }
    }

    fn longest_product(&self) -> Option<usize> {
        (!WEIGHTED).then(|| self.by_column.longest().max(1))
    }

    fn scatter_squares(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        if !WEIGHTED {
            return self.scatter(block, x, out);
        }
        for (j, &x) in self.block_columns(block).zip(&*x) {
            self.by_column.line(j).iter().for_each(|(i, value)| out[i] += x * value * value);
        }
    }

    fn is_nonnegative(&self) -> bool {
        self.by_column.values().iter().all(|&value| value > 0.0)
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        Some(self)
    }

    fn is_stored(&self) -> bool {
        true
    }
}

impl<const WEIGHTED: bool> Explicit for Sparse<WEIGHTED> {
    fn entries(&self) -> usize {
        self.by_column.entries(0..self.cols())
    }

    #[inline]
    fn column(&self, j: usize) -> Line<'_> {
        self.by_column.line(j)
    }

    #[inline]
    fn row(&self, i: usize) -> Line<'_> {
        self.by_row
            .get_or_init(|| Lines::transposed(self.rows, (0..self.cols()).map(|j| self.column(j))))
            .line(i)
    }
}
