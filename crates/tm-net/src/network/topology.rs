//! Nodes and the directed links between them.

use tm_core::LinkEnds;

use crate::Error;
use crate::error::check_amount;
use crate::network::{ARROW, Nodes};

/// One direction of a circuit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node that sends.
    pub source: usize,
    /// The node that receives.
    pub target: usize,
    /// The routing metric, above zero.
    pub weight: f64,
    /// The most that it can carry, in the unit of the loads.
    pub capacity: Option<f64>,
    /// What tells it from parallel links. Both directions may share one name.
    pub name: Option<String>,
    /// The interfaces of the source that it leaves by; several for a bundle.
    pub source_interfaces: Vec<String>,
    /// The interfaces of the target that it arrives by.
    pub target_interfaces: Vec<String>,
}

impl Link {
    /// A link of weight 1, with no capacity and no name.
    pub fn new(source: usize, target: usize) -> Self {
        Self {
            source,
            target,
            weight: 1.0,
            capacity: None,
            name: None,
            source_interfaces: Vec::new(),
            target_interfaces: Vec::new(),
        }
    }

    /// The same link with this weight.
    #[must_use]
    pub fn with_weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// `load` as a share of the capacity, if there is one above zero.
    pub fn utilisation(&self, load: f64) -> Option<f64> {
        self.capacity.filter(|&capacity| capacity > 0.0).map(|capacity| load / capacity)
    }

    /// A key that ranks links with these loads: by utilisation, and below those with a capacity
    /// by load.
    pub fn fullness(&self, load: f64) -> f64 {
        self.utilisation(load).unwrap_or(-load.abs().recip())
    }

    /// The same link in the other direction.
    #[must_use]
    pub fn reversed(&self) -> Self {
        let mut link = Self { source: self.target, target: self.source, ..self.clone() };
        std::mem::swap(&mut link.source_interfaces, &mut link.target_interfaces);
        link
    }
}

/// A directed graph with routing weights. Parallel links and several components are allowed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Topology {
    nodes: Nodes,
    links: Vec<Link>,
    /// By node, up to the last node that has one.
    positions: Vec<Option<[f64; 2]>>,
}

impl Topology {
    /// An empty topology.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of the node called `name`, which is added if it is new.
    ///
    /// # Errors
    /// See [`Nodes::insert`].
    pub fn add_node(&mut self, name: &str) -> Result<usize, Error> {
        self.nodes.insert(name)
    }

    /// Adds a link and returns its number.
    ///
    /// # Errors
    /// An end that is no node, a loop, a weight that is not above zero or a negative capacity.
    pub fn add_link(&mut self, link: Link) -> Result<usize, Error> {
        let last = link.source.max(link.target);
        if last >= self.nodes.len() {
            return Err(Error::Invalid(format!("a link ends at node {last}, which is not there")));
        }
        let (source, target) = (&self.nodes.names()[link.source], &self.nodes.names()[link.target]);
        let name = format_args!("{source}{ARROW}{target}");
        if link.source == link.target {
            return Err(Error::Invalid(format!("link {name} joins a node to itself")));
        }
        if link.weight <= 0.0 {
            return Err(Error::Invalid(format!(
                "the weight of {name} is {}; a weight must be above zero",
                link.weight
            )));
        }
        check_amount(format_args!("the weight of {name}"), link.weight)?;
        if let Some(capacity) = link.capacity {
            check_amount(format_args!("the capacity of {name}"), capacity)?;
        }
        self.links.push(link);
        Ok(self.links.len() - 1)
    }

    /// Places a node on a map, as `[east, north]` in any unit; longitude and latitude as a rule.
    ///
    /// # Errors
    /// A node that is not there, or a coordinate that is not finite.
    pub fn set_position(&mut self, node: usize, position: [f64; 2]) -> Result<(), Error> {
        if node >= self.nodes.len() || !position.iter().all(|x| x.is_finite()) {
            return Err(Error::Invalid(format!("node {node} cannot be placed at {position:?}")));
        }
        self.positions.resize(self.positions.len().max(node + 1), None);
        self.positions[node] = Some(position);
        Ok(())
    }

    /// Where a node is on a map, if that is known.
    pub fn position(&self, node: usize) -> Option<[f64; 2]> {
        self.positions.get(node).copied().flatten()
    }

    /// The nodes.
    pub fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// The links, in the order in which they were added.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The source and target of each link, as [`Routes`](tm_core::Routes) take them.
    pub fn link_ends(&self) -> LinkEnds {
        self.links.iter().map(|link| (link.source as u32, link.target as u32)).collect()
    }
}
