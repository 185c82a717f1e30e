//! `tm check`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_io::Output;
use tm_net::Noise;
use tm_report::words::printable;

use crate::args::changes::ChangeArgs;
use crate::args::counters::LoadArgs;
use crate::args::network::{DetailArgs, NetworkArgs};
use crate::args::read::ReadArgs;
use crate::args::values::parse_noise;
use crate::exit::{Ending, Refusal};
use crate::job;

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
pub(crate) struct Check {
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
    json: bool,

    /// Write here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

impl Check {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        let files = self.network.files(&self.details);
        let mut loaded = job.network(&files)?;
        let loads = job.loads(&self.loads.files(), &mut loaded)?;
        let findings = job.check(&loaded, &loads, &self.changes.source(), self.noise)?;
        if let Some(path) = &self.write_changes {
            let no_graph = || {
                Refusal(
                    "a routing table cannot be rerouted; --write-changes needs --topology".into(),
                )
            };
            let topology = loaded.topology.as_ref().ok_or_else(no_graph)?;
            tm_io::write_changes(Some(path), findings.changes(), topology, loads.times())?;
        }
        let text = match self.json {
            true => format!("{:#}\n", findings.json()),
            false => printable(&findings.text()),
        };
        let mut output = Output::create(self.output.as_deref())?;
        output.put(text.as_bytes())?;
        output.finish()?;
        Ok(Ending::Done)
    }
}
