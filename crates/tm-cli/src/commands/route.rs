//! `tm route`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::args::network::route;
use crate::args::read::ReadArgs;
use crate::exit::Ending;
use crate::progress::Progress;
use crate::summary::Summary;
use crate::terminal::{count, say};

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
        let mut reader = self.read.reader();
        let topology = reader.topology(&self.topology)?;
        Summary::start().warn(reader.take_notes());
        let progress = Progress::start("routing");
        let network = route(&topology, &self.topology)?;
        progress.stage("writing");
        tm_io::write_compiled_routing(&self.output, &topology, &network)?;
        drop(progress);
        let (nodes, links) =
            (count(topology.nodes().len(), "node"), count(topology.links().len(), "link"));
        say(format_args!("stored the routes of {nodes} and {links} in {}", self.output.display()));
        Ok(Ending::Done)
    }
}
