//! Which demands each interval of a series can have, and on which routes.

use super::support::Support;

/// The routings of a series.
#[derive(Clone, Default)]
pub(crate) struct RoutingSeries<'a> {
    /// One for each routing that some interval has.
    pub(crate) supports: Vec<Support<'a>>,
    /// By interval, its place in `supports`.
    pub(crate) routing: Vec<usize>,
    /// By interval, whether a prior may learn from it: it has one routing, and that explains it.
    pub(crate) is_instructive: Vec<bool>,
}

impl<'a> RoutingSeries<'a> {
    /// One routing for so many `intervals`.
    pub(crate) fn steady(support: Support<'a>, intervals: usize) -> Self {
        Self {
            supports: vec![support],
            routing: vec![0; intervals],
            is_instructive: vec![true; intervals],
        }
    }

    /// Those of some intervals, which are numbered from 0 in it.
    pub(crate) fn within(&self, intervals: std::ops::Range<usize>) -> Self {
        Self {
            supports: self.supports.clone(),
            routing: self.routing[intervals.clone()].to_vec(),
            is_instructive: self.is_instructive[intervals].to_vec(),
        }
    }

    pub(crate) fn support(&self, interval: usize) -> Support<'a> {
        self.supports[self.routing[interval]]
    }

    /// Those of `intervals` that have this `routing`, and may be learned from.
    pub(crate) fn instructive(
        &self,
        routing: usize,
        intervals: std::ops::Range<usize>,
    ) -> Vec<usize> {
        intervals.filter(|&k| self.routing[k] == routing && self.is_instructive[k]).collect()
    }
}
