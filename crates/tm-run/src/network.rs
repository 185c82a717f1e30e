//! From files to a routed network. Every command gets its network here.

use std::path::{Path, PathBuf};

use tm_io::CompiledRouting;
use tm_net::{Network, Nodes, Role, Topology};
use tm_report::Stage;

use crate::error::Error;
use crate::job::Job;

/// The files that describe a network: a topology or a routing, and what goes with it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct NetworkFiles {
    /// The links, to be routed.
    pub topology: Option<PathBuf>,
    /// Without a topology: a compiled routing, or a routing table.
    pub routing: Option<PathBuf>,
    /// The nodes' roles.
    pub nodes: Option<PathBuf>,
}

impl NetworkFiles {
    /// A topology and nothing else.
    pub fn of_topology(path: impl Into<PathBuf>) -> Self {
        Self { topology: Some(path.into()), ..Self::default() }
    }
}

/// A network with all that its files say of it.
#[non_exhaustive]
pub struct LoadedNetwork {
    /// The routes.
    pub network: Network,
    /// `None` for a routing table, which knows no graph.
    pub topology: Option<Topology>,
    /// By node; empty if none is stated.
    pub roles: Vec<Role>,
}

impl Job {
    /// Reads the topology of `files` with all that shapes its routes, and does not route it.
    pub fn topology(&mut self, files: &NetworkFiles) -> Result<Topology, Error> {
        let path =
            files.topology.as_deref().ok_or_else(|| Error::Refused("give --topology".into()))?;
        Ok(self.reader.topology(path)?)
    }

    /// Reads and routes a network, if its routes fit in memory.
    pub fn network(&mut self, files: &NetworkFiles) -> Result<LoadedNetwork, Error> {
        let (network, topology) = match (&files.topology, &files.routing) {
            (Some(path), _) => {
                let topology = self.topology(files)?;
                self.summary.lap(Stage::Read);
                self.require_memory(Network::memory(self.cluster(), &topology), "its routes")?;
                let network = Network::from_topology_on(self.cluster(), &topology);
                (network.map_err(Error::unroutable(path))?, Some(topology))
            }
            (_, Some(path)) => self.stored_network(path)?,
            _ => return Err(Error::Refused("give --topology or --routing".into())),
        };
        self.summary.lap(Stage::Route);
        let roles = self.roles(files, network.nodes())?;
        Ok(LoadedNetwork { network, topology, roles })
    }

    /// A compiled routing with its topology, or a routing table.
    fn stored_network(&mut self, path: &Path) -> Result<(Network, Option<Topology>), Error> {
        if let Some(compiled) = CompiledRouting::open(path)? {
            self.summary.lap(Stage::Read);
            self.require_memory(compiled.memory(self.cluster()), "its routes")?;
            let (topology, network) = compiled.load(self.cluster())?;
            return Ok((network, Some(topology)));
        }
        let table = self.reader.routing(path)?;
        self.summary.lap(Stage::Read);
        self.require_memory(table.memory(self.cluster()), "its routes")?;
        let network = Network::from_table_on(self.cluster(), &table);
        Ok((network.map_err(Error::unroutable(path))?, None))
    }

    fn roles(&mut self, files: &NetworkFiles, nodes: &Nodes) -> Result<Vec<Role>, Error> {
        let roles = files.nodes.as_deref().map(|path| self.reader.roles(path, nodes));
        Ok(roles.transpose()?.unwrap_or_default())
    }
}
