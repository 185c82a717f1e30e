//! Explicit sparse matrices with 32-bit indices.

use std::sync::OnceLock;

use sprs::{CsMat, CsMatView};

use crate::error::check_size;
use crate::{Error, Explicit, Line, Operator};

/// 8 KiB of x, which leaves most of the first-level cache to y and Ax.
const BLOCK_WIDTH: usize = 1024;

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
    by_column: Lines<WEIGHTED>,
    by_row: OnceLock<Lines<WEIGHTED>>,
}

/// Compressed rows or columns.
#[derive(Debug, Clone)]
struct Lines<const WEIGHTED: bool> {
    starts: Vec<usize>,
    indices: Vec<u32>,
    /// Empty unless `WEIGHTED`.
    values: Vec<f64>,
}

impl<const WEIGHTED: bool> Lines<WEIGHTED> {
    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn line(&self, k: usize) -> Line<'_> {
        let span = self.starts[k]..self.starts[k + 1];
        Line { indices: &self.indices[span.clone()], values: WEIGHTED.then(|| &self.values[span]) }
    }

    fn transposed(&self, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        self.indices.iter().for_each(|&index| starts[index as usize + 1] += 1);
        (0..count).for_each(|k| starts[k + 1] += starts[k]);
        let mut next = starts.clone();
        let mut indices = vec![0; self.indices.len()];
        let mut values = vec![0.0; self.values.len()];
        for k in 0..self.count() {
            for (index, value) in self.line(k).iter() {
                indices[next[index]] = k as u32;
                if WEIGHTED {
                    values[next[index]] = value;
                }
                next[index] += 1;
            }
        }
        Self { starts, indices, values }
    }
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
        let mut lines = Lines { starts: vec![0], indices: Vec::new(), values: Vec::new() };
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
        Ok(Self { rows, by_column: lines, by_row: OnceLock::new() })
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
        CsMat::new_csc((self.rows, self.cols()), self.by_column.starts.clone(), indices, values)
    }
}

impl WeightedMatrix {
    /// This matrix in its smallest form: a [`Pattern`] if every entry is 1.
    pub fn into_smallest(self) -> Box<dyn Explicit + Send> {
        if self.by_column.values.iter().any(|&value| value != 1.0) {
            return Box::new(self);
        }
        let Lines { starts, indices, .. } = self.by_column;
        let by_column = Lines { starts, indices, values: Vec::new() };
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
        self.by_column.starts[columns.end] - self.by_column.starts[columns.start] + columns.len()
    }

    fn gather(&self, block: usize, y: &[f64], z: &mut [f64]) {
        for (j, z) in self.block_columns(block).zip(z) {
            *z = self.by_column.line(j).dot(y);
        }
    }

    fn scatter(&self, block: usize, x: &mut [f64], out: &mut [f64]) {
        for (j, &x) in self.block_columns(block).zip(&*x) {
            if x != 0.0 {
                self.by_column.line(j).add_to(x, out);
            }
        }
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
        self.by_column.values.iter().all(|&value| value > 0.0)
    }

    fn explicit(&self) -> Option<&dyn Explicit> {
        Some(self)
    }
}

impl<const WEIGHTED: bool> Explicit for Sparse<WEIGHTED> {
    fn entries(&self) -> usize {
        self.by_column.indices.len()
    }

    #[inline]
    fn column(&self, j: usize) -> Line<'_> {
        self.by_column.line(j)
    }

    #[inline]
    fn row(&self, i: usize) -> Line<'_> {
        self.by_row.get_or_init(|| self.by_column.transposed(self.rows)).line(i)
    }
}
