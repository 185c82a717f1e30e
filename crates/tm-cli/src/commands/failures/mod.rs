//! `tm failures`.

mod results;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args, ValueEnum};
use tm_dual::Status;
use tm_net::Topology;
use tm_net::bounds::Bounder;
use tm_net::failures::{Failure, Rerouter};
use tm_report::Stage;
use tm_report::findings;
use tm_report::words::count;

use self::results::Results;
use crate::exit::Ending;
use crate::job;
use crate::terminal::say;
use tm_args::groups::bounds::BoundArgs;
use tm_args::groups::changes::ChangeArgs;
use tm_args::groups::network::DetailArgs;
use tm_args::groups::read::ReadArgs;
use tm_args::groups::scenario::{ScenarioArgs, unused_growth};

/// Find each link's worst load when a circuit, a node or a shared-risk group fails
#[derive(Args)]
#[command(group = ArgGroup::new("traffic").args(["demands", "loads"]).required(true).multiple(true))]
#[command(group = ArgGroup::new("bounding").args(["changes", "noise", "top", "self_traffic", "time_limit"]).multiple(true).requires("loads"))]
#[command(after_help = "\
Examples:
  tm failures --topology topology.csv --demands demands.csv -o worst.csv
  tm failures --topology topology.csv --demands demands.csv --each circuit,node --growth 30%
  tm failures --topology topology.csv --loads loads.csv --noise 2% --groups ducts.csv

With --loads alone, `worst` is a guarantee: no matrix that fits the loads gives more. With both
--demands and --loads, that guarantee stands in the column `bound`.")]
pub(crate) struct Failures {
    /// The links: source,target[,weight][,capacity][,link], or a router's IS-IS or OSPF database
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    topology: PathBuf,

    /// The demands to reroute, such as an estimate
    #[arg(long, value_name = "FILE")]
    demands: Option<PathBuf>,

    /// Measured loads, to bound the worst load over every matrix that fits them
    #[arg(long, value_name = "FILE")]
    loads: Option<PathBuf>,

    /// What fails, one at a time [default: circuit, and group with --groups]
    #[arg(long, value_name = "KINDS", value_enum, value_delimiter = ',')]
    #[arg(requires_if("group", "groups"))]
    each: Vec<Kind>,

    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Also write a row for each failure: the traffic cut off, and the fullest link that it raises
    #[arg(long, value_name = "FILE", requires = "demands")]
    by_failure: Option<PathBuf>,

    /// Also write the status, warnings and timings as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    #[command(flatten)]
    bound: BoundArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    #[value(alias = "circuits", alias = "link", alias = "links")]
    Circuit,
    #[value(alias = "nodes")]
    Node,
    #[value(alias = "groups")]
    Group,
}

impl Failures {
    pub(crate) fn run(self) -> Result<Ending> {
        let (start, mut job) = (Instant::now(), job::start(self.read.reader()));
        job.monitor().stage("routing");
        let (topology, nodes) =
            job.topology_with_nodes(&self.details.files(Some(&self.topology)))?;
        let rerouter =
            Rerouter::new(&topology).with_context(|| self.topology.display().to_string())?;
        let layout = rerouter.network().layout();
        job.summary.lap(Stage::Route);
        job.monitor().stage("reading");
        let failures = self.list(&topology, self.scenario.groups(&mut job.reader, &topology)?);
        let demands = self
            .demands
            .as_ref()
            .map(|path| self.scenario.demands(&mut job.reader, path, layout.nodes()));
        let demands = demands.transpose()?;
        let loads = self.loads.as_ref().map(|path| job.reader.loads(path, layout)).transpose()?;
        job.warn_of_notes();
        job.summary.warn(unused_growth(&nodes));
        job.summary.warn(findings::unrouted(
            rerouter.network(),
            "they are left out, even with nothing failed",
        ));
        let json = job::open_side_file(&job, &self.summary)?;
        job.summary.lap(Stage::Read);

        job.monitor().stage("failing");
        let sweep =
            demands.as_ref().map(|d| rerouter.sweep(&failures, d.matrices())).transpose()?;
        let mut guarantee = None;
        if let Some(loads) = &loads {
            job.monitor().stage("bounding");
            let options = self.bound.options(&job, &nodes);
            let parts = (rerouter.network(), Some(&topology), &nodes[..]);
            let timeline =
                job.timeline_for_bounds(parts, loads, &self.changes.source(), &options)?;
            let bounder = Bounder::on_timeline(&timeline, loads, &options)?;
            let found = guarantee.insert(rerouter.guarantee_with(&failures, &bounder)?);
            found.contradictory.retain(|&interval| !timeline.is_unexplained(interval));
            for load in found.links.iter_mut().flat_map(|p| [&mut p.normal, &mut p.worst]) {
                *load *= if load.is_finite() { self.scenario.factor() } else { 1.0 };
            }

            let warning = findings::loose_bounds(
                found.status,
                options.noise,
                &bounder,
                loads,
                &found.contradictory,
            );
            job.summary.warn(warning);
        }
        job.monitor().pause();
        job.summary.lap(Stage::Solve);

        let (sweep, guarantee) = (sweep.as_ref(), guarantee.as_ref());
        let peaks =
            sweep.map(|s| &s.links).or(guarantee.map(|g| &g.links)).context("no traffic")?;
        let times = demands.as_ref().map(|d| d.times()).or(loads.as_ref().map(|l| l.times()));
        let times = times.unwrap_or_default();
        let results = Results {
            topology: &topology,
            layout,
            failures: &failures,
            peaks,
            times,
            sweep,
            guarantee,
        };
        if let Some((path, sweep)) = self.by_failure.as_deref().zip(sweep) {
            results.write_failures(path, sweep)?;
        }
        results.write_links(self.output.as_deref())?;
        let size =
            format!("{} × {}", count(failures.len(), "failure"), count(times.len(), "interval"));
        say(format_args!("{size} in {:.2} s", start.elapsed().as_secs_f64()));
        results
            .verdict()
            .iter()
            .chain(job.summary.remarks())
            .for_each(|line| say(format_args!("  {line}")));
        job.summary.lap(Stage::Write);
        job.summary.detail("failures", failures.len());
        job::finish_bounds(job, guarantee.map_or(Status::Optimal, |found| found.status), json)
    }

    fn list(&self, topology: &Topology, groups: Vec<Failure>) -> Vec<Failure> {
        let mut failures = Vec::new();
        if self.each.is_empty() || self.each.contains(&Kind::Circuit) {
            failures.extend(Failure::circuits(topology));
        }
        if self.each.contains(&Kind::Node) {
            failures.extend(Failure::nodes(topology));
        }
        failures.extend(groups);
        failures
    }
}
