//! The largest demands through time, with their ranges.

use tm_core::ColumnValues;
use tm_core::vector::largest;
use tm_net::{Error, Estimate};

/// The demands that are followed through time: this many of the first interval's largest.
const FOLLOWED: usize = 1 << 14;
/// A longer series is averaged down to this many points.
const POINTS: usize = 168;

/// The low end of a range, the estimate and the high end.
pub(super) type Band = [f64; 3];

pub(super) struct DemandSeries {
    pub(super) level: f64,
    pub(super) intervals: usize,
    /// In rising order.
    followed: Vec<usize>,
    /// For each point in time, how many intervals it holds, and their sum for each demand.
    points: Vec<(f64, Vec<Band>)>,
}

impl DemandSeries {
    pub(super) fn new(intervals: usize, level: f64) -> Self {
        Self { level, intervals, followed: Vec::new(), points: Vec::new() }
    }

    pub(super) fn add(
        &mut self,
        interval: usize,
        estimate: &Estimate,
        demands: &[f64],
    ) -> Result<(), Error> {
        if self.points.is_empty() {
            self.followed = largest(demands, FOLLOWED);
            self.followed.sort_unstable();
            self.points =
                vec![(0.0, vec![[0.0; 3]; self.followed.len()]); self.intervals.min(POINTS)];
        }
        let range = estimate.range(self.level)?;
        let (low, high) = (range.low().to_dense(), range.high().to_dense());
        let (count, sums) =
            &mut self.points[interval * self.intervals.min(POINTS) / self.intervals];
        *count += 1.0;
        for (sum, &pair) in sums.iter_mut().zip(&self.followed) {
            *sum = [sum[0] + low[pair], sum[1] + demands[pair], sum[2] + high[pair]];
        }
        Ok(())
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
