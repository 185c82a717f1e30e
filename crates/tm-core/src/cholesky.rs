//! A dense Cholesky factorisation that tolerates singular matrices.

use crate::vector::{sum_of, vectorized};

/// A pivot below this share of its diagonal entry is rounding error.
const SMALLEST_PIVOT: f64 = 1e-14;

/// The factor L of a positive semidefinite matrix M = L Lᵀ.
///
/// Gram matrices of networks have dependent rows, on which a library
/// factorisation stops. This one leaves such rows out, and solves for the rest.
/// It allocates only when it is made, and rounds alike on every processor.
#[derive(Debug, Clone)]
pub struct Cholesky {
    size: usize,
    /// Row by row, with the diagonal inverted: 0 there marks a row that was left out.
    lower: Vec<f64>,
}

impl Cholesky {
    /// Room for a `size` × `size` matrix.
    pub fn new(size: usize) -> Self {
        Self { size, lower: vec![0.0; size * size] }
    }

    /// Factors the matrix whose lower triangle `fill` adds into a zeroed
    /// buffer, with entry (i, j) at `i * size + j`.
    pub fn factor(&mut self, fill: impl FnOnce(&mut [f64])) {
        self.lower.fill(0.0);
        fill(&mut self.lower);
        vectorized(
            #[inline(always)]
            || factor_with_transpose(&mut self.lower, self.size),
        );
    }

    /// ln det M, without the rows that were left out.
    pub fn log_determinant(&self) -> f64 {
        let inverses = self.lower.iter().step_by(self.size + 1).filter(|&&inverse| inverse > 0.0);
        -2.0 * inverses.map(|inverse| inverse.ln()).sum::<f64>()
    }

    /// x ← M⁻¹x, with 0 in the rows that were left out.
    pub fn solve(&self, x: &mut [f64]) {
        let rows = || self.lower.chunks_exact(self.size.max(1)).enumerate();
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in rows() {
                    x[i] = (x[i] - sum_of(&row[..i], x, |a, b| a * b)) * row[i];
                }
            },
        );
        self.back_substitute(x);
    }

    /// x ← L⁻ᵀx. Of independent numbers of variance 1, that makes some whose covariance is M⁻¹.
    pub fn back_substitute(&self, x: &mut [f64]) {
        let rows = || self.lower.chunks_exact(self.size.max(1)).enumerate();
        vectorized(
            #[inline(always)]
            || {
                for (i, row) in rows().rev() {
                    x[i] *= row[i];
                    let solved = x[i];
                    x.iter_mut().zip(&row[..i]).for_each(|(x, l)| *x -= solved * l);
                }
            },
        );
    }
}

/// One over the root of the pivot that `row` of L leaves of `diagonal`, or 0 if the row is left out.
#[inline(always)]
fn inverse_pivot(row: &[f64], diagonal: f64) -> f64 {
    let pivot = diagonal - sum_of(row, row, |a, b| a * b);
    let kept = pivot > SMALLEST_PIVOT * diagonal && pivot.is_normal();
    if kept { pivot.sqrt().recip() } else { 0.0 }
}

/// Like [`factor_in_place`], with Lᵀ above the diagonal. A column of L then lies in one piece, and is
/// a combination of those before it, which vectorises where short inner products do not.
#[inline(always)]
fn factor_with_transpose(matrix: &mut [f64], size: usize) {
    for j in 0..size {
        let (above, rest) = matrix[..size * size].split_at_mut(j * size);
        let (own, below) = rest.split_at_mut(size);
        let (row, rest) = own.split_at_mut(j);
        let (diagonal, column) = rest.split_at_mut(1);
        let inverse = inverse_pivot(row, diagonal[0]);
        diagonal[0] = inverse;
        column.fill(0.0);
        let (fours, left) = row.as_chunks::<4>();
        let (length, mut first) = (column.len(), j + 1);
        for &[a, b, c, d] in fours {
            let (p, q) = (&above[first..][..length], &above[first + size..][..length]);
            let (r, s) =
                (&above[first + 2 * size..][..length], &above[first + 3 * size..][..length]);
            for i in 0..length {
                column[i] += (a * p[i] + b * q[i]) + (c * r[i] + d * s[i]);
            }
            first += 4 * size;
        }
        for &a in left {
            let p = &above[first..][..length];
            for i in 0..length {
                column[i] += a * p[i];
            }
            first += size;
        }
        for (entry, later) in column.iter_mut().zip(below.chunks_exact_mut(size)) {
            *entry = if inverse > 0.0 { (later[j] - *entry) * inverse } else { 0.0 };
            later[j] = *entry;
        }
    }
}

/// Overwrites a small lower triangle with its factor, in the form of [`Cholesky::lower`].
#[inline(always)]
pub(crate) fn factor_in_place(matrix: &mut [f64], size: usize) {
    // Column by column: the inner products of one column do not wait for each other.
    for j in 0..size {
        let (above, below) = matrix[..size * size].split_at_mut((j + 1) * size);
        let (pivot_row, diagonal) = above[j * size..].split_at_mut(j);
        let inverse = inverse_pivot(pivot_row, diagonal[0]);
        let kept = inverse > 0.0;
        diagonal[0] = inverse;
        for row in below.chunks_exact_mut(size) {
            row[j] =
                if kept { (row[j] - sum_of(row, pivot_row, |a, b| a * b)) * inverse } else { 0.0 };
        }
    }
}
