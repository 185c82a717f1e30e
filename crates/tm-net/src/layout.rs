//! What can be measured on a network, and what each measurement is called.

use foldhash::{HashMap, HashMapExt};

use crate::{ARROW, Error, Nodes, OUTSIDE, RoutingTable, Topology};

/// What one row of the loads measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Row {
    /// The traffic on the link with this number.
    Link(usize),
    /// All that enters the network at this node, `*->A`.
    Ingress(usize),
    /// All that leaves the network at this node, `A->*`.
    Egress(usize),
}

/// The rows of a network's loads: every link, then every ingress total, then every egress total.
///
/// A link is called by its own name if no other link shares that, else `A->B`
/// if it is the only link from A to B, else `A->B#name`, or `A->B#1`, `A->B#2`
/// and so on if it has no name.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    nodes: Nodes,
    names: Vec<String>,
    /// The (source, target) of each link; empty for a routing table, which knows no graph.
    ends: Vec<(usize, usize)>,
    /// The rows that answer to each name, aliases included.
    rows: HashMap<String, Vec<usize>>,
}

impl Layout {
    /// The rows of a topology.
    ///
    /// # Errors
    /// Two links that cannot be told apart by name.
    pub fn of_topology(topology: &Topology) -> Result<Self, Error> {
        let nodes = topology.nodes();
        let mut aliases: HashMap<String, Vec<usize>> =
            HashMap::with_capacity(topology.links().len() + 2 * nodes.len());
        let mut names = Vec::new();
        for (row, link) in topology.links().iter().enumerate() {
            names.push(nodes.pair_name(link.source, link.target));
            aliases.entry(names[row].clone()).or_default().push(row);
        }
        let twins = |name: &str| {
            Error::Invalid(format!("two links are both {name}; give each its own name"))
        };
        // Most links are alone between their nodes and have no name, and need nothing more.
        let mut choices = Vec::new();
        for (row, link) in topology.links().iter().enumerate() {
            let (pair, parallel) = (&names[row], &aliases[&names[row]]);
            if link.name.is_some() || parallel.len() > 1 {
                let number = || (parallel.partition_point(|&other| other <= row)).to_string();
                let full = format!("{pair}#{}", link.name.clone().unwrap_or_else(number));
                choices.push((row, link.name.clone().filter(|name| name != pair), full));
            }
        }
        for (row, own, full) in &choices {
            for alias in own.iter().chain([full]) {
                aliases.entry(alias.clone()).or_default().push(*row);
            }
        }
        for (row, own, full) in choices {
            let is_unique = |name: &&String| aliases[*name].len() == 1;
            let unique = own.iter().chain([&names[row], &full]).find(is_unique).cloned();
            names[row] = unique.ok_or_else(|| twins(&full))?;
        }
        if let Some(name) = names.iter().find(|&name| aliases[name].len() > 1) {
            return Err(twins(name));
        }
        let ends = topology.links().iter().map(|link| (link.source, link.target)).collect();
        Ok(Self { nodes: nodes.clone(), names, ends, rows: aliases }.with_totals())
    }

    /// The rows of a routing table.
    pub fn of_table(table: &RoutingTable) -> Self {
        let names = table.links().to_vec();
        let rows = names.iter().enumerate().map(|(row, name)| (name.clone(), vec![row])).collect();
        Self { nodes: table.nodes().clone(), names, ends: Vec::new(), rows }.with_totals()
    }

    fn with_totals(mut self) -> Self {
        let ingress = self.nodes.names().iter().map(|node| format!("{OUTSIDE}{ARROW}{node}"));
        let egress = self.nodes.names().iter().map(|node| format!("{node}{ARROW}{OUTSIDE}"));
        for name in ingress.chain(egress) {
            self.rows.entry(name.clone()).or_default().push(self.names.len());
            self.names.push(name);
        }
        self
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.names.len()
    }

    /// The number of links, which are the first rows.
    pub fn links(&self) -> usize {
        self.names.len() - 2 * self.nodes.len()
    }

    /// The name of each row.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The source and target of a link, if the network came from a topology.
    pub fn ends(&self, link: usize) -> Option<(usize, usize)> {
        self.ends.get(link).copied()
    }

    /// The rows that answer to `name`: none if it is unknown, several if it is
    /// shared, as `A->B` is by parallel links.
    pub fn find(&self, name: &str) -> &[usize] {
        self.rows.get(name).map_or(&[], Vec::as_slice)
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
