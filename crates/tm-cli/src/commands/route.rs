//! `tm route`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use tm_report::words::count;
use tm_run::NetworkFiles;

use crate::args::read::ReadArgs;
use crate::exit::Ending;
use crate::job;
use crate::terminal::say;

/// Store a topology's routes, for --routing to load faster than they are computed
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm route --topology topology.csv -o network.routes
  tm estimate --routing network.routes --loads loads.csv -o demands.npy")]
pub(crate) struct Route {
    /// The links, routed as OSPF does it
    #[arg(long, value_name = "FILE")]
    topology: PathBuf,

    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    read: ReadArgs,
}

impl Route {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        job.monitor().stage("routing");
        let loaded = job.network(&NetworkFiles::of_topology(&self.topology))?;
        let (network, topology) = (loaded.network, loaded.topology.context("no topology")?);
        job.warn_of_notes();
        job.monitor().stage("writing");
        tm_io::write_compiled_routing(&self.output, &topology, &network)?;
        job.monitor().pause();
        let (nodes, links) =
            (count(topology.nodes().len(), "node"), count(topology.links().len(), "link"));
        say(format_args!("stored the routes of {nodes} and {links} in {}", self.output.display()));
        Ok(Ending::Done)
    }
}
