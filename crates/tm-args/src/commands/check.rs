//! `tm check`.

use std::path::PathBuf;

use clap::Args;
use tm_net::Noise;
use tm_report::findings::CheckFindings;
use tm_run::{Error, Job};

use crate::groups::changes::ChangeArgs;
use crate::groups::counters::LoadArgs;
use crate::groups::network::{DetailArgs, NetworkArgs};
use crate::groups::read::ReadArgs;
use crate::values::parse_noise;

/// Tell what is wrong with the measurements, without estimating
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm check --topology topology.csv --loads loads.csv
  tm check --topology topology.csv --counters polls.csv --json
  tm check --topology topology.csv --loads loads.csv --write-changes changes.csv

What enters a node must leave it, so a wrong counter shows as an imbalance; this needs the node
totals *->A and A->*. Loads that balance and still do not fit the routes show wrong routing.
Outages, new metrics, core routers and uneven hashing are found and named.")]
pub struct Check {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    /// The least error to allow for in each counter, such as 2%
    #[arg(long, default_value = "auto", value_parser = parse_noise)]
    noise: Noise,

    /// Also write the outages and metrics that were found, to correct and pass back as --changes
    #[arg(long, value_name = "FILE")]
    write_changes: Option<PathBuf>,

    /// Write all findings as JSON
    #[arg(long)]
    pub json: bool,

    /// Write here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    pub read: ReadArgs,
}

impl Check {
    /// Checks, and gives what `tell` makes of the findings.
    pub fn run<T>(
        &self,
        job: &mut Job,
        tell: impl FnOnce(&CheckFindings) -> T,
    ) -> Result<T, Error> {
        let files =
            (&self.network.files(&self.details), &self.loads.files(), &self.changes.source());
        job.check(files, self.noise, self.write_changes.as_deref(), tell)
    }
}
