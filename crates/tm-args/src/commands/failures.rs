//! `tm failures`.

use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use tm_net::Statistic;
use tm_run::{Error, FailureKind, FailureOptions, FailureResults, Job};

use crate::groups::bounds::BoundArgs;
use crate::groups::changes::ChangeArgs;
use crate::groups::network::{DetailArgs, NetworkArgs};
use crate::groups::read::ReadArgs;
use crate::groups::scenario::ScenarioArgs;

/// Find each link's worst load when a circuit, a node or a shared-risk group fails
#[derive(Args)]
#[command(group = ArgGroup::new("traffic").args(["demands", "loads"]).required(true).multiple(true))]
#[command(group = ArgGroup::new("bounding").args(["changes", "noise", "top", "self_traffic", "time_limit"]).multiple(true).requires("loads"))]
#[command(after_help = "\
Examples:
  tm failures --topology topology.csv --demands demands.csv -o worst.csv
  tm failures --topology topology.csv --demands demands.csv --each circuit,node --growth 30%
  tm failures --topology topology.csv --demands demands.csv --statistic p95 --threshold 80%
  tm failures --topology topology.csv --demands demands.csv --explain 'A->B'
  tm failures --topology today.csv --demands demands.csv --against plan.csv
  tm failures --topology topology.csv --loads loads.csv --noise 2% --groups ducts.csv

With --loads alone, `worst` is a guarantee: no matrix that fits the loads gives more. With both
--demands and --loads, that guarantee stands in the column `bound`.")]
pub struct Failures {
    #[command(flatten)]
    network: NetworkArgs,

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

    /// Take this of each load over time: max, mean, busy-hour, or a percentile such as p95 [default: max]
    #[arg(long, value_name = "NAME")]
    statistic: Option<Statistic>,

    /// List only the links that pass this utilisation, such as 80%, with the capacity that would do
    #[arg(long, value_name = "PERCENT", value_parser = parse_threshold)]
    threshold: Option<f64>,

    /// List the demands on this link instead, intact and under its worst failure
    #[arg(long, value_name = "LINK", allow_hyphen_values = true)]
    explain: Option<String>,

    /// Set another topology beside this one, link by link
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,

    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Also write a row for each failure: the traffic cut off, and the fullest link that it raises
    #[arg(long, value_name = "FILE", requires = "demands", conflicts_with = "against")]
    pub by_failure: Option<PathBuf>,

    /// Also write the status, warnings and timings as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    #[command(flatten)]
    bound: BoundArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    pub read: ReadArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    #[value(alias = "circuits", alias = "link", alias = "links")]
    Circuit,
    #[value(alias = "nodes")]
    Node,
    #[value(alias = "groups")]
    Group,
    None,
}

/// Reads `80%` or `0.8`. A bare number above 1 is refused, since it might be a percentage.
fn parse_threshold(text: &str) -> Result<f64, String> {
    let percent = text.trim().strip_suffix('%');
    match percent.unwrap_or(text).trim().parse::<f64>() {
        Ok(number) if percent.is_some() && number > 0.0 && number <= 1e9 => Ok(number / 100.0),
        Ok(number) if percent.is_none() && number > 0.0 && number <= 1.0 => Ok(number),
        _ => Err("give a utilisation above zero, such as 80%".into()),
    }
}

impl Failures {
    pub fn run(&self, job: &mut Job) -> Result<FailureResults, Error> {
        let kind = |kind: &Kind| match kind {
            Kind::Circuit => FailureKind::Circuit,
            Kind::Node => FailureKind::Node,
            Kind::Group => FailureKind::Group,
            Kind::None => FailureKind::None,
        };
        let mut options = FailureOptions::default();
        options.network = self.network.files(&self.details);
        options.demands.clone_from(&self.demands);
        options.loads.clone_from(&self.loads);
        options.each = self.each.iter().map(kind).collect();
        options.scenario = self.scenario.scenario()?;
        (options.statistic, options.threshold) = (self.statistic, self.threshold);
        options.explain.clone_from(&self.explain);
        options.against.clone_from(&self.against);
        options.changes = self.changes.source();
        let results = job.failures(&options, |job, nodes| self.bound.options(job, nodes))?;
        if self.by_failure.is_some() && results.by_failure.is_none() {
            return Err(Error::Refused(
                "under a routing table nothing fails, so there is no --by-failure".into(),
            ));
        }
        Ok(results)
    }
}
