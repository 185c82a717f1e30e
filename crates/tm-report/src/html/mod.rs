//! The report: one HTML file with no script and no reference to anything outside itself.
//!
//! [`Report`] gathers what it needs while the intervals stream by, and each other module draws
//! one part of the page from that. Every table and picture has a fixed most of rows and marks, so
//! the size does not follow the network's.

mod chart;
mod convergence;
mod demand_series;
mod demands;
mod failures;
mod fit;
mod heat_map;
mod inputs;
mod map;
mod page;
mod statistics;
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
use statistics::Statistics;
use timeline::FitSeries;

/// The share of the traffic that the ranges hold, unless the user asks for another.
const LEVEL: f64 = 0.9;
/// The busiest intervals are kept for the failures, up to about this many demands together.
const KEPT_DEMANDS: usize = 1 << 22;

/// An HTML report in the making.
pub struct Report<'a> {
    trace: Trace,
    statistics: Statistics<'a>,
    /// The total and the demands of the busiest intervals, busiest first.
    kept: Vec<(f64, Vec<f64>)>,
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
            means: vec![0.0; inputs.network.operator().cols()],
            busiest: (0.0, 0),
            contradictory: 0,
            series: DemandSeries::new(intervals, level.unwrap_or(LEVEL)),
            fit: Fit::default(),
            fit_series: FitSeries::default(),
            events: inputs
                .estimator
                .timeline()
                .map(|timeline| EventFindings::new(timeline, inputs.loads, &[])),
        };
        Self { trace, statistics, kept: Vec::new() }
    }

    /// Takes the next interval's estimate.
    pub fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<(), Error> {
        let (statistics, demands) = (&mut self.statistics, estimate.to_dense());
        let total = vector::sum(&demands);
        vector::add_scaled(
            &mut statistics.means,
            1.0 / statistics.inputs.loads.intervals() as f64,
            &demands,
        );
        if total > statistics.busiest.0 {
            statistics.busiest = (total, interval);
        }
        statistics.contradictory += usize::from(estimate.is_contradictory());
        statistics.series.add(interval, estimate, &demands)?;
        statistics.fit.add(statistics.inputs, interval, &estimate.solution().product, &demands);
        statistics.fit_series.add(estimate.fit());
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
            let room = (KEPT_DEMANDS / demands.len()).max(1);
            self.kept.insert(self.kept.partition_point(|kept| kept.0 >= total), (total, demands));
            self.kept.truncate(room);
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
        let kept: Vec<_> = self.kept.into_iter().map(|(_, demands)| demands).collect();
        let analysis = FailureAnalysis::new(self.statistics.inputs, &kept)?;
        Ok(page::page(&self.statistics, analysis.as_ref(), &record).into_string())
    }
}
