//! Some rows of an operator, for their Gram matrix and its adjoint.

use std::ops::Range;

use rayon::prelude::*;

use crate::routing::{ABSENT, Onward};
use crate::{Explicit, Operator, RoutingOperator};

/// The most numbers in the bands of a Gram matrix that are built at one time: 512 MB.
const MOST_IN_BANDS: usize = 1 << 26;
/// Each band follows all routes again, so more than these gain nothing.
const MOST_BANDS_AT_ONCE: usize = 4;

/// Asked now and then during long work, which is given up once it says yes.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// The matrix B of some rows of an operator, numbered from 0 in their order.
///
/// Over routes its methods cost about as much as B has entries, and store none of them. Any other
/// operator is written out, and costs the square of each column's length. They run on all cores
/// with the same bits on any number, and involve no other rank.
pub struct RowSubset<'a> {
    operator: &'a dyn Operator,
    columns: Columns<'a>,
    rows: Vec<usize>,
    places: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Columns<'a> {
    Routes(&'a RoutingOperator),
    Stored(&'a dyn Explicit),
}

impl<'a> RowSubset<'a> {
    /// The rows for which `is_chosen` holds. `None` if the operator has neither routes nor entries.
    pub fn new(operator: &'a dyn Operator, is_chosen: impl Fn(usize) -> bool) -> Option<Self> {
        let routes = operator.as_routing().map(Columns::Routes);
        let columns = routes.or_else(|| operator.explicit().map(Columns::Stored))?;
        let rows: Vec<_> = (0..operator.rows()).filter(|&row| is_chosen(row)).collect();
        let mut places = vec![ABSENT; operator.rows()];
        rows.iter().zip(0..).for_each(|(&row, place)| places[row] = place);
        Some(Self { operator, columns, rows, places })
    }

    /// The operator's number of each row.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The lower triangle of B·diag(x)·Bᵀ, row by row in a square. `None` if it was stopped.
    pub fn gram(&self, x: &[f64], stop: Stop) -> Option<Vec<f64>> {
        let size = self.rows.len();
        let mut gram = vec![0.0; size * size];
        self.add_gram(x, stop, |i, j, value| gram[i * size + j] += value)?;
        Some(gram)
    }

    /// bᵀMb for each column b of B. M is symmetric and stored whole. `None` if it was stopped.
    pub fn quadratic_forms(&self, matrix: &[f64], stop: Stop) -> Option<Vec<f64>> {
        let (size, width) = (self.rows.len(), self.operator.block_width());
        let mut forms = vec![0.0; self.operator.cols()];
        let blocks = forms.par_chunks_mut(width).enumerate();
        match self.columns {
            Columns::Routes(routing) => blocks.try_for_each_init(
                || Onward::new(routing, &self.places),
                |onward, (block, forms)| {
                    (!stop()).then(|| onward.quadratic_forms(block, matrix, size, forms))
                },
            ),
            Columns::Stored(stored) => blocks.try_for_each(|(block, forms)| {
                for (column, form) in (block * width..).zip(forms) {
                    let entries = self.entries(stored, column);
                    for (i, a) in entries.clone() {
                        *form +=
                            entries.clone().map(|(j, b)| a * b * matrix[i * size + j]).sum::<f64>();
                    }
                }
                (!stop()).then_some(())
            }),
        }?;
        Some(forms)
    }

    /// The bytes that building a Gram matrix of so many rows takes beside the matrix itself.
    pub(super) fn work_space(rows: usize) -> u64 {
        8 * rows.saturating_mul(rows).min(MOST_IN_BANDS) as u64
    }

    /// Calls `add(i, j, part)` with j ≤ i, at most twice for each entry of the Gram matrix.
    pub(super) fn add_gram(
        &self,
        x: &[f64],
        stop: Stop,
        mut add: impl FnMut(usize, usize, f64),
    ) -> Option<()> {
        let size = self.rows.len().max(1);
        let at_once = rayon::current_num_threads().min(MOST_BANDS_AT_ONCE);
        let height = (MOST_IN_BANDS / size).clamp(1, size).div_ceil(at_once);
        let firsts = (0..self.rows.len()).step_by(height);
        let bands: Vec<_> = firsts.map(|first| first..size.min(first + height)).collect();
        for bands in bands.chunks(at_once) {
            let halves: Option<Vec<_>> =
                bands.par_iter().map(|band| self.half(x, band, stop)).collect();
            for (band, half) in bands.iter().zip(halves?) {
                for (i, row) in band.clone().zip(half.chunks_exact(size)) {
                    for (j, &part) in row.iter().enumerate().filter(|(_, part)| **part != 0.0) {
                        add(i.max(j), i.min(j), if i == j { 2.0 * part } else { part });
                    }
                }
            }
        }
        Some(())
    }

    /// Some rows of an H for which the Gram matrix is H + Hᵀ.
    fn half(&self, x: &[f64], band: &Range<usize>, stop: Stop) -> Option<Vec<f64>> {
        let (size, width) = (self.rows.len(), self.operator.block_width());
        let mut half = vec![0.0; band.len() * size];
        let mut blocks = x.chunks(width).enumerate().take_while(|_| !stop());
        match self.columns {
            Columns::Routes(routing) => {
                let (mut onward, mut flow) = (Onward::new(routing, &self.places), vec![0.0; width]);
                for (block, x) in &mut blocks {
                    flow.copy_from_slice(x);
                    onward.add_gram(block, &mut flow, band, &mut half);
                }
            }
            Columns::Stored(stored) => {
                let columns = blocks.flat_map(|(block, x)| (block * width..).zip(x));
                for (column, x) in columns.filter(|(_, x)| **x != 0.0) {
                    let entries = self.entries(stored, column);
                    for (count, (i, a)) in
                        entries.clone().enumerate().filter(|(_, (i, _))| band.contains(i))
                    {
                        let row = &mut half[(i - band.start) * size..][..size];
                        row[i] += 0.5 * x * a * a;
                        entries.clone().take(count).for_each(|(j, b)| row[j] += x * a * b);
                    }
                }
            }
        }
        (!stop()).then_some(half)
    }

    fn entries<'s>(
        &'s self,
        stored: &'s dyn Explicit,
        column: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        let placed = stored.column(column).iter().map(|(row, value)| (self.places[row], value));
        placed.filter(|entry| entry.0 != ABSENT).map(|(place, value)| (place as usize, value))
    }
}
