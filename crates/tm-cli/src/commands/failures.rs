//! `tm failures`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args, ValueEnum};
use tm_dual::Status;
use tm_io::Output;
use tm_net::bounds::Bounder;
use tm_net::failures::{Failure, Guarantee, Peak, Rerouter, Sweep};
use tm_net::{Layout, Topology};

use crate::exit::Ending;
use crate::input::ReadArgs;
use crate::progress::Progress;
use crate::scenario::{BoundArgs, ScenarioArgs, conclude};
use crate::summary::{Stage, Summary};
use crate::table::{Cell, Table};
use crate::terminal::{amount, count, say};

/// Find each link's worst load when a circuit, a node or a shared-risk group fails
#[derive(Args)]
#[command(group = ArgGroup::new("traffic").args(["demands", "loads"]).required(true).multiple(true))]
#[command(group = ArgGroup::new("bounding").args(["noise", "top", "self_traffic", "time_limit"]).multiple(true).requires("loads"))]
#[command(after_help = "\
Examples:
  tm failures --topology topology.csv --demands demands.csv -o worst.csv
  tm failures --topology topology.csv --demands demands.csv --each circuit,node --growth 30%
  tm failures --topology topology.csv --loads loads.csv --noise 2% --groups ducts.csv

With --loads alone, `worst` is a guarantee: no matrix that fits the loads gives more. With both
--demands and --loads, that guarantee stands in the column `bound`.")]
pub(crate) struct Failures {
    /// The links, routed as OSPF does it: source,target[,weight][,capacity][,link]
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

/// The results, with what it takes to name things in them.
struct Findings<'a> {
    topology: &'a Topology,
    layout: &'a Layout,
    failures: &'a [Failure],
    /// From the demands if there are any, else the guarantee's; with the labels of their intervals.
    peaks: &'a [Peak],
    times: &'a [Option<String>],
    sweep: Option<&'a Sweep>,
    guarantee: Option<&'a Guarantee>,
}

impl Failures {
    pub(crate) fn run(self) -> Result<Ending> {
        let (start, mut summary) = (Instant::now(), Summary::start());
        let progress = Progress::start("routing");
        let mut reader = self.read.reader();
        let topology = reader.topology(&self.topology)?;
        let rerouter =
            Rerouter::new(&topology).with_context(|| self.topology.display().to_string())?;
        let layout = rerouter.network().layout();
        summary.lap(Stage::Route);
        progress.stage("reading");
        let failures = self.list(&topology, self.scenario.groups(&mut reader, &topology)?);
        let demands = self
            .demands
            .as_ref()
            .map(|path| self.scenario.demands(&mut reader, path, layout.nodes()));
        let demands = demands.transpose()?;
        let loads = self.loads.as_ref().map(|path| reader.loads(path, layout)).transpose()?;
        progress.aside(|| {
            summary.warn(reader.take_notes().into_iter().chain(unrouted(rerouter.network())))
        });
        let json = self.summary.as_deref().map(|path| Output::create(Some(path))).transpose()?;
        summary.lap(Stage::Read);

        progress.stage("failing");
        let sweep =
            demands.as_ref().map(|d| rerouter.sweep(&failures, d.matrices())).transpose()?;
        let mut guarantee = None;
        if let Some(loads) = &loads {
            progress.stage("bounding");
            let options = self.bound.options();
            let found = guarantee.insert(rerouter.guarantee(&failures, loads, &options)?);
            for load in found.links.iter_mut().flat_map(|p| [&mut p.normal, &mut p.worst]) {
                *load *= if load.is_finite() { self.scenario.factor() } else { 1.0 };
            }
            let bounder = Bounder::new(rerouter.network(), loads, &options)?;
            let warning = self.bound.warnings(found.status, &bounder, loads, &found.contradictory);
            progress.aside(|| summary.warn(warning));
        }
        drop(progress);
        summary.lap(Stage::Solve);

        let (sweep, guarantee) = (sweep.as_ref(), guarantee.as_ref());
        let peaks =
            sweep.map(|s| &s.links).or(guarantee.map(|g| &g.links)).context("no traffic")?;
        let times = demands.as_ref().map(|d| d.times()).or(loads.as_ref().map(|l| l.times()));
        let times = times.unwrap_or_default();
        let findings = Findings {
            topology: &topology,
            layout,
            failures: &failures,
            peaks,
            times,
            sweep,
            guarantee,
        };
        if let Some((path, sweep)) = self.by_failure.as_deref().zip(sweep) {
            findings.write_failures(path, sweep)?;
        }
        findings.write_links(self.output.as_deref())?;
        let size =
            format!("{} × {}", count(failures.len(), "failure"), count(times.len(), "interval"));
        say(format_args!("{size} in {:.2} s", start.elapsed().as_secs_f64()));
        findings.verdict().iter().for_each(|line| say(format_args!("  {line}")));
        summary.lap(Stage::Write);
        summary.detail("failures", failures.len());
        conclude(summary, guarantee.map_or(Status::Optimal, |found| found.status), json)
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

fn unrouted(network: &tm_net::Network) -> Option<String> {
    let pairs: usize = (0..network.nodes().len()).map(|to| network.cut_off_from(to).len()).sum();
    let pairs = (pairs > 0).then(|| count(pairs, "pair"))?;
    Some(format!(
        "even with nothing failed there is no route for {pairs} of nodes; they are left out"
    ))
}

impl Findings<'_> {
    fn name(&self, failure: Option<usize>) -> &str {
        failure.map_or("", |failure| self.failures[failure].name())
    }

    fn write_links(&self, path: Option<&Path>) -> Result<()> {
        let (links, nodes) = (self.topology.links(), self.layout.nodes());
        let sized = links.iter().any(|link| link.capacity.is_some());
        let named = links
            .iter()
            .zip(self.layout.names())
            .any(|(link, name)| *name != nodes.pair_name(link.source, link.target));
        let timed = self.times.iter().any(Option::is_some);
        let both = self.sweep.is_some() && self.guarantee.is_some();
        let row = |number: usize| {
            let (link, peak) = (&links[number], self.peaks[number]);
            let cut_off = self.sweep.map(|s| peak.failure.map_or(0.0, |f| s.failures[f].cut_off));
            let bound = self.guarantee.map_or(peak, |guarantee| guarantee.links[number]);
            let exact = self.guarantee.map(|guarantee| guarantee.exact[number]);
            let time = self.times.get(peak.interval).and_then(Option::as_deref).unwrap_or_default();
            let columns = [
                (true, "source", Cell::Text(&nodes.names()[link.source])),
                (true, "target", Cell::Text(&nodes.names()[link.target])),
                (true, "normal", Cell::Number(Some(peak.normal))),
                (true, "worst", Cell::Number(Some(peak.worst))),
                (true, "failure", Cell::Text(self.name(peak.failure))),
                (sized, "capacity", Cell::Number(link.capacity)),
                (sized, "utilisation", Cell::Share(link.utilisation(peak.worst))),
                (cut_off.is_some(), "cut_off", Cell::Number(cut_off)),
                (both, "bound", Cell::Number(Some(bound.worst))),
                (both, "bound_failure", Cell::Text(self.name(bound.failure))),
                (both && sized, "bound_utilisation", Cell::Share(link.utilisation(bound.worst))),
                (exact.is_some(), "exact", Cell::yes_or_no(exact == Some(true))),
                (timed, "time", Cell::Time(time)),
                (named, "link", Cell::Text(&self.layout.names()[number])),
            ];
            columns.into_iter().filter(|column| column.0)
        };
        let mut table = Table::create(path, &row(0).map(|column| column.1).collect::<Vec<_>>())?;
        for (number, (link, peak)) in links.iter().zip(self.peaks).enumerate() {
            let cells: Vec<_> = row(number).map(|column| column.2).collect();
            table.row(link.fullness(peak.worst), &cells)?;
        }
        table.finish()
    }

    fn write_failures(&self, path: &Path, sweep: &Sweep) -> Result<()> {
        let header =
            ["failure", "cut_off", "stranded", "overloaded", "link", "load", "utilisation"];
        let mut table = Table::create(Some(path), &header)?;
        for (failure, impact) in self.failures.iter().zip(&sweep.failures) {
            let busiest = impact.busiest;
            let cells = [
                Cell::Text(failure.name()),
                Cell::Number(Some(impact.cut_off)),
                Cell::Number(Some(impact.stranded)),
                Cell::Number(Some(impact.overloaded as f64)),
                Cell::Text(busiest.map_or("", |(link, _)| &self.layout.names()[link])),
                Cell::Number(busiest.map(|(_, load)| load)),
                Cell::Share(
                    busiest.and_then(|(link, load)| self.topology.links()[link].utilisation(load)),
                ),
            ];
            table.row(0.0, &cells)?;
        }
        table.finish()
    }

    fn verdict(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(sweep) = self.sweep {
            lines.push(self.fullest(
                &sweep.links,
                "reaches",
                ["no link is over capacity", "over capacity"],
            ));
            let stranded = |failure: &usize| sweep.failures[*failure].stranded;
            let cutting: Vec<_> = (0..self.failures.len()).filter(|f| stranded(f) > 0.0).collect();
            if let Some(worst) =
                cutting.iter().rev().max_by(|a, b| stranded(a).total_cmp(&stranded(b)))
            {
                lines.push(format!(
                    "traffic between working nodes is cut off by {}, most of all by {}: {}",
                    count(cutting.len(), "failure"),
                    self.name(Some(*worst)),
                    amount(stranded(worst))
                ));
            }
        }
        if let Some(guarantee) = self.guarantee {
            let fullest = self.fullest(
                &guarantee.links,
                "could reach",
                ["no link can overflow", "not proved safe"],
            );
            lines.push(format!("over all matrices that fit, {fullest}"));
            if guarantee.status == Status::Optimal && !guarantee.exact.contains(&true) {
                lines.push("these bounds are quick ones; --top K makes the K fullest exact".into());
            }
        }
        lines
    }

    fn fullest(&self, peaks: &[Peak], reaches: &str, [none, over]: [&str; 2]) -> String {
        let links = self.topology.links();
        let fullness = |link: &usize| links[*link].fullness(peaks[*link].worst);
        let link =
            (0..links.len()).rev().max_by(|a, b| fullness(a).total_cmp(&fullness(b))).unwrap_or(0);
        let (name, Peak { worst, failure, .. }) = (&self.layout.names()[link], peaks[link]);
        let cause = failure
            .map_or("with nothing failed".into(), |_| format!("when {} fails", self.name(failure)));
        match links[link].utilisation(worst) {
            _ if worst.is_infinite() => format!("{name} has no bound {cause}: measure more loads"),
            None => format!("the busiest link, {name}, {reaches} {} {cause}", amount(worst)),
            Some(utilisation) => {
                let tally = match (0..links.len()).filter(|link| fullness(link) > 1.0).count() {
                    0 => none.into(),
                    some => format!("{} {over}", count(some, "link")),
                };
                format!(
                    "the fullest link, {name}, {reaches} {:.0}% {cause}; {tally}",
                    100.0 * utilisation
                )
            }
        }
    }
}
