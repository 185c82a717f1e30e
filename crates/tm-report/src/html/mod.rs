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
    /// How many intervals it has taken.
    added: usize,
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
            added: 0,
        }
    }

    /// Takes the next interval's estimate.
    ///
    /// # Errors
    /// An interval out of turn, an estimate of another network, or a level that is no share.
    pub fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<(), Error> {
        let Inputs { network, loads, .. } = self.statistics.inputs;
        if interval != self.added || interval >= loads.intervals() {
            return Err(Error::Mismatch(format!("interval {interval} is not the report's next")));
        } else if [estimate.count(), estimate.solution().product.len()]
            != [network.nodes().len().pow(2), loads.rows()]
        {
            return Err(Error::Mismatch(
                "the estimate is not of the report's whole network".into(),
            ));
        }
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
        self.added += 1;
        Ok(())
    }

    /// Shows these `events` in place of the timeline's own, to which the solves may have added.
    #[must_use]
    pub fn with_events(mut self, events: EventFindings<'a>) -> Self {
        self.statistics.events = Some(events);
        self
    }

    /// Fails each circuit, and gives the page with the certificate and warnings of `summary`.
    ///
    /// # Errors
    /// Intervals that have not been added.
    pub fn finish(mut self, summary: &Summary) -> Result<String, Error> {
        let Inputs { loads, estimator, .. } = self.statistics.inputs;
        if self.added < loads.intervals() {
            let (added, all) = (self.added, loads.intervals());
            return Err(Error::Mismatch(format!("the report has {added} of {all} intervals")));
        }
        if let Some(events) = &mut self.statistics.events {
            (events.amount, events.time) = (words::metric, words::time);
        }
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

#[cfg(test)]
mod tests {
    use tm_net::synthetic::Family;
    use tm_net::{EstimateOptions, Estimator, Network, Simulator};

    use super::*;

    #[test]
    fn intervals_out_of_turn_and_other_networks_are_refused() {
        let [(network, loads), (other, other_loads)] = [4, 5].map(|nodes| {
            let (topology, traffic) = Family::FlatUniform.generate_sparse(nodes, 5, 1).unwrap();
            let network = Network::from_topology(&topology).unwrap();
            let mut simulator = Simulator::new(&network);
            simulator.add(None, &traffic).unwrap();
            let loads = simulator.finish();
            (network, loads)
        });
        let options = EstimateOptions::default();
        let estimator = Estimator::new(&network, &loads, &options).unwrap();
        let foreign = Estimator::new(&other, &other_loads, &options).unwrap();
        let new =
            || Report::new(Inputs::new(&network, None, &loads, &estimator), Trace::default(), None);
        assert!(new().finish(&Summary::start()).is_err());

        let (mut report, estimate) = (new(), estimator.interval(0).unwrap());
        assert!(report.add(0, &foreign.interval(0).unwrap()).is_err());
        assert_eq!(
            [1, 0, 0, 1].map(|k| report.add(k, &estimate).is_ok()),
            [false, true, false, false]
        );
    }
}
