//! `tm bounds`.

use std::path::PathBuf;

use clap::Args;
use tm_dual::Status;
use tm_run::{BoundSink, Error, Job};

use crate::groups::bounds::BoundArgs;
use crate::groups::changes::ChangeArgs;
use crate::groups::counters::LoadArgs;
use crate::groups::network::{DetailArgs, NetworkArgs};
use crate::groups::read::ReadArgs;

/// Find the least and the most that each demand can be, given the loads
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm bounds --topology topology.csv --loads loads.csv -o bounds.csv
  tm bounds --topology topology.csv --loads loads.csv --noise 2% --top 20 --time-limit 60

Every matrix that fits the loads lies within the bounds. Exact bounds are the tightest such;
the others are quick, and looser. With --top, a column says which are exact.")]
pub struct Bounds {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Also write the status, warnings and timings as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    #[command(flatten)]
    pub bound: BoundArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    pub read: ReadArgs,
}

impl Bounds {
    pub fn run(&self, job: &mut Job, sink: &mut dyn BoundSink) -> Result<Status, Error> {
        let files =
            (&self.network.files(&self.details), &self.loads.files(), &self.changes.source());
        job.bounds(files, |job, nodes| self.bound.options(job, nodes), sink)
    }
}
