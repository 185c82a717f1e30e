//! Each link's worst load when something fails, and what a planner asks next.

mod against;
mod explain;
mod listed;
mod options;
mod study;
mod tables;
mod traffic;
mod verdict;

use std::path::Path;

use tm_dual::Status;
use tm_net::bounds::BoundOptions;
use tm_net::{NodeInfo, Topology};
use tm_report::Stage;
use tm_report::words::count;

use self::explain::{Worst, explain};
pub use self::options::{FailureKind, FailureOptions, FailureResults};
use self::study::Study;
use self::traffic::Traffic;
use crate::error::Error;
use crate::job::Job;

impl Job {
    /// Fails each circuit, node or group in turn, and finds what the links then carry. If there
    /// are loads, `bounds` is asked how far to go with them, given what is stated of the nodes.
    pub fn failures(
        &mut self,
        options: &FailureOptions,
        bounds: impl FnOnce(&Self, &[NodeInfo]) -> BoundOptions,
    ) -> Result<FailureResults, Error> {
        options.check()?;
        self.monitor().stage("routing");
        let files = &options.network;
        let results = if let Some(path) = &files.topology {
            let (topology, stated) = self.topology_with_nodes(files)?;
            self.fail_topology(options, path, (&topology, &stated), bounds)?
        } else {
            let loaded = self.network(files)?;
            match files.routing.as_deref().zip(loaded.topology.as_ref()) {
                Some((path, topology)) => {
                    self.fail_topology(options, path, (topology, &loaded.nodes), bounds)?
                }
                None => listed::run(self, options, &loaded)?,
            }
        };
        self.monitor().pause();
        self.summary.lap(Stage::Solve);
        self.summary.detail("failures", results.failures);
        self.summary.detail("status", results.status.name());
        Ok(results)
    }

    /// Says the verdict on `results`, once they are shown.
    #[doc(hidden)]
    pub fn say_failure_verdict(&self, results: &FailureResults) {
        let size = [count(results.failures, "failure"), count(results.intervals, "interval")];
        let seconds = self.started.elapsed().as_secs_f64();
        self.summary.say(&format!("{} in {seconds:.2} s", size.join(" × ")));
        self.summary.remarks().iter().for_each(|line| self.summary.say(&format!("  {line}")));
    }

    fn fail_topology(
        &mut self,
        options: &FailureOptions,
        path: &Path,
        (topology, stated): (&Topology, &[NodeInfo]),
        bounds: impl FnOnce(&Self, &[NodeInfo]) -> BoundOptions,
    ) -> Result<FailureResults, Error> {
        let read = |path| {
            against::read(self, path, &options.network, (topology, stated))
                .map_err(against::of_plan(path))
        };
        let other_topology = options.against.as_deref().map(read).transpose()?;
        let mut own = Study::new(self, options, path, topology)?;
        let other = options.against.as_deref().zip(other_topology.as_ref());
        let other = other.map(|(path, topology)| {
            Study::new(self, options, path, topology).map_err(against::of_plan(path))
        });
        let mut other = other.transpose()?;
        let link = options.explain.as_ref().map(|name| explained_link(name, &own)).transpose()?;
        self.summary.lap(Stage::Route);

        self.monitor().stage("reading");
        let (nodes, others) = (topology.nodes(), other_topology.as_ref().map(Topology::nodes));
        let read = |path| Traffic::read(self, path, options, (nodes, stated), others);
        let traffic = options.demands.as_deref().map(read).transpose()?;
        let read = |path| self.reader.loads_of(path, own.layout(), Some(topology));
        let loads = options.loads.as_deref().map(read).transpose()?;
        self.warn_of_notes();
        self.summary.lap(Stage::Read);

        if let Some(traffic) = &traffic {
            for study in [&mut own].into_iter().chain(&mut other) {
                study.reroute(self, traffic, options.threshold)?;
            }
        }
        if let Some(loads) = &loads {
            let growth = match &traffic {
                Some(traffic) => traffic.growth.clone(),
                None => self.growth(&options.scenario, nodes, stated)?,
            };
            let bounds = bounds(self, stated);
            own.bound(self, (&options.changes, &bounds), (loads, stated), &growth)?;
        }

        let times = traffic.as_ref().map(Traffic::times).or(loads.as_ref().map(|l| l.times()));
        let times = times.unwrap_or_default();
        let table = if let Some((link, traffic)) = link.zip(traffic.as_ref()) {
            let failure = own.peaks()[link].failure;
            let after = failure.map(|f| own.rerouter.after(&own.failures[f])).transpose()?;
            let worst =
                after.as_ref().map_or(Worst::Intact, |net| Worst::Under(own.name(failure), net));
            explain(self, traffic, (own.rerouter.network(), link), &worst)?
        } else if let Some(other) = &other {
            for study in [&own, other] {
                for line in verdict::lines(study, options) {
                    self.summary.remark(format!("{}: {line}", study.path.display()));
                }
            }
            against::table([&own, other], options)
        } else {
            verdict::lines(&own, options).into_iter().for_each(|line| self.summary.remark(line));
            tables::links(&own, options, times)
        };
        Ok(FailureResults {
            table,
            by_failure: own.sweep.as_ref().map(|sweep| tables::failures(&own, sweep)),
            status: own.guarantee.as_ref().map_or(Status::Optimal, |found| found.status),
            failures: own.failures.len(),
            intervals: times.len(),
        })
    }
}

fn explained_link(name: &str, study: &Study) -> Result<usize, Error> {
    let link = tm_io::find_link(name, study.layout())?;
    let tunnel = || Error::Refused(format!("{name} is a tunnel, and --explain takes a link"));
    (link < study.topology.links().len()).then_some(link).ok_or_else(tunnel)
}
