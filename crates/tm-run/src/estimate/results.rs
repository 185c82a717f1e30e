//! All that is made of the intervals as they are solved.

use std::ops::ControlFlow;
use std::path::PathBuf;

use tm_core::{Cluster, ColumnValues};
use tm_dual::Status;
use tm_io::Output;
use tm_net::{Estimate, Estimator, Misfit, Scrutiny, Sites, Timeline};
use tm_report::findings::EventFindings;
use tm_report::{Inputs, Report, Trace, findings};

use super::fitted_loads::FittedLoads;
use super::inputs::EstimateInputs;
use crate::aggregate::{Aggregation, Aggregator};
use crate::error::Error;
use crate::job::Job;
use crate::trace_file::TraceFile;

/// What an estimate gives beside its demands.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct EstimateOutputs {
    /// How the demands are summed up for the sink.
    pub aggregation: Aggregation,
    /// Ranges that hold the true demands for this share of the traffic.
    pub range: Option<f64>,
    /// A file for the loads that the demands cause.
    pub fitted_loads: Option<PathBuf>,
    /// A file for the HTML report.
    pub report: Option<PathBuf>,
    /// A file for the course of the solve, if there is one interval.
    pub trace: Option<PathBuf>,
    /// Whether the sink is to [get the report](DemandSink::report) too.
    pub report_to_sink: bool,
}

impl EstimateOutputs {
    pub(super) fn has_report(&self) -> bool {
        self.report.is_some() || self.report_to_sink
    }

    pub(super) fn check(&self, cluster: &Cluster) -> Result<(), Error> {
        let (has_range, is_shared) = (self.range.is_some(), !cluster.is_alone());
        let cause = if self.has_report() && is_shared {
            "--report needs all demands in one process; run it without mpirun"
        } else if has_range && self.aggregation.statistic.is_some() {
            "--range is for single intervals, and says nothing of a --statistic over them"
        } else if has_range && self.aggregation.by_site && is_shared {
            "--range with --by site needs all demands in one process; run it without mpirun"
        } else {
            return Ok(());
        };
        Err(Error::Refused(cause.into()))
    }
}

/// Takes the demand matrices of a series, in order.
pub trait DemandSink {
    /// What it has made of them in the end.
    type Output;

    /// Takes one matrix. `range` holds the low and the high end for each demand.
    fn write(
        &mut self,
        interval: usize,
        demands: &dyn ColumnValues,
        range: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<(), Error>;

    /// Takes the HTML report after the last matrix, if [`EstimateOutputs::report_to_sink`] asks for it.
    fn report(&mut self, _page: String) {}

    /// Called after the last.
    fn finish(self) -> Result<Self::Output, Error>;
}

/// Keeps each matrix in memory, without its range.
impl DemandSink for Vec<Vec<f64>> {
    type Output = Self;

    fn write(
        &mut self,
        _: usize,
        demands: &dyn ColumnValues,
        _: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<(), Error> {
        self.push(demands.to_dense());
        Ok(())
    }

    fn finish(self) -> Result<Self, Error> {
        Ok(self)
    }
}

pub(super) struct Results<'a, S> {
    inputs: &'a EstimateInputs,
    estimator: &'a Estimator<'a>,
    level: Option<f64>,
    aggregator: Aggregator,
    demands: S,
    fitted: Option<FittedLoads<'a>>,
    report: Option<Report<'a>>,
    report_file: Option<Output>,
    report_to_sink: bool,
    trace: Option<TraceFile>,
    /// The intervals that no demands fit, and the rows that conflict in the first of them.
    contradictory: Vec<usize>,
    conflicting: Vec<usize>,
    /// The intervals with a load that is missed beyond its noise: after a finished solve, and after
    /// one that was not to meet the loads or did not get so far.
    missed: [Vec<(usize, Misfit)>; 2],
    /// The pairs that the prior omits, in the first interval where that matters.
    omitted: Vec<usize>,
}

impl<'a, S: DemandSink> Results<'a, S> {
    /// Opens every file, so that none fails for its place after the solves.
    pub(super) fn create(
        job: &Job,
        inputs: &'a EstimateInputs,
        estimator: &'a Estimator<'a>,
        outputs: &EstimateOutputs,
        (aggregator, demands): (Aggregator, S),
        sites: Option<&'a Sites>,
        trace: &Trace,
    ) -> Result<Self, Error> {
        let (network, loads) = (&inputs.loaded.network, &inputs.loads);
        let fitted = |path| FittedLoads::create(path, network.layout(), loads, estimator);
        let report = || {
            let about = Inputs::new(network, inputs.loaded.topology.as_ref(), loads, estimator);
            let about = sites.map_or(about, |sites| about.with_sites(sites));
            Report::new(about, trace.clone(), outputs.range)
        };
        let trace_file = |path| TraceFile::create(path, trace);
        Ok(Self {
            inputs,
            estimator,
            level: outputs.range,
            aggregator,
            demands,
            fitted: job.side_file(outputs.fitted_loads.as_deref()).map(fitted).transpose()?,
            report: outputs.has_report().then(report),
            report_file: outputs
                .report
                .as_deref()
                .map(|path| Output::create(Some(path)))
                .transpose()?,
            report_to_sink: outputs.report_to_sink,
            trace: job.side_file(outputs.trace.as_deref()).map(trace_file).transpose()?,
            contradictory: Vec::new(),
            conflicting: Vec::new(),
            missed: Default::default(),
            omitted: Vec::new(),
        })
    }

    pub(super) fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<(), Error> {
        if self.contradictory.is_empty() {
            self.conflicting = estimate.conflicting_rows().to_vec();
        }
        if self.omitted.is_empty() {
            self.omitted = estimate.omitted_pairs().to_vec();
        }
        self.contradictory.extend(estimate.is_contradictory().then_some(interval));
        if !estimate.fit().is_good() {
            let is_finished =
                matches!(estimate.solution().status, Status::Optimal | Status::Infeasible);
            let is_excused = !is_finished || self.inputs.options.lambda.is_some();
            self.missed[usize::from(is_excused)].push((interval, estimate.fit().worst));
        }
        self.write(interval, estimate)?;
        if let Some(fitted) = &mut self.fitted {
            fitted.write(interval, &estimate.solution().product)?;
        }
        Ok(self.report.iter_mut().try_for_each(|report| report.add(interval, estimate))?)
    }

    fn write(&mut self, interval: usize, estimate: &Estimate) -> Result<(), Error> {
        let (aggregator, sink) = (&mut self.aggregator, &mut self.demands);
        match (self.level, aggregator.sites()) {
            (None, _) => aggregator.write(sink, interval, estimate, None),
            (Some(level), None) => {
                let range = estimate.range(level)?;
                aggregator.write(sink, interval, estimate, Some([&range.low(), &range.high()]))
            }
            (Some(level), Some(sites)) => {
                let [low, high] = sites.range(estimate, level)?;
                aggregator.write(sink, interval, estimate, Some([&low, &high]))
            }
        }
    }

    /// Completes the files, and tells the job's summary what was found.
    pub(super) fn finish(
        mut self,
        job: &mut Job,
        timeline: &Timeline,
        scrutiny: Scrutiny,
    ) -> Result<S::Output, Error> {
        let EstimateInputs { loaded, loads, options, .. } = self.inputs;
        let (layout, summary) = (loaded.network.layout(), &mut job.summary);
        self.aggregator.finish(&mut self.demands, summary)?;
        // The demands are safe before the report is drawn, unless their sink waits for it.
        let demands = match self.report_to_sink {
            true => ControlFlow::Continue(self.demands),
            false => ControlFlow::Break(self.demands.finish()?),
        };
        self.trace.map_or(Ok(()), TraceFile::finish)?;
        self.fitted.map_or(Ok(()), FittedLoads::finish)?;
        summary.warn(findings::omitted_demands(loaded.network.nodes(), &self.omitted));
        summary.warn(findings::contradictory_loads(
            layout,
            loads,
            &self.contradictory,
            &self.conflicting,
        ));
        findings::describe_estimate(self.estimator, layout, loads, options.noise, summary);
        let [mut unexplained, mut excused] = self.missed;
        // Where nothing is looked for, nothing is an event.
        if scrutiny == Scrutiny::Off {
            excused.append(&mut unexplained);
            excused.sort_by_key(|missed| missed.0);
        }
        let events = EventFindings::new(timeline, loads, &unexplained).with_missed(excused);
        events.describe(summary, "their demands are a rough fit, and teach the prior nothing");
        let mut page = String::new();
        if let Some(report) = self.report {
            job.monitor().stage("report");
            page = report.with_events(events).finish(&job.summary)?;
            job.monitor().pause();
        }
        if let Some(mut file) = self.report_file {
            file.put(page.as_bytes())?;
            file.finish()?;
        }
        match demands {
            ControlFlow::Break(output) => Ok(output),
            ControlFlow::Continue(mut sink) => {
                sink.report(page);
                sink.finish()
            }
        }
    }
}
