//! Where the routes come from.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use tm_io::{CompiledRouting, Reader};
use tm_net::{Network, Topology};

use crate::exit::Refusal;
use crate::summary::{Stage, Summary};
use crate::{cluster, memory};

/// Where the routes come from.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub(crate) struct NetworkArgs {
    /// The links, routed as OSPF does it: source,target[,weight][,capacity][,link]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) topology: Option<PathBuf>,

    /// Instead, a file from tm route, or your own routes: link,source,target[,fraction]
    #[arg(long, value_name = "FILE", verbatim_doc_comment)]
    pub(crate) routing: Option<PathBuf>,
}

/// Routes the topology that was read from `path`, if its routes fit in memory.
pub(crate) fn route(topology: &Topology, path: &Path) -> Result<Network> {
    memory::require(Network::memory(cluster::get(), topology), "its routes")?;
    Network::from_topology_on(cluster::get(), topology).with_context(|| path.display().to_string())
}

impl NetworkArgs {
    /// Reads and routes the network, and gives its topology too if it has one.
    pub(crate) fn read(
        &self,
        reader: &mut Reader,
        summary: &mut Summary,
    ) -> Result<(Network, Option<Topology>)> {
        let routed = match (&self.topology, &self.routing) {
            (Some(path), _) => {
                let topology = reader.topology(path)?;
                summary.lap(Stage::Read);
                (route(&topology, path)?, Some(topology))
            }
            (_, Some(path)) => match CompiledRouting::open(path)? {
                Some(compiled) => {
                    summary.lap(Stage::Read);
                    memory::require(compiled.memory(cluster::get()), "its routes")?;
                    compiled
                        .load(cluster::get())
                        .map(|(topology, network)| (network, Some(topology)))?
                }
                None => {
                    let table = reader.routing(path)?;
                    summary.lap(Stage::Read);
                    memory::require(table.memory(cluster::get()), "its routes")?;
                    (
                        Network::from_table_on(cluster::get(), &table)
                            .with_context(|| path.display().to_string())?,
                        None,
                    )
                }
            },
            _ => return Err(Refusal("give --topology or --routing".into()).into()),
        };
        summary.lap(Stage::Route);
        Ok(routed)
    }
}
