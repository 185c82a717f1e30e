//! Solves with a Gram matrix in 32 digits, by a factor in doubles for as long as that will do.

use tm_core::Cholesky;

use super::sparse::SparseLines;
use super::sparse_factor::{Pattern, SparseFactor};
use crate::proof::DoubleDouble;

/// Up to this size a factor in 32 digits costs next to nothing, and beyond the other too much.
const ALWAYS_PRECISE: usize = 24;
const MOST_PRECISE: usize = 2000;
/// A factor in doubles serves while refinement brings the residual down to this share.
const REFINED: f64 = 1e-13;
/// A pivot below this share of its diagonal entry is rounding error.
const SMALLEST_PIVOT: f64 = 1e-30;

/// The products that a dense factor of this size takes.
pub(super) fn dense_work(size: usize) -> f64 {
    (size as f64).powi(3) / 6.0
}

/// G = diag(shift) + Σ weight·line·lineᵀ.
pub(super) struct Gram<'a> {
    lines: &'a SparseLines,
    weights: Vec<DoubleDouble>,
    shift: Vec<DoubleDouble>,
    diagonal: Vec<f64>,
    /// That of a sparse factor; `None` for a dense one.
    pattern: Option<&'a Pattern>,
    factor: Factor<'a>,
}

enum Factor<'a> {
    Double(Cholesky),
    /// L by rows, with the diagonal inverted, and 0 there for a row that is left out.
    Precise(Vec<DoubleDouble>),
    SparseDouble(SparseFactor<'a, f64>),
    SparsePrecise(SparseFactor<'a, DoubleDouble>),
}

impl<'a> Gram<'a> {
    pub(super) fn new(
        lines: &'a SparseLines,
        weights: Vec<DoubleDouble>,
        shift: Vec<DoubleDouble>,
        pattern: Option<&'a Pattern>,
        is_precise: bool,
    ) -> Self {
        let size = shift.len();
        let mut diagonal: Vec<f64> = shift.iter().map(|shift| shift.high).collect();
        for (line, weight) in lines.iter().zip(&weights) {
            line.iter().for_each(|&(i, a)| diagonal[i] += weight.high * a * a);
        }
        let mut new =
            Self { lines, weights, shift, diagonal, pattern, factor: Factor::Precise(Vec::new()) };
        new.factor =
            if is_precise || size <= ALWAYS_PRECISE { new.precise() } else { new.double() };
        new
    }

    pub(super) fn is_precise(&self) -> bool {
        matches!(self.factor, Factor::Precise(_) | Factor::SparsePrecise(_))
    }

    fn double(&self) -> Factor<'a> {
        if let Some(pattern) = self.pattern {
            return Factor::SparseDouble(SparseFactor::new(
                pattern,
                self.lines,
                &self.weights,
                &self.shift,
            ));
        }
        let size = self.shift.len();
        let mut factor = Cholesky::new(size);
        factor.factor(|matrix| {
            for (line, weight) in self.lines.iter().zip(&self.weights) {
                for (k, &(i, a)) in line.iter().enumerate() {
                    line[..k]
                        .iter()
                        .for_each(|&(j, b)| matrix[i * size + j] += weight.high * a * b);
                }
            }
            matrix
                .iter_mut()
                .step_by(size + 1)
                .zip(&self.diagonal)
                .for_each(|(entry, d)| *entry = *d);
        });
        Factor::Double(factor)
    }

    fn precise(&self) -> Factor<'a> {
        if let Some(pattern) = self.pattern {
            return Factor::SparsePrecise(SparseFactor::new(
                pattern,
                self.lines,
                &self.weights,
                &self.shift,
            ));
        }
        let size = self.shift.len();
        let mut matrix = vec![DoubleDouble::ZERO; size * size];
        matrix.iter_mut().step_by(size + 1).zip(&self.shift).for_each(|(entry, d)| *entry = *d);
        for (line, &weight) in self.lines.iter().zip(&self.weights) {
            for (k, &(i, a)) in line.iter().enumerate() {
                let scaled = weight * a;
                line[..=k].iter().for_each(|&(j, b)| matrix[i * size + j] += scaled * b);
            }
        }
        for j in 0..size {
            let (above, below) = matrix.split_at_mut((j + 1) * size);
            let (row, rest) = above[j * size..].split_at_mut(j);
            let pivot = rest[0] - dot(row, row);
            let is_kept = pivot.high > SMALLEST_PIVOT * rest[0].high && pivot.high.is_normal();
            rest[0] = if is_kept { pivot.sqrt().recip() } else { DoubleDouble::ZERO };
            below
                .chunks_exact_mut(size)
                .for_each(|other| other[j] = (other[j] - dot(row, other)) * rest[0]);
        }
        Factor::Precise(matrix)
    }

    /// G⁻¹·`rhs`.
    pub(super) fn solve(&mut self, rhs: &[DoubleDouble]) -> Vec<DoubleDouble> {
        let (mut x, mut residual) = (vec![DoubleDouble::ZERO; rhs.len()], rhs.to_vec());
        let first = self.norm(rhs);
        let mut error = first;
        while error > 1e-28 * first {
            let mut next = self.substitute(&residual);
            next.iter_mut().zip(&x).for_each(|(next, &x)| *next += x);
            let rows = rhs.iter().zip(&self.shift).zip(&next);
            let mut left: Vec<_> = rows.map(|((&b, &shift), &x)| b - shift * x).collect();
            let images = self.lines.dots(&next).into_iter().zip(&self.weights);
            self.lines.add_to(images.map(|(image, &weight)| -image * weight), &mut left);
            let (before, after) = (error, self.norm(&left));
            if after < before || before == first {
                (x, residual, error) = (next, left, after);
            }
            if after.is_nan() || after > 0.1 * before {
                break;
            }
        }
        let work = self.pattern.map_or(dense_work(rhs.len()), |pattern| pattern.work);
        if error <= REFINED * first || self.is_precise() || work > dense_work(MOST_PRECISE) {
            return x;
        }
        self.factor = self.precise();
        self.solve(rhs)
    }

    /// The norm of a residual, with each row in its own unit.
    fn norm(&self, residual: &[DoubleDouble]) -> f64 {
        let rows = residual.iter().zip(&self.diagonal).filter(|(_, d)| **d > 0.0);
        rows.map(|(r, d)| r.high * (r.high / d)).sum::<f64>().sqrt()
    }

    fn substitute(&self, rhs: &[DoubleDouble]) -> Vec<DoubleDouble> {
        let lower = match &self.factor {
            Factor::Precise(lower) => lower,
            Factor::SparseDouble(factor) => return factor.solve(rhs),
            Factor::SparsePrecise(factor) => return factor.solve(rhs),
            Factor::Double(factor) => {
                let mut x: Vec<f64> = rhs.iter().map(|b| b.high).collect();
                factor.solve(&mut x);
                return x.into_iter().map(Into::into).collect();
            }
        };
        let (mut x, rows) = (rhs.to_vec(), || lower.chunks_exact(rhs.len()).enumerate());
        rows().for_each(|(i, row)| x[i] = (x[i] - dot(&row[..i], &x)) * row[i]);
        for (i, row) in rows().rev() {
            let solved = x[i] * row[i];
            x[i] = solved;
            x.iter_mut().zip(&row[..i]).for_each(|(x, &l)| *x -= solved * l);
        }
        x
    }
}

/// Over the length of `a`, in four sums that do not wait for each other.
fn dot(a: &[DoubleDouble], b: &[DoubleDouble]) -> DoubleDouble {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [DoubleDouble::ZERO; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b).chain(sums).sum()
}
