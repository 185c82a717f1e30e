//! The files that go with a topology, and the routing as a table.

use std::path::Path;

use tm_net::{Layout, Network, NodeInfo, Nodes, RoutingTable, Segment, Topology};

use crate::error::{Error, Fault, Parsed, listed};
use crate::formats::native::nodes::Others;
use crate::formats::{self, native};
use crate::names::{NodeFinder, RowFinder, split_pair};
use crate::reader::Reader;
use crate::write::CsvWriter;

impl Reader {
    /// Reads what is known of each node, and gives `topology` the LANs and overload bits among it.
    pub fn nodes(&mut self, path: &Path, topology: &mut Topology) -> Result<Vec<NodeInfo>, Error> {
        self.read_table(path, "node roles", |document| {
            let stated = native::nodes::read(document, topology.nodes(), Others::None)?;
            for (node, info) in stated.iter().enumerate() {
                info.overload.map_or(Ok(()), |bit| topology.set_overloaded(node, bit))?;
                if info.is_lan {
                    topology.set_lan(node)?;
                }
            }
            Ok(stated)
        })
    }

    /// As [`nodes`](Self::nodes), for the `nodes` of a routing table. The file may also list
    /// transit nodes, which such a table does not name.
    pub fn nodes_of_table(&mut self, path: &Path, nodes: &Nodes) -> Result<Vec<NodeInfo>, Error> {
        self.read_table(path, "node roles", |document| {
            native::nodes::read(document, nodes, Others::Transit)
        })
    }

    /// As [`nodes`](Self::nodes), for the `nodes` of some demands. The file may list any others.
    pub fn nodes_of_demands(&mut self, path: &Path, nodes: &Nodes) -> Result<Vec<NodeInfo>, Error> {
        self.read_table(path, "node roles", |document| {
            native::nodes::read(document, nodes, Others::Any)
        })
    }

    /// Reads tunnels from a table or a pyNTM model, in place of those that `topology` has.
    pub fn tunnels(&mut self, path: &Path, topology: &mut Topology) -> Result<(), Error> {
        topology.take_tunnels();
        self.read(path, |document| {
            if formats::is_pyntm(document) {
                return copy_tunnels(formats::of(document).topology(document)?, topology);
            }
            formats::require_table(document, "tunnels")?;
            native::tunnels::read(document, topology)
        })
    }

    /// Reads which interface of which device is on each link of `topology`, so that counters can
    /// be joined to it. A node that is called by an address takes its device's name.
    pub fn interfaces(&mut self, path: &Path, topology: &mut Topology) -> Result<(), Error> {
        self.read_table(path, "interfaces", |document| native::interfaces::read(document, topology))
    }
}

/// Gives `topology` the tunnels of `model`, whose nodes and links it has by the same names.
fn copy_tunnels(mut model: Topology, topology: &mut Topology) -> Parsed<()> {
    let tunnels = model.take_tunnels();
    let (theirs, ours) = (Layout::of_topology(&model)?, Layout::of_topology(topology)?);
    let (nodes, rows) = (NodeFinder::new(ours.nodes()), RowFinder::new(&ours));
    let node = |node: usize| nodes.require(&theirs.nodes().names()[node]);
    for mut tunnel in tunnels {
        (tunnel.source, tunnel.target) = (node(tunnel.source)?, node(tunnel.target)?);
        for segment in &mut tunnel.via {
            if let Segment::Link(link) = segment {
                *link = rows.require(&theirs.names()[*link])?;
            }
        }
        topology.add_tunnel(tunnel)?;
    }
    Ok(())
}

/// Writes the routing of `network` as native CSV, to standard output if `path` is `None`.
///
/// Where a path crosses a link more than once, a column `crossings` says so.
///
/// # Errors
/// A failed write.
pub fn write_routing(path: Option<&Path>, network: &Network) -> Result<(), Error> {
    let (nodes, links) = (network.nodes().names(), network.layout().names());
    let crossings = |share: f64| (share - RoutingTable::ROUNDING).ceil().max(1.0);
    // Only a tunnel goes in circles.
    let has_loops = network.routes().is_empty()
        && network.targets().any(|target| {
            network.shares_to(target).iter().flatten().any(|entry| crossings(entry.1) > 1.0)
        });
    let header = ["link", "source", "target", "fraction", "crossings"];
    let mut csv = CsvWriter::create(path, header.into_iter().take(4 + usize::from(has_loops)))?;
    for target in network.targets() {
        for (source, shares) in network.shares_to(target).into_iter().enumerate() {
            for (link, share) in shares {
                csv.text(&links[link])
                    .text(&nodes[source])
                    .text(&nodes[target])
                    .number(share.min(crossings(share)));
                if has_loops {
                    csv.number(crossings(share));
                }
                csv.end_row()?;
            }
        }
    }
    csv.finish()
}

/// The source and the target of the demand that is called `name`, as in `A->B`.
///
/// # Errors
/// No such pair of nodes.
pub fn find_demand(name: &str, nodes: &Nodes) -> Result<(usize, usize), Error> {
    let finder = NodeFinder::new(nodes);
    let ends = split_pair(name).ok_or_else(|| Fault::new("give a demand as A->B"));
    let pair =
        ends.and_then(|(source, target)| Ok((finder.require(source)?, finder.require(target)?)));
    pair.map_err(|fault| fault.in_file(Path::new(name)))
}

/// The number of the directed link, or of the tunnel with a counter, that is called `name`.
///
/// # Errors
/// No such link, or several.
pub fn find_link(name: &str, layout: &Layout) -> Result<usize, Error> {
    let rows = RowFinder::new(layout);
    let found = match rows.find(name.trim()) {
        [] => rows.require(name.trim()),
        &[row] if row < layout.links() => Ok(row),
        [_] => Err(Fault::new("this is a node's total, and a link is needed")),
        several => {
            let names = listed(several.iter().map(|&row| &layout.names()[row]));
            Err(Fault::new(format!("say which is meant: {names}")))
        }
    };
    found.map_err(|fault| fault.in_file(Path::new(name)))
}
