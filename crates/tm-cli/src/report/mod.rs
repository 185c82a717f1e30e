//! `--report`: one HTML file with no script and no reference to anything outside itself.
//!
//! [`Report`] gathers what it needs while the intervals stream by, and each other module draws
//! one part of the page from that. Every table and picture has a fixed most of rows and marks, so
//! the size does not follow the network's.

mod chart;
mod demands;
mod fit;
mod heat_map;
mod map;
mod outlook;
mod page;
mod proof;
mod verdict;
mod words;

use std::path::Path;

use anyhow::Result;
use tm_core::{ColumnValues, vector};
use tm_io::Output;
use tm_net::{Estimate, Estimator, Loads, Network, Topology};

use crate::summary::Summary;
use crate::trace::Trace;
use demands::Courses;
use fit::Fit;
use outlook::Outlook;
use proof::Proof;

/// The share of the traffic that the ranges hold, unless the user asks for another.
const LEVEL: f64 = 0.9;
/// The busiest intervals are kept for the failures, up to about this many demands together.
const KEPT_DEMANDS: usize = 1 << 22;

/// The inputs of an estimate.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) network: &'a Network,
    pub(crate) topology: Option<&'a Topology>,
    pub(crate) loads: &'a Loads,
    pub(crate) estimator: &'a Estimator<'a>,
}

/// A report in the making.
pub(crate) struct Report<'a> {
    output: Output,
    trace: Trace,
    facts: Facts<'a>,
    /// The total and the demands of the busiest intervals, busiest first.
    kept: Vec<(f64, Vec<f64>)>,
}

/// What is known once all intervals are in.
struct Facts<'a> {
    subject: Subject<'a>,
    /// The mean of each demand.
    means: Vec<f64>,
    /// The most traffic in one interval, and that interval.
    busiest: (f64, usize),
    /// How many intervals no matrix fits.
    contradictory: usize,
    courses: Courses,
    fit: Fit,
}

impl<'a> Report<'a> {
    /// Opens `path`, and with a single interval starts to record its solve.
    pub(crate) fn create(
        path: &Path,
        subject: Subject<'a>,
        trace: Trace,
        level: Option<f64>,
    ) -> Result<Self> {
        let intervals = subject.loads.intervals();
        if intervals == 1 {
            trace.start();
        }
        let facts = Facts {
            subject,
            means: vec![0.0; subject.network.operator().cols()],
            busiest: (0.0, 0),
            contradictory: 0,
            courses: Courses::new(intervals, level.unwrap_or(LEVEL)),
            fit: Fit::default(),
        };
        Ok(Self { output: Output::create(Some(path))?, trace, facts, kept: Vec::new() })
    }

    pub(crate) fn add(&mut self, interval: usize, estimate: &Estimate) -> Result<()> {
        let (facts, demands) = (&mut self.facts, estimate.to_dense());
        let total = vector::sum(&demands);
        vector::add_scaled(
            &mut facts.means,
            1.0 / facts.subject.loads.intervals() as f64,
            &demands,
        );
        if total > facts.busiest.0 {
            facts.busiest = (total, interval);
        }
        facts.contradictory += usize::from(estimate.is_contradictory());
        facts.courses.add(interval, estimate, &demands)?;
        facts.fit.add(facts.subject, interval, &estimate.solution().product);
        if Outlook::covers(facts.subject) {
            let room = (KEPT_DEMANDS / demands.len()).max(1);
            self.kept.insert(self.kept.partition_point(|kept| kept.0 >= total), (total, demands));
            self.kept.truncate(room);
        }
        Ok(())
    }

    /// Fails each circuit, and writes the page with the certificate and warnings of `summary`.
    pub(crate) fn finish(mut self, summary: &Summary) -> Result<()> {
        let Subject { loads, estimator, .. } = self.facts.subject;
        if loads.intervals() > 1 {
            // Intervals are solved side by side, so one is solved again to see its course.
            self.trace.start();
            estimator.interval(self.facts.busiest.1)?;
        }
        let proof = Proof::new(summary, &self.trace)?;
        let kept: Vec<_> = self.kept.into_iter().map(|(_, demands)| demands).collect();
        let outlook = Outlook::new(self.facts.subject, &kept)?;
        self.output
            .put(page::page(&self.facts, outlook.as_ref(), &proof).into_string().as_bytes())?;
        Ok(self.output.finish()?)
    }
}

impl Subject<'_> {
    fn link_name(&self, row: usize) -> &str {
        &self.network.layout().names()[row]
    }

    fn pair_name(&self, pair: usize) -> String {
        let nodes = self.network.nodes();
        nodes.pair_name(pair % nodes.len(), pair / nodes.len())
    }

    fn time(&self, interval: usize) -> Option<&str> {
        self.loads.times()[interval].as_deref()
    }
}
