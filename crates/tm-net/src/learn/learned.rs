//! What was learned, and the prior that it gives an interval.

use std::ops::Range;
use std::sync::Arc;

use tm_core::Sweeper;

use super::Totals;
use crate::Basis;
use crate::fit::Belief;
use crate::prior::{PriorMatrix, Shape};
use crate::readings::Readings;
use crate::support::Support;

/// A prior for each span of a series.
pub(crate) struct Learned {
    pub(super) spans: Vec<Span>,
    pub(crate) basis: Basis,
    /// The divergence of the fitted means from their guesses, relative to the traffic.
    pub(crate) misfit: f64,
    /// Within a span, a demand follows its nodes' totals to this power.
    pub(super) growth: f64,
}

pub(super) struct Span {
    pub(super) intervals: Range<usize>,
    pub(super) means: Arc<[f64]>,
    pub(super) totals: Totals,
    pub(super) mobility: Option<Arc<[f64]>>,
    pub(super) misfit: f64,
}

impl Learned {
    /// The belief for one interval, whose `readings` have their gaps filled.
    pub(crate) fn belief<'a>(
        &self,
        support: Support<'a>,
        interval: usize,
        readings: &Readings,
    ) -> Belief<'a> {
        let span = &self.spans[self.spans.partition_point(|span| span.intervals.end <= interval)];
        let layout = support.network.layout();
        let now = Totals::in_loads(layout, &readings.loads);
        let (sources, targets) = now.growth_from(&span.totals, self.growth);
        let shape = Shape::Learned { matrix: span.means.clone(), sources, targets };
        let mut prior = PriorMatrix::new(support, shape);
        prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        let mut belief = Belief::new(prior);
        belief.mobility.clone_from(&span.mobility);
        belief
    }
}
