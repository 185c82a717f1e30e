//! The report: one HTML file with no script and no reference to anything outside itself.
//!
//! [`Report`] gathers what it needs while the intervals stream by, and each other module draws
//! one part of the page from that. Every table and picture has a fixed most of rows and marks, and
//! the links' panels take the room that is left, so the size does not follow the network's.

mod chart;
mod convergence;
mod decision;
mod demand_series;
mod demands;
mod failures;
mod fit;
mod heat_map;
mod inputs;
mod kept;
mod link_loads;
mod link_panel;
mod link_study;
mod map;
mod page;
mod statistics;
mod time_axis;
mod timeline;
mod verdict;
mod words;

use tm_core::{ColumnValues, vector};
use tm_net::{Error, Estimate};

use crate::findings::EventFindings;
use crate::summary::Summary;
use crate::trace::Trace;
use convergence::SolveRecord;
use demand_series::DemandSeries;
use failures::FailureAnalysis;
use fit::Fit;
pub use inputs::Inputs;
use kept::KeptMatrices;
use link_loads::LinkLoads;
use statistics::Statistics;
use timeline::FitSeries;

/// The share of the traffic that the ranges hold, unless the user asks for another.
const LEVEL: f64 = 0.9;

/// An HTML report in the making.
pub struct Report<'a> {
    trace: Trace,
    statistics: Statistics<'a>,
    kept: KeptMatrices,
}

impl<'a> Report<'a> {
    /// `trace` listens to the estimator's solves, and `level` is the share of the traffic that the
    /// ranges are to hold, by default 0.9.
    pub fn new(inputs: Inputs<'a>, trace: Trace, level: Option<f64>) -> Self {
        let intervals = inputs.loads.intervals();
        if intervals == 1 {
            trace.start();
        }
        let statistics = Statistics {
            inputs,
            level: level.unwrap_or(LEVEL),
            routers: DemandSeries::new(inputs.network.nodes(), intervals),
            sites: inputs.sites.map(|sites| DemandSeries::new(sites.nodes(), intervals)),
            busiest: (0.0, 0),
            contradictory: 0,
            links: LinkLoads::new(inputs),
            fit: Fit::default(),
            fit_series: FitSeries::default(),
            events: inputs
                .estimator
                .timeline()
                .map(|timeline| EventFindings::new(timeline, inputs.loads, &[])),
        };
        Self {
            trace,
            statistics,
            kept: KeptMatrices::new(intervals, inputs.network.operator().cols()),
        }
    }

    /// Takes the next interval's estimate.
    pub fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<(), Error> {
        let (statistics, demands) = (&mut self.statistics, estimate.to_dense());
        let total = vector::sum(&demands);
        if total > statistics.busiest.0 {
            statistics.busiest = (total, interval);
        }
        statistics.contradictory += usize::from(estimate.is_contradictory());
        let range = estimate.range(statistics.level)?;
        statistics.routers.add(
            interval,
            &demands,
            &[range.low().to_dense(), range.high().to_dense()],
        );
        if let Some((series, sites)) = statistics.sites.as_mut().zip(statistics.inputs.sites) {
            let range = sites.range(estimate, statistics.level)?;
            series.add(interval, &sites.add_up(&demands)?, &range);
        }
        let modelled = &estimate.solution().product;
        statistics.links.add(statistics.inputs, interval, modelled, &demands);
        statistics.fit.add(statistics.inputs, interval, modelled);
        statistics.fit_series.add(estimate.fit(), total);
        // Unexplained intervals are left out of the failures, unless there are no others.
        let is_unexplained = |k| {
            statistics
                .inputs
                .estimator
                .timeline()
                .is_some_and(|timeline| timeline.is_unexplained(k))
        };
        let is_doubtful = is_unexplained(interval)
            && !(0..statistics.inputs.loads.intervals()).all(is_unexplained);
        if FailureAnalysis::covers(statistics.inputs) && !is_doubtful {
            self.kept.add(interval, total, demands);
        }
        Ok(())
    }

    /// Shows these `events` in place of the timeline's own, to which the solves may have added.
    #[must_use]
    pub fn with_events(mut self, events: EventFindings<'a>) -> Self {
        self.statistics.events = Some(events);
        self
    }

    /// Fails each circuit, and gives the page with the certificate and warnings of `summary`.
    pub fn finish(mut self, summary: &Summary) -> Result<String, Error> {
        if let Some(events) = &mut self.statistics.events {
            (events.amount, events.time) = (words::metric, words::time);
        }
        let Inputs { loads, estimator, .. } = self.statistics.inputs;
        if loads.intervals() > 1 {
            // Intervals are solved side by side, so one is solved again to see its course.
            self.trace.start();
            estimator.interval(self.statistics.busiest.1)?;
        }
        let record = SolveRecord { summary, trace: &self.trace };
        let analysis = FailureAnalysis::new(&self.statistics, self.kept)?;
        page::page(&self.statistics, analysis.as_ref(), &record)
    }
}
