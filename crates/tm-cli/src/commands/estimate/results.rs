//! All that `tm estimate` makes of the intervals as they are solved.

use anyhow::Result;
use tm_io::CsvWriter;
use tm_net::{Estimate, Noise};

use crate::findings::{self, among_intervals};
use crate::output::{DemandOutput, FittedLoads, side_file};
use crate::progress::Progress;
use crate::report::{Report, Subject};
use crate::summary::Summary;
use crate::terminal::conflict;
use crate::trace::Trace;

pub(super) struct Results<'a> {
    subject: Subject<'a>,
    level: Option<f64>,
    demands: DemandOutput<'a>,
    fitted: Option<FittedLoads<'a>>,
    report: Option<Report<'a>>,
    trace: (Trace, Option<CsvWriter>),
    /// The intervals that no demands fit, and the rows that conflict in the first of them.
    contradictory: Vec<usize>,
    conflicting: Vec<usize>,
}

impl<'a> Results<'a> {
    /// Opens every file, so that none fails for its place after the solves.
    pub(super) fn create(
        args: &super::Estimate,
        subject: Subject<'a>,
        trace: Trace,
    ) -> Result<Self> {
        let Subject { network, loads, estimator, .. } = subject;
        let fitted = |path| FittedLoads::create(path, network.layout(), loads, estimator.audit());
        let report = |path| Report::create(path, subject, trace.clone(), args.range);
        Ok(Self {
            subject,
            level: args.range,
            demands: DemandOutput::create(
                &args.output,
                network.nodes(),
                loads.times(),
                estimator.self_traffic(),
            )?,
            fitted: side_file(&args.fitted_loads).map(fitted).transpose()?,
            report: args.report.as_deref().map(report).transpose()?,
            trace: (trace.clone(), trace.start_for(side_file(&args.solver.trace))?),
            contradictory: Vec::new(),
            conflicting: Vec::new(),
        })
    }

    pub(super) fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<()> {
        if self.contradictory.is_empty() {
            self.conflicting = estimate.conflicting_rows().to_vec();
        }
        self.contradictory.extend(estimate.is_contradictory().then_some(interval));
        match self.level.map(|level| estimate.range(level)).transpose()? {
            Some(range) => self.demands.write_with_range(
                interval,
                estimate,
                Some([&range.low(), &range.high()]),
            )?,
            None => self.demands.write(interval, estimate)?,
        }
        if let Some(fitted) = &mut self.fitted {
            fitted.write(interval, &estimate.solution().product)?;
        }
        self.report.iter_mut().try_for_each(|report| report.add(interval, estimate))
    }

    /// Completes the files, and tells `summary` what was found. `noise` is what the user stated.
    pub(super) fn finish(self, noise: Noise, summary: &mut Summary) -> Result<()> {
        let (Subject { network, loads, estimator, .. }, (trace, checks)) =
            (self.subject, self.trace);
        self.demands.finish()?;
        trace.write(checks)?;
        self.fitted.map_or(Ok(()), FittedLoads::finish)?;
        if !self.contradictory.is_empty() {
            let name = |&row: &usize| network.layout().names()[row].clone();
            let cause = (!self.conflicting.is_empty())
                .then(|| format!(": {}", conflict("load", &self.conflicting, name)));
            summary.warn([format!(
                "the loads contradict each other, the routing or what is known of the demands{}{}; the result is the best fit, and `tm check` may tell why",
                among_intervals(loads, &self.contradictory),
                cause.unwrap_or_default()
            )]);
        }
        findings::report(estimator, network.layout(), loads, noise, summary);
        self.report.map_or(Ok(()), |report| {
            let _progress = Progress::start("report");
            report.finish(summary)
        })
    }
}
