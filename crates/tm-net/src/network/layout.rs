//! What can be measured on a network, and what each measurement is called.

use tm_core::LinkEnds;

use crate::Error;
use crate::network::name_index::NameIndex;
use crate::network::{ARROW, Nodes, OUTSIDE, RoutingTable, Topology, Tunnel};

/// What one row of the loads measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Row {
    /// The traffic on the link with this number. Tunnels with a counter are numbered after the links.
    Link(usize),
    /// All that enters the network at this node, `*->A`.
    Ingress(usize),
    /// All that leaves the network at this node, `A->*`.
    Egress(usize),
}

/// The rows of a network's loads: every link, then every tunnel that has a counter, then every
/// ingress total, then every egress total.
///
/// A link is called by its own name if no other link shares that, else `A->B`
/// if it is the only link from A to B, else `A->B#name`, or `A->B#1`, `A->B#2`
/// and so on if it has no name.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    nodes: Nodes,
    names: Vec<String>,
    /// The (source, target) of each link; empty for a routing table, which knows no graph.
    ends: LinkEnds,
    /// The rows that answer to each name, aliases included.
    rows: NameIndex,
}

impl Layout {
    /// The rows of a topology.
    ///
    /// # Errors
    /// Two links that cannot be told apart by name.
    pub fn of_topology(topology: &Topology) -> Result<Self, Error> {
        let (nodes, links) = (topology.nodes(), topology.links());
        let pairs = links.iter().map(|link| nodes.pair_name(link.source, link.target));
        let tunnels = topology.counted_tunnels().map(|tunnel| tunnel.name.clone());
        let mut names = with_totals(pairs.chain(tunnels), nodes);
        let mut rows = NameIndex::new(names.iter().enumerate());
        // Most links are alone between their nodes and have no name, and need nothing more.
        let mut choices = Vec::new();
        for (row, link) in links.iter().enumerate() {
            let (pair, parallel) = (&names[row], rows.find(&names[row]));
            if link.name.is_some() || parallel.len() > 1 {
                let number = || (parallel.partition_point(|&other| other <= row)).to_string();
                let full = format!("{pair}#{}", link.name.clone().unwrap_or_else(number));
                choices.push((row, link.name.clone().filter(|name| name != pair), full));
            }
        }
        if !choices.is_empty() {
            let aliases = choices
                .iter()
                .flat_map(|(row, own, full)| own.iter().chain([full]).map(|alias| (*row, alias)));
            rows = NameIndex::new(names.iter().enumerate().chain(aliases));
            let twins = |name: &str| {
                Error::Invalid(format!("two links are both {name}; give each its own name"))
            };
            let is_unique = |name: &&String| rows.find(name).len() == 1;
            for (row, own, full) in choices {
                let unique = own.iter().chain([&names[row], &full]).find(is_unique).cloned();
                names[row] = unique.ok_or_else(|| twins(&full))?;
            }
            if let Some(name) = names[..links.len()].iter().find(|name| !is_unique(name)) {
                return Err(twins(name));
            }
        }
        if let Some(Tunnel { name, .. }) =
            topology.counted_tunnels().find(|t| rows.find(&t.name).len() > 1)
        {
            return Err(Error::Invalid(format!(
                "tunnel {name} has the name of a link or another tunnel"
            )));
        }

        Ok(Self {
            nodes: nodes.clone(),
            names,
            ends: topology.link_ends()[..links.len()].into(),
            rows,
        })
    }

    /// The rows of a routing table.
    pub fn of_table(table: &RoutingTable) -> Self {
        let names = with_totals(table.links().iter().cloned(), table.nodes());
        let rows = NameIndex::new(names.iter().enumerate());
        Self { nodes: table.nodes().clone(), names, ends: LinkEnds::default(), rows }
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.names.len()
    }

    /// The number of links and of tunnels with a counter, which are the first rows.
    pub fn links(&self) -> usize {
        self.names.len() - 2 * self.nodes.len()
    }

    /// The name of each row.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The source and target of a link, if the network came from a topology; `None` for a tunnel.
    pub fn ends(&self, link: usize) -> Option<(usize, usize)> {
        self.ends.get(link).map(|&(source, target)| (source as usize, target as usize))
    }

    /// The rows that answer to `name`: none if it is unknown, several if it is
    /// shared, as `A->B` is by parallel links.
    pub fn find(&self, name: &str) -> &[usize] {
        self.rows.find(name)
    }

    /// The number of a row.
    pub fn index(&self, row: Row) -> usize {
        match row {
            Row::Link(link) => link,
            Row::Ingress(node) => self.links() + node,
            Row::Egress(node) => self.links() + self.nodes.len() + node,
        }
    }

    /// What the row with this number measures.
    pub fn row(&self, index: usize) -> Row {
        match index.checked_sub(self.links()) {
            None => Row::Link(index),
            Some(node) if node < self.nodes.len() => Row::Ingress(node),
            Some(total) => Row::Egress(total - self.nodes.len()),
        }
    }
}

/// The names of `links`, and after them those of the totals of `nodes`.
fn with_totals(links: impl Iterator<Item = String>, nodes: &Nodes) -> Vec<String> {
    let ingress = nodes.names().iter().map(|node| format!("{OUTSIDE}{ARROW}{node}"));
    let egress = nodes.names().iter().map(|node| format!("{node}{ARROW}{OUTSIDE}"));
    links.chain(ingress).chain(egress).collect()
}
