//! The mean of each demand, and the largest through time with their ranges.

use tm_core::vector::{add_scaled, largest};
use tm_net::Nodes;

/// The demands that are followed through time: this many of the first interval's largest.
const FOLLOWED: usize = 1 << 14;
/// A longer series is averaged down to this many points.
const POINTS: usize = 168;

/// The low end of a range, the estimate and the high end.
pub(super) type Band = [f64; 3];

/// The demands between routers, or between sites.
pub(super) struct DemandSeries<'a> {
    pub(super) nodes: &'a Nodes,
    pub(super) means: Vec<f64>,
    pub(super) intervals: usize,
    /// In rising order.
    followed: Vec<usize>,
    /// For each point in time, how many intervals it holds, and their sum for each demand.
    points: Vec<(f64, Vec<Band>)>,
}

impl<'a> DemandSeries<'a> {
    pub(super) fn new(nodes: &'a Nodes, intervals: usize) -> Self {
        let means = vec![0.0; nodes.len().pow(2)];
        Self { nodes, means, intervals, followed: Vec::new(), points: Vec::new() }
    }

    pub(super) fn add(&mut self, interval: usize, demands: &[f64], [low, high]: &[Vec<f64>; 2]) {
        add_scaled(&mut self.means, 1.0 / self.intervals as f64, demands);
        if self.points.is_empty() {
            self.followed = largest(demands, FOLLOWED);
            self.followed.sort_unstable();
            self.points =
                vec![(0.0, vec![[0.0; 3]; self.followed.len()]); self.intervals.min(POINTS)];
        }
        let (count, sums) =
            &mut self.points[interval * self.intervals.min(POINTS) / self.intervals];
        *count += 1.0;
        for (sum, &pair) in sums.iter_mut().zip(&self.followed) {
            *sum = [sum[0] + low[pair], sum[1] + demands[pair], sum[2] + high[pair]];
        }
    }

    /// The `count` largest demands on average, largest first.
    pub(super) fn leading(&self, count: usize) -> Vec<usize> {
        largest(&self.means, count).into_iter().filter(|&pair| self.means[pair] > 0.0).collect()
    }

    pub(super) fn name(&self, pair: usize) -> String {
        self.nodes.pair_name(pair % self.nodes.len(), pair / self.nodes.len())
    }

    pub(super) fn course(&self, pair: usize) -> Option<Vec<Band>> {
        let place = self.followed.binary_search(&pair).ok()?;
        Some(self.points.iter().map(|(count, sums)| sums[place].map(|sum| sum / count)).collect())
    }

    /// The mean of a demand's band, if it was followed.
    pub(super) fn mean(&self, pair: usize) -> Option<Band> {
        let place = self.followed.binary_search(&pair).ok()?;
        let sum = |end: usize| self.points.iter().map(|(_, sums)| sums[place][end]).sum::<f64>();
        Some([0, 1, 2].map(|end| sum(end) / self.intervals as f64))
    }
}
