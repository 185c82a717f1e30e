//! A blocked Cholesky factor in single precision, for preconditioning.
//!
//! The lower triangle is stored in strips of 16 rows, column by column. That is the packed form in
//! which a matrix product wants its operands, so one kernel serves the factorisation and the solves
//! with no copying. Unlike a library's factorisation it can be stopped, and it has the same bits on
//! any processor and any number of threads.

use rayon::prelude::*;

use super::Stop;
use crate::simd::{Kernel, LANES, Simd};
use crate::vector::prefetch;
use crate::{Cluster, Reduction};

/// The rows in a strip: one AVX-512 register.
const HEIGHT: usize = 16;
/// The strips whose columns are eliminated together, while they are in the cache.
const PANEL: usize = 4;
/// A solve streams a factor that outgrows the cache, and asks for it this many columns ahead.
const AHEAD: usize = 48;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Column([f32; HEIGHT]);

/// A symmetric matrix's lower triangle, and after [`factor`](Self::factor) its L with the diagonal inverted.
pub(super) struct Strips(Vec<Vec<Column>>);

impl Strips {
    /// A zero matrix. Its size is rounded up to whole strips.
    pub(super) fn new(size: usize) -> Self {
        let strip = |number| vec![Column::default(); HEIGHT * (number + 1)];
        Self((0..size.div_ceil(HEIGHT)).into_par_iter().map(strip).collect())
    }

    pub(super) fn size(&self) -> usize {
        HEIGHT * self.0.len()
    }

    /// Entry (i, j) with j ≤ i.
    pub(super) fn entry(&mut self, i: usize, j: usize) -> &mut f32 {
        &mut self.0[i / HEIGHT][j].0[i % HEIGHT]
    }

    /// Replaces the matrix by the sum of all ranks' matrices.
    pub(super) fn add_up(&mut self, cluster: &Cluster) {
        for strip in self.0.iter_mut().filter(|_| !cluster.is_alone()) {
            let mut sums: Vec<_> =
                strip.iter().flat_map(|column| column.0).map(f64::from).collect();
            cluster.all_reduce(&mut sums, Reduction::Sum);
            let entries = strip.iter_mut().flat_map(|column| &mut column.0);
            entries.zip(sums).for_each(|(entry, sum)| *entry = sum as f32);
        }
    }

    /// Multiplies each row and each column by its entry of `scales`.
    pub(super) fn scale(&mut self, scales: &[f32]) {
        self.0.par_iter_mut().zip(scales.par_chunks(HEIGHT)).for_each(|(strip, own)| {
            for (column, scale) in strip.iter_mut().zip(scales) {
                column.0.iter_mut().zip(own).for_each(|(entry, own)| *entry = *entry * own * scale);
            }
        });
    }

    /// Factors the matrix, with no pivot below `least`. `None` if it was stopped or broke down.
    pub(super) fn factor(&mut self, least: f32, stop: Stop) -> Option<()> {
        for first in (0..self.0.len()).step_by(PANEL) {
            let rest = &mut self.0[first..];
            let (panel, below) = rest.split_at_mut(PANEL.min(rest.len()));
            for own in 0..panel.len() {
                let (above, strip) = panel.split_at_mut(own);
                Eliminate { strip: &mut strip[0], pivots: above, is_last: true }.dispatch();
                factor_corner(&mut strip[0], least)?;
            }
            below.par_iter_mut().try_for_each(|strip| {
                (!stop()).then(|| Eliminate { strip, pivots: panel, is_last: false }.dispatch())
            })?;
        }
        Some(())
    }

    /// x ← L⁻¹x in every lane.
    pub(super) fn forward(&self, x: &mut [[f32; LANES]]) {
        Forward(&self.0, x).dispatch();
    }

    /// x ← L⁻ᵀx in every lane.
    pub(super) fn backward(&self, x: &mut [[f32; LANES]]) {
        Backward(&self.0, x).dispatch();
    }
}

struct Forward<'a>(&'a [Vec<Column>], &'a mut [[f32; LANES]]);

impl Kernel for Forward<'_> {
    #[inline(always)]
    fn run(self, simd: impl Simd) {
        for strip in self.0 {
            let (left, corner) = strip.split_at(strip.len() - HEIGHT);
            let (solved, own) = self.1[..strip.len()].split_at_mut(left.len());
            let rows = solved.iter().enumerate().map(|(place, row)| {
                prefetch(left, place + AHEAD);
                row
            });
            let mut known = product(simd, left, rows);
            for (row, (column, own)) in corner.iter().zip(own).enumerate() {
                for (own, known) in own.iter_mut().zip(&mut known) {
                    *own = (*own - known[row]) * column.0[row];
                    *known = simd.add_scaled_16(*known, *own, column.0);
                }
            }
        }
    }
}

struct Backward<'a>(&'a [Vec<Column>], &'a mut [[f32; LANES]]);

impl Kernel for Backward<'_> {
    #[inline(always)]
    fn run(self, simd: impl Simd) {
        for strip in self.0.iter().rev() {
            let (left, corner) = strip.split_at(strip.len() - HEIGHT);
            let (open, own) = self.1[..strip.len()].split_at_mut(left.len());
            let mut negated = [[0.0; LANES]; HEIGHT];
            for (row, column) in corner.iter().enumerate().rev() {
                own[row] =
                    add_combination(simd, own[row], column, &negated).map(|x| x * column.0[row]);
                negated[row] = own[row].map(|x| -x);
            }
            // A copy that is indexed by constants alone can stay in registers.
            let negated = negated;
            for (place, (x, column)) in open.iter_mut().zip(left).enumerate() {
                prefetch(left, place + AHEAD);
                *x = add_combination(simd, *x, column, &negated);
            }
        }
    }
}

/// x + Σ column\[row\]·vectors\[row\], in two chains of additions that overlap.
#[inline(always)]
fn add_combination(
    simd: impl Simd,
    x: [f32; LANES],
    column: &Column,
    vectors: &[[f32; LANES]; HEIGHT],
) -> [f32; LANES] {
    let mut sums = [x, [0.0; LANES]];
    for (row, (&entry, &vector)) in column.0.iter().zip(vectors).enumerate() {
        sums[row % 2] = simd.add_scaled_8(sums[row % 2], entry, vector);
    }
    simd.add_scaled_8(sums[0], 1.0, sums[1])
}

/// The eight columns of left·right, where `right` comes row by row.
#[inline(always)]
fn product<'r>(
    simd: impl Simd,
    left: &[Column],
    right: impl Iterator<Item = &'r [f32; LANES]>,
) -> [[f32; HEIGHT]; LANES] {
    let mut sums = [[0.0; HEIGHT]; LANES];
    for (column, row) in left.iter().zip(right) {
        for (sum, &factor) in sums.iter_mut().zip(row) {
            *sum = simd.add_scaled_16(*sum, factor, column.0);
        }
    }
    sums
}

/// Finds the columns of `strip` that lie under the corners of the finished strips `pivots`.
struct Eliminate<'a> {
    strip: &'a mut [Column],
    pivots: &'a [Vec<Column>],
    /// Whether only its own corner is left after that, which is then brought up to date too.
    is_last: bool,
}

impl Kernel for Eliminate<'_> {
    #[inline(always)]
    fn run(self, simd: impl Simd) {
        for pivots in self.pivots {
            let (right, corner) = pivots.split_at(pivots.len() - HEIGHT);
            let (left, tile) = self.strip[..pivots.len()].split_at_mut(right.len());
            subtract_product(simd, tile, left, right);
            for (j, factors) in corner.iter().enumerate() {
                let found = tile[j].0.map(|entry| entry * factors.0[j]);
                tile[j].0 = found;
                for (later, factor) in tile.iter_mut().zip(factors.0).skip(j + 1) {
                    later.0 = simd.add_scaled_16(later.0, -factor, found);
                }
            }
        }
        if self.is_last {
            let (left, corner) = self.strip.split_at_mut(self.strip.len() - HEIGHT);
            subtract_product(simd, corner, left, left);
        }
    }
}

/// tile ← tile − left·rightᵀ.
#[inline(always)]
fn subtract_product(simd: impl Simd, tile: &mut [Column], left: &[Column], right: &[Column]) {
    for part in 0..HEIGHT / LANES {
        let sums = product(simd, left, right.iter().map(|row| &row.0.as_chunks().0[part]));
        for (column, sum) in tile[part * LANES..].iter_mut().zip(sums) {
            column.0 = simd.add_scaled_16(column.0, -1.0, sum);
        }
    }
}

/// Factors the corner of a strip, from which the other columns have been eliminated.
fn factor_corner(strip: &mut [Column], least: f32) -> Option<()> {
    let corner = strip.last_chunk_mut::<HEIGHT>()?;
    for j in 0..HEIGHT {
        // The matrix is scaled to a diagonal of 1, so rounding cannot take a pivot this far.
        let pivot = Some(corner[j].0[j]).filter(|&pivot| pivot > -0.1)?;
        let inverse = pivot.abs().max(least).sqrt().recip();
        let found =
            Column(std::array::from_fn(|i| if i > j { corner[j].0[i] * inverse } else { 0.0 }));
        for (later, factor) in corner.iter_mut().zip(found.0).skip(j + 1) {
            later.0.iter_mut().zip(found.0).for_each(|(entry, found)| *entry -= factor * found);
        }
        corner[j] = found;
        corner[j].0[j] = inverse;
    }
    Some(())
}
