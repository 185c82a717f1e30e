//! The columns that tunnels replace, stored for the passes.

use std::collections::BTreeMap;

use tm_core::Routes;

use super::flow::Shares;
use crate::network::graph::Graph;

/// One demand's column, with the node totals. Most entries are 1, and those store no value.
pub(super) struct Column<'a> {
    ones: &'a [u32],
    others: &'a [(u32, f64)],
}

impl Column<'_> {
    #[inline]
    pub(super) fn dot(&self, y: &[f64]) -> f64 {
        // One sum alone would wait for each addition.
        let (fours, rest) = self.ones.as_chunks::<4>();
        let mut sums = [rest.iter().fold(0.0, |sum, &row| sum + y[row as usize]), 0.0, 0.0, 0.0];
        for rows in fours {
            sums = std::array::from_fn(|lane| sums[lane] + y[rows[lane] as usize]);
        }
        let ones = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        self.others.iter().fold(ones, |sum, &(row, share)| sum + share * y[row as usize])
    }

    /// In rising order of row.
    pub(super) fn entries(&self) -> Vec<(usize, f64)> {
        let all = self.ones.iter().map(|&row| (row, 1.0)).chain(self.others.iter().copied());
        let mut entries: Vec<_> = all.map(|(row, share)| (row as usize, share)).collect();
        entries.sort_unstable_by_key(|&(row, _)| row);
        entries
    }
}

/// The replaced columns of one target.
#[derive(Default, PartialEq)]
pub(super) struct Replaced {
    /// Each source in rising order, with its number of ones and of other entries.
    heads: Vec<[u32; 3]>,
    ones: Vec<u32>,
    others: Shares,
    /// The nodes that reach the target neither by a route nor by a tunnel.
    pub(super) cut_off: Vec<u32>,
}

impl Replaced {
    pub(super) fn new(graph: &Graph, routes: &Routes, columns: BTreeMap<usize, Shares>) -> Self {
        let cut_off =
            routes.unreachable().iter().filter(|&&node| !columns.contains_key(&(node as usize)));
        let mut own = Self { cut_off: cut_off.copied().collect(), ..Self::default() };
        for (source, shares) in columns {
            let totals = [source, graph.nodes() + routes.target()]
                .map(|total| ((graph.ends.len() + total) as u32, 1.0));
            let (ones, others): (Shares, Shares) =
                shares.into_iter().chain(totals).partition(|entry| entry.1 == 1.0);
            own.heads.push([source, ones.len(), others.len()].map(|number| number as u32));
            own.ones.extend(ones.iter().map(|entry| entry.0));
            own.others.extend(others);
        }
        own
    }

    pub(super) fn entries(&self) -> usize {
        self.ones.len() + self.others.len()
    }

    pub(super) fn sources(&self) -> impl ExactSizeIterator<Item = usize> {
        self.heads.iter().map(|head| head[0] as usize)
    }

    /// Each source with its column.
    #[inline]
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, Column<'_>)> {
        let (mut all_ones, mut all_others) = (&self.ones[..], &self.others[..]);
        self.heads.iter().map(move |&[source, count, other_count]| {
            let (ones, others);
            (ones, all_ones) = all_ones.split_at(count as usize);
            (others, all_others) = all_others.split_at(other_count as usize);
            (source as usize, Column { ones, others })
        })
    }

    /// Adds the columns times their `x` to `out`, with each entry other than 1 through `map`, and
    /// zeroes those x.
    #[inline]
    pub(super) fn scatter(&self, x: &mut [f64], out: &mut [f64], map: impl Fn(f64) -> f64) {
        for (source, column) in self.columns() {
            let demand = std::mem::take(&mut x[source]);
            column.ones.iter().for_each(|&row| out[row as usize] += demand);
            column.others.iter().for_each(|&(row, share)| out[row as usize] += demand * map(share));
        }
    }
}
