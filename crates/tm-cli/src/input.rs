//! The options that say where the input is and how to read it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use tm_io::Reader;
use tm_net::{Network, RoutingTable, Topology};

use crate::exit::Refusal;
use crate::summary::{Stage, Summary};

/// How to read files that do not say so themselves.
#[derive(Args, Default)]
pub(crate) struct ReadArgs {}

impl ReadArgs {
    pub(crate) fn reader(&self) -> Reader {
        Reader::new()
    }
}

/// Where the routes come from.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct NetworkArgs {
    /// The links, routed as OSPF does it: source,target[,weight][,capacity][,link]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) topology: Option<PathBuf>,

    /// Your own routes instead: link,source,target[,fraction]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) routing: Option<PathBuf>,
}

enum Source {
    Topology(Topology),
    Table(RoutingTable),
}

impl NetworkArgs {
    /// Reads and routes the network.
    pub(crate) fn network(&self, reader: &mut Reader, summary: &mut Summary) -> Result<Network> {
        let (path, source): (&Path, _) = match (&self.topology, &self.routing) {
            (Some(path), _) => (path, Source::Topology(reader.topology(path)?)),
            (_, Some(path)) => (path, Source::Table(reader.routing(path)?)),
            _ => return Err(Refusal("give --topology or --routing".into()).into()),
        };
        summary.lap(Stage::Read);
        let network = match &source {
            Source::Topology(topology) => Network::from_topology(topology),
            Source::Table(table) => Network::from_table(table),
        };
        summary.lap(Stage::Route);
        network.with_context(|| path.display().to_string())
    }
}
