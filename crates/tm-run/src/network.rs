//! From files to a routed network. Every command gets its network here.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use tm_io::CompiledRouting;
use tm_net::{Loads, Network, NodeInfo, Role, Topology};
use tm_report::Stage;
use tm_report::words::count;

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
    /// The nodes' roles, sites and overload bits.
    pub nodes: Option<PathBuf>,
    /// Tunnels in place of any that the topology has, or `none`.
    pub tunnels: Option<PathBuf>,
    /// Which interface is on which link, for counters.
    pub interfaces: Option<PathBuf>,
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
    /// What the nodes file says of each node, and which are LANs; empty if nothing is known.
    pub nodes: Vec<NodeInfo>,
    /// The roles among that, with edge where none is stated; empty if none is.
    pub(crate) roles: Vec<Role>,
}

/// The role of each of `nodes`, with edge where none is stated; empty if none is.
pub fn roles_of(nodes: &[NodeInfo]) -> Vec<Role> {
    let any = nodes.iter().any(|node| node.role.is_some());
    nodes.iter().filter(|_| any).map(|node| node.role.unwrap_or_default()).collect()
}

impl Job {
    /// Reads the topology of `files` with all that shapes its routes, and does not route it.
    pub fn topology(&mut self, files: &NetworkFiles) -> Result<Topology, Error> {
        Ok(self.topology_with_nodes(files)?.0)
    }

    /// The same, with what is [known of its nodes](LoadedNetwork::nodes).
    pub(crate) fn topology_with_nodes(
        &mut self,
        files: &NetworkFiles,
    ) -> Result<(Topology, Vec<NodeInfo>), Error> {
        let path =
            files.topology.as_deref().ok_or_else(|| Error::Refused("give --topology".into()))?;
        let mut topology = self.reader.topology(path)?;
        if files.tunnels.is_none() && !topology.tunnels().is_empty() {
            let tunnels = count(topology.tunnels().len(), "tunnel");
            self.summary
                .say(&format!("took the model's {tunnels}; --tunnels none leaves them out"));
        }
        let nodes = self.complete(files, &mut topology)?;
        Ok((topology, nodes))
    }

    /// Adds to `topology` what the other files say.
    fn complete(
        &mut self,
        files: &NetworkFiles,
        topology: &mut Topology,
    ) -> Result<Vec<NodeInfo>, Error> {
        let tunnels = topology.take_tunnels();
        if let Some(path) = &files.interfaces {
            self.reader.interfaces(path, topology)?;
        }
        let stated = files.nodes.as_deref().map(|path| self.reader.nodes(path, topology));
        let mut nodes = stated.transpose()?.unwrap_or_default();
        for lan in (0..topology.nodes().len()).filter(|&node| topology.is_lan(node)) {
            nodes.resize(topology.nodes().len(), NodeInfo::default());
            (nodes[lan].role, nodes[lan].is_lan) = (Some(Role::Transit), true);
        }
        match files.tunnels.as_deref() {
            Some(path) if path == Path::new("none") => {}
            Some(path) => self.reader.tunnels(path, topology)?,
            None => tunnels.into_iter().try_for_each(|tunnel| topology.add_tunnel(tunnel))?,
        }
        Ok(nodes)
    }

    /// Reads and routes a network, if its routes fit in memory.
    pub fn network(&mut self, files: &NetworkFiles) -> Result<LoadedNetwork, Error> {
        let (network, topology, nodes) = match (&files.topology, &files.routing) {
            (Some(path), _) => {
                let (topology, nodes) = self.topology_with_nodes(files)?;
                (self.route(&topology, path)?, Some(topology), nodes)
            }
            (_, Some(path)) => match CompiledRouting::open(path)? {
                Some(compiled) => self.compiled_network(files, compiled, path)?,
                None => self.listed_network(files, path)?,
            },
            _ => return Err(Error::Refused("give --topology or --routing".into())),
        };
        self.summary.lap(Stage::Route);
        Ok(LoadedNetwork { network, topology, roles: roles_of(&nodes), nodes })
    }

    fn route(&mut self, topology: &Topology, path: &Path) -> Result<Network, Error> {
        self.summary.lap(Stage::Read);
        self.require_memory(Network::memory(self.cluster(), topology), "its routes")?;
        Network::from_topology_on(self.cluster(), topology).map_err(Error::unroutable(path))
    }

    /// The stored routes, unless the other files change the topology that they were made for.
    fn compiled_network(
        &mut self,
        files: &NetworkFiles,
        compiled: CompiledRouting,
        path: &Path,
    ) -> Result<Parts, Error> {
        let mut topology = compiled.topology().clone();
        let nodes = self.complete(files, &mut topology)?;
        if topology != *compiled.topology() {
            return Ok((self.route(&topology, path)?, Some(topology), nodes));
        }
        self.summary.lap(Stage::Read);
        self.require_memory(compiled.memory(self.cluster()), "its routes")?;
        Ok((compiled.load(self.cluster())?.1, Some(topology), nodes))
    }

    fn listed_network(&mut self, files: &NetworkFiles, path: &Path) -> Result<Parts, Error> {
        if files.tunnels.is_some() || files.interfaces.is_some() {
            return Err(Error::Refused(
                "--tunnels and --interfaces need a topology, and a routing table has none".into(),
            ));
        }
        let table = self.reader.routing(path)?;
        let nodes =
            files.nodes.as_deref().map(|path| self.reader.nodes_of_table(path, table.nodes()));
        let nodes = nodes.transpose()?.unwrap_or_default();
        let is_overloaded = nodes.iter().any(|node| node.overload == Some(true));
        self.summary.warn(
            is_overloaded.then(|| "overload does not change the routes of a routing table".into()),
        );
        self.summary.lap(Stage::Read);
        self.require_memory(table.memory(self.cluster()), "its routes")?;
        let network = Network::from_table_on(self.cluster(), &table);
        Ok((network.map_err(Error::unroutable(path))?, None, nodes))
    }
}

/// A network, its topology and its nodes.
type Parts = (Network, Option<Topology>, Vec<NodeInfo>);

impl LoadedNetwork {
    /// Takes away the rows of the tunnels that `loads` never measure, here and in the loads, which
    /// it returns. In a mesh they would far outnumber the links. Those with a `known` name stay.
    pub(crate) fn without_unread_tunnels(
        &mut self,
        loads: Loads,
        known: &HashSet<&str>,
    ) -> Result<Loads, Error> {
        let Some(topology) = &mut self.topology else { return Ok(loads) };
        let tunnels = topology.links().len()..self.network.layout().links();
        let is_kept = |row: &usize| {
            !tunnels.contains(row)
                || known.contains(&*self.network.layout().names()[*row])
                || (0..loads.intervals()).any(|k| loads.get(k, *row).is_some())
        };
        let kept: Vec<_> = (0..loads.rows()).filter(is_kept).collect();
        if kept.len() == loads.rows() {
            return Ok(loads);
        }
        let mut rows = tunnels.clone();
        for mut tunnel in topology.take_tunnels() {
            tunnel.has_counter = tunnel.has_counter
                && rows.next().is_some_and(|row| kept.binary_search(&row).is_ok());
            topology.add_tunnel(tunnel)?;
        }
        self.network = Network::from_topology_on(self.network.cluster(), topology)?;
        let mut fewer = Loads::new(kept.len());
        for time in loads.times() {
            let interval = fewer.add_interval(time.clone());
            kept.iter()
                .enumerate()
                .try_for_each(|(new, &old)| fewer.set(interval, new, loads.get(interval, old)))?;
        }
        Ok(fewer)
    }
}
