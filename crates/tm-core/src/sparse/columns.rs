//! Columns stored for fast passes.

use std::ops::Range;

use super::lines::Lines;
use crate::Line;
use crate::vector::prefetch;

/// 8 KiB of x, which leaves most of the first-level cache to y and Ax.
pub(super) const BLOCK_WIDTH: usize = 1024;

/// The columns of a matrix, sorted by length within each block.
///
/// A path has a handful of links, so in the given order the end of nearly every column is a
/// mispredicted branch. In a run of equal lengths there is none.
#[derive(Debug, Clone)]
pub(super) struct Columns<const WEIGHTED: bool> {
    // The kernels index without checks. They rely on `new` for every index being below `rows`.
    rows: usize,
    sorted: Lines<WEIGHTED>,
    /// For each sorted column, its place in its block; and the reverse.
    order: Vec<u16>,
    place: Vec<u16>,
    /// For each block, the (length, count) of each run.
    runs: Vec<Box<[(usize, usize)]>>,
    longest: usize,
}

impl<const WEIGHTED: bool> Columns<WEIGHTED> {
    pub(super) fn new(rows: usize, mut lines: Lines<WEIGHTED>) -> Self {
        assert!(lines.indices.iter().all(|&index| (index as usize) < rows));
        let count = lines.count();
        let (mut order, mut place, mut runs) =
            (Vec::with_capacity(count), vec![0; count], Vec::new());
        let mut block = Lines::<WEIGHTED>::default();
        for first in (0..count).step_by(BLOCK_WIDTH) {
            let width = BLOCK_WIDTH.min(count - first);
            let line = |column: u16| lines.line(first + usize::from(column));
            let length = |column: u16| line(column).indices.len();
            order.extend(0..width as u16);
            order[first..].sort_by_key(|&column| length(column));
            let alike = order[first..].chunk_by(|&a, &b| length(a) == length(b));
            runs.push(alike.map(|run| (length(run[0]), run.len())).collect::<Box<[_]>>());

            let start = lines.starts[first];
            for (rank, &column) in order[first..].iter().enumerate() {
                place[first + usize::from(column)] = rank as u16;
                block.indices.extend(line(column).indices);
                block.values.extend(line(column).values.unwrap_or_default());
                block.starts.push(start + block.indices.len());
            }
            lines.starts[first + 1..][..width].copy_from_slice(&block.starts[1..]);
            lines.indices[start..][..block.indices.len()].copy_from_slice(&block.indices);
            if WEIGHTED {
                lines.values[start..][..block.values.len()].copy_from_slice(&block.values);
            }
            block = Lines::default();
        }
        let longest = runs.iter().flatten().map(|&(length, _)| length).max().unwrap_or(0);
        Self { rows, sorted: lines, order, place, runs, longest }
    }

    pub(super) fn into_pattern(self) -> Columns<false> {
        let Self { rows, sorted: Lines { starts, indices, .. }, order, place, runs, longest } =
            self;
        Columns {
            rows,
            sorted: Lines { starts, indices, values: Vec::new() },
            order,
            place,
            runs,
            longest,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.order.len()
    }

    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.sorted.values
    }

    /// The entries in `columns`, which are whole blocks.
    pub(super) fn entries(&self, columns: Range<usize>) -> usize {
        self.sorted.starts[columns.end] - self.sorted.starts[columns.start]
    }

    #[inline]
    pub(super) fn line(&self, j: usize) -> Line<'_> {
        self.sorted.line(j - j % BLOCK_WIDTH + usize::from(self.place[j]))
    }

    /// For each column of a block, z ← the fold of `step(so far, entry, y[row])` over its entries.
    #[inline(always)]
    #[expect(unsafe_code)]
    pub(super) fn fold(
        &self,
        block: usize,
        y: &[f64],
        z: &mut [f64],
        start: f64,
        step: impl Fn(f64, f64, f64) -> f64,
    ) {
        let y = &y[..self.rows];
        self.for_each(
            block,
            #[inline(always)]
            |column, indices, values| {
                z[column] = indices.iter().enumerate().fold(start, |so_far, (k, &row)| {
                    // SAFETY: every index is below `rows`, the length of `y`.
                    step(so_far, if WEIGHTED { values[k] } else { 1.0 }, unsafe {
                        *y.get_unchecked(row as usize)
                    })
                });
            },
        );
    }

    /// out ← out + A_b x.
    #[expect(unsafe_code)]
    pub(super) fn scatter(&self, block: usize, x: &[f64], out: &mut [f64]) {
        let out = &mut out[..self.rows];
        self.for_each(
            block,
            #[inline(always)]
            |column, indices, values| {
                let x = x[column];
                for (k, &row) in indices.iter().enumerate() {
                    // SAFETY: every index is below `rows`, the length of `out`.
                    *unsafe { out.get_unchecked_mut(row as usize) } +=
                        if WEIGHTED { values[k] * x } else { x };
                }
            },
        );
    }

    /// Calls `visit(place in the block, indices, values)` for each column of a block.
    #[inline(always)]
    fn for_each(&self, block: usize, mut visit: impl FnMut(usize, &[u32], &[f64])) {
        let (mut first, mut start) = (block * BLOCK_WIDTH, self.sorted.starts[block * BLOCK_WIDTH]);
        for &(length, count) in &self.runs[block] {
            let order = &self.order[first..][..count];
            // A length that the compiler knows unrolls the loop over a column.
            match length {
                1 => self.run(order, start, 1, &mut visit),
                2 => self.run(order, start, 2, &mut visit),
                3 => self.run(order, start, 3, &mut visit),
                4 => self.run(order, start, 4, &mut visit),
                5 => self.run(order, start, 5, &mut visit),
                6 => self.run(order, start, 6, &mut visit),
                7 => self.run(order, start, 7, &mut visit),
                _ => self.run(order, start, length, &mut visit),
            }
            (first, start) = (first + count, start + count * length);
        }
    }

    #[inline(always)]
    fn run(
        &self,
        order: &[u16],
        start: usize,
        length: usize,
        visit: &mut impl FnMut(usize, &[u32], &[f64]),
    ) {
        let Lines { indices, values, .. } = &self.sorted;
        if length == 0 {
            return order.iter().for_each(|&column| visit(usize::from(column), &[], &[]));
        }
        let mut values = values[if WEIGHTED { start } else { 0 }..].chunks_exact(length);
        for (&column, indices) in order.iter().zip(indices[start..].chunks_exact(length)) {
            prefetch(indices, 1024);
            let values = if WEIGHTED { values.next().unwrap_or_default() } else { &[] };
            visit(usize::from(column), indices, values);
        }
    }
}
