//! `tm score`.

use std::path::PathBuf;

use clap::Args;
use tm_run::{Error, Job, ScoreOptions};

use crate::groups::aggregation::AggregationArgs;
use crate::groups::read::ReadArgs;

/// Measure how far an estimate is from the true demands
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm score --truth demands.csv --estimate estimate.csv
  tm score --truth demands.csv --estimate estimate.npy --topology topology.csv --json
  tm score --truth demands.csv --estimate estimate.csv --nodes nodes.csv --by site --statistic p95")]
pub struct Score {
    /// The true demands
    #[arg(long, value_name = "FILE")]
    truth: PathBuf,

    /// The estimated demands
    #[arg(long, value_name = "FILE")]
    estimate: PathBuf,

    /// Name the nodes of a .npy file by this topology
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    /// Name the nodes of a .npy file by this routing
    #[arg(long, value_name = "FILE", conflicts_with = "topology")]
    routing: Option<PathBuf>,

    /// For --by site: node,site
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,

    #[command(flatten)]
    aggregation: AggregationArgs,

    /// Print JSON
    #[arg(long)]
    pub json: bool,

    #[command(flatten)]
    pub read: ReadArgs,
}

impl Score {
    pub fn run(&self, job: &mut Job) -> Result<tm_net::Score, Error> {
        let mut options = ScoreOptions::new(&self.truth, &self.estimate);
        options.network.topology.clone_from(&self.topology);
        options.network.routing.clone_from(&self.routing);
        options.network.nodes.clone_from(&self.nodes);
        options.aggregation = self.aggregation.aggregation();
        job.score(&options)
    }
}
