//! What enters a node against what leaves it, by the loads as they were read.

use crate::measure::Loads;
use crate::network::{Layout, Row};

/// For each node, its rows with +1 for those that enter and −1 for those that leave.
pub(super) struct Conservation<'a> {
    loads: &'a Loads,
    terms: Vec<Vec<(usize, f64)>>,
}

impl<'a> Conservation<'a> {
    pub(super) fn new(layout: &Layout, loads: &'a Loads) -> Self {
        let mut terms = vec![Vec::new(); layout.nodes().len()];
        for row in 0..layout.rows() {
            match (layout.row(row), layout.ends(row)) {
                (Row::Ingress(node), _) => terms[node].push((row, 1.0)),
                (Row::Egress(node), _) => terms[node].push((row, -1.0)),
                (_, Some((source, target))) => {
                    terms[source].push((row, -1.0));
                    terms[target].push((row, 1.0));
                }
                _ => {}
            }
        }
        Self { loads, terms }
    }

    /// The rows at a node: its links, then its two totals.
    pub(super) fn rows(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        self.terms[node].iter().map(|term| term.0)
    }

    /// What enters less what leaves, in standard deviations at a noise level of 1, with the rows
    /// that are `taken_as_zero` left out. `None` if another row is missing.
    pub(super) fn imbalance(
        &self,
        interval: usize,
        node: usize,
        taken_as_zero: impl Fn(usize) -> bool,
    ) -> Option<f64> {
        let (mut sum, mut squares) = (0.0, 0.0);
        for &(row, sign) in self.terms[node].iter().filter(|term| !taken_as_zero(term.0)) {
            let load = self.loads.get(interval, row)?;
            (sum, squares) = (sum + sign * load, squares + load * load);
        }
        Some(if squares > 0.0 { sum / squares.sqrt() } else { 0.0 })
    }
}

/// The root mean square of some values; `None` of none.
pub(super) fn root_mean_square(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x * x, n + 1.0));
    (count > 0.0).then(|| f64::sqrt(sum / count))
}
