//! `tm simulate`.

use std::path::PathBuf;

use clap::Args;
use tm_run::{ChangeSource, Error, Job, NamedLoads, SimulateOptions};

use crate::groups::network::{DetailArgs, NetworkArgs};
use crate::groups::output::OutputArgs;
use crate::groups::read::ReadArgs;
use crate::groups::scenario::ScenarioArgs;
use crate::values::parse_share;

/// Compute the link loads and node totals that demands cause
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm simulate --topology topology.csv --demands demands.csv -o loads.csv
  tm simulate --routing routing.csv --demands demands.npy --noise 2% --seed 7 --wide
  tm simulate --topology topology.csv --demands demands.csv --fail 'A<->B' --fail C --growth 30%")]
pub struct Simulate {
    #[command(flatten)]
    network: NetworkArgs,

    /// The demands: [time,]source,target,demand, or time and a column for each, or .npy
    #[arg(long, value_name = "FILE")]
    demands: PathBuf,

    #[command(flatten)]
    pub output: OutputArgs,

    /// Fail a circuit (A<->B or a link's name), a node or a group; repeat it for several at once
    #[arg(
        long,
        value_name = "NAME",
        conflicts_with = "routing",
        allow_hyphen_values = true,
        verbatim_doc_comment
    )]
    fail: Vec<String>,

    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Outages and new metrics over time: time,source,target,weight or time,node,weight, with down or up for a weight
    #[arg(long, value_name = "FILE", conflicts_with = "fail")]
    changes: Option<PathBuf>,

    /// Give each counter a normal error of this share of its load, such as 2%
    #[arg(long, default_value = "0", value_parser = parse_share)]
    noise: f64,

    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    pub read: ReadArgs,
}

impl Simulate {
    pub fn run(&self, job: &mut Job) -> Result<NamedLoads, Error> {
        let mut options =
            SimulateOptions::new(self.network.files(&self.details), self.demands.clone());
        options.fail.clone_from(&self.fail);
        options.scenario = self.scenario.scenario()?;
        options.changes = self.changes.as_deref().map_or(ChangeSource::None, ChangeSource::named);
        (options.noise, options.seed) = (self.noise, self.seed);
        job.simulate(&options)
    }
}
