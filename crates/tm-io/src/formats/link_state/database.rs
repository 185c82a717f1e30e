//! What IS-IS and OSPF have in common: routers and LANs that list their neighbours, by area.

use std::net::IpAddr;

use foldhash::HashMap;
use tm_net::Area;

/// A router, or the pseudonode of a LAN.
pub(super) struct Vertex {
    pub(super) name: String,
    pub(super) is_lan: bool,
    pub(super) is_overloaded: bool,
    /// The line of its first record; `None` if only others mention it.
    pub(super) line: Option<usize>,
}

/// What one end says of a link.
#[derive(Clone, Default)]
pub(super) struct LinkState {
    pub(super) metric: u32,
    pub(super) address: Option<IpAddr>,
    pub(super) neighbor_address: Option<IpAddr>,
    pub(super) bandwidth: Option<f64>,
    pub(super) line: usize,
}

/// A neighbour that a vertex lists in an area.
pub(super) struct Adjacency {
    pub(super) area: usize,
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) state: LinkState,
}

/// One instance of a protocol.
#[derive(Default)]
pub(super) struct Database {
    pub(super) vertices: Vec<Vertex>,
    pub(super) adjacencies: Vec<Adjacency>,
    /// Without their links yet, and with vertices for nodes.
    pub(super) areas: Vec<Area>,
    /// Whether one circuit is as a rule listed in several areas, as at the two levels of IS-IS.
    pub(super) areas_overlap: bool,
    /// By name, and for a LAN also by area.
    numbers: HashMap<(String, Option<usize>), usize>,
}

impl Database {
    /// The number of the router called `name`, which is added if it is new.
    pub(super) fn router(&mut self, name: &str) -> usize {
        self.vertex(name, None)
    }

    /// The same for a LAN.
    pub(super) fn lan(&mut self, name: &str, area: usize) -> usize {
        self.vertex(name, Some(area))
    }

    fn vertex(&mut self, name: &str, lan_in: Option<usize>) -> usize {
        *self.numbers.entry((name.to_owned(), lan_in)).or_insert_with(|| {
            let is_lan = lan_in.is_some();
            self.vertices.push(Vertex {
                name: name.to_owned(),
                is_lan,
                is_overloaded: false,
                line: None,
            });
            self.vertices.len() - 1
        })
    }
}
