//! Nodes and the directed links between them.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;

use tm_core::LinkEnds;

use crate::Error;
use crate::error::check_amount;
use crate::network::{ARROW, Area, Nodes, Segment, Tunnel};

/// One direction of a circuit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node that sends.
    pub source: usize,
    /// The node that receives.
    pub target: usize,
    /// The routing metric: above zero, but zero out of a LAN.
    pub weight: f64,
    /// The most that it can carry, in the unit of the loads.
    pub capacity: Option<f64>,
    /// What tells it from parallel links. Both directions may share one name.
    pub name: Option<String>,
    /// The interfaces of the source that it leaves by; several for a bundle.
    pub source_interfaces: Vec<String>,
    /// The interfaces of the target that it arrives by.
    pub target_interfaces: Vec<String>,
    /// The address of the interface that it leaves by.
    pub source_address: Option<IpAddr>,
    /// The address of the interface that it arrives by.
    pub target_address: Option<IpAddr>,
    /// A link that is down keeps its row in the loads, and carries nothing.
    pub is_up: bool,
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
            source_address: None,
            target_address: None,
            is_up: true,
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
        std::mem::swap(&mut link.source_address, &mut link.target_address);
        link
    }
}

/// A directed graph with all that shapes its routes: weights, LANs, overloaded routers, areas and
/// tunnels. Parallel links and several components are allowed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Topology {
    nodes: Nodes,
    links: Vec<Link>,
    /// By node, up to the last node that has one.
    positions: Vec<Option<[f64; 2]>>,
    lans: BTreeSet<usize>,
    overloaded: BTreeSet<usize>,
    unusable_weight: Option<f64>,
    areas: Vec<Area>,
    tunnels: Arc<Vec<Tunnel>>,
}

impl Topology {
    /// 2²⁴ − 1: IS-IS leaves a link of this metric out of its shortest paths (RFC 5305).
    pub const ISIS_MAX_METRIC: f64 = 16_777_215.0;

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

    /// Gives a node another name.
    ///
    /// # Errors
    /// No such node, or a name that is bad or is another node's.
    pub fn rename_node(&mut self, node: usize, name: &str) -> Result<(), Error> {
        self.check_node(node)?;
        let mut nodes = Nodes::new();
        for (number, old) in self.nodes.names().iter().enumerate() {
            if nodes.insert(if number == node { name } else { old })? != number {
                return Err(Error::Invalid(format!("two nodes would be called {name}")));
            }
        }
        self.nodes = nodes;
        Ok(())
    }

    /// Adds a link and returns its number. One out of a LAN gets the weight 0.
    ///
    /// # Errors
    /// An end that is no node, a loop, a weight that is not above zero, a negative capacity, or
    /// a link between two LANs.
    pub fn add_link(&mut self, mut link: Link) -> Result<usize, Error> {
        link.weight = self.checked_weight(&link)?;
        self.links.push(link);
        Ok(self.links.len() - 1)
    }

    /// The weight that `link` has here, if it can be a link of this topology.
    fn checked_weight(&self, link: &Link) -> Result<f64, Error> {
        let last = link.source.max(link.target);
        if last >= self.nodes.len() {
            return Err(Error::Invalid(format!("a link ends at node {last}, which is not there")));
        }
        let (source, target) = (&self.nodes.names()[link.source], &self.nodes.names()[link.target]);
        let name = format_args!("{source}{ARROW}{target}");
        if link.source == link.target {
            return Err(Error::Invalid(format!("link {name} joins a node to itself")));
        }
        if self.is_lan(link.source) && self.is_lan(link.target) {
            return Err(Error::Invalid(format!("link {name} joins two LANs; make them one")));
        }
        if link.weight <= 0.0 && !self.is_lan(link.source) {
            return Err(Error::Invalid(format!(
                "the weight of {name} is {}; a weight must be above zero, unless all links out of a LAN have 0",
                link.weight
            )));
        }
        check_amount(format_args!("the weight of {name}"), link.weight)?;
        if let Some(capacity) = link.capacity {
            check_amount(format_args!("the capacity of {name}"), capacity)?;
        }
        Ok(if self.is_lan(link.source) { 0.0 } else { link.weight })
    }

    /// Puts `link` in the place of the link with this number, which has the same ends.
    ///
    /// # Errors
    /// No such link, or as for [`add_link`](Self::add_link).
    pub fn replace_link(&mut self, number: usize, mut link: Link) -> Result<(), Error> {
        link.weight = self.checked_weight(&link)?;
        let old = self.link_mut(number)?;
        if (old.source, old.target) != (link.source, link.target) {
            return Err(Error::Invalid(format!("link {number} has other ends")));
        }
        *old = link;
        Ok(())
    }

    /// Gives a link a new weight.
    ///
    /// # Errors
    /// No such link, or a weight that is not above zero.
    pub fn set_weight(&mut self, link: usize, weight: f64) -> Result<(), Error> {
        let changed = self.link_mut(link)?.clone().with_weight(weight);
        self.replace_link(link, changed)
    }

    /// Takes one direction of a circuit down, or brings it up.
    ///
    /// # Errors
    /// No such link.
    pub fn set_link_up(&mut self, link: usize, is_up: bool) -> Result<(), Error> {
        self.link_mut(link).map(|link| link.is_up = is_up)
    }

    fn link_mut(&mut self, link: usize) -> Result<&mut Link, Error> {
        self.links.get_mut(link).ok_or_else(|| Error::Invalid(format!("there is no link {link}")))
    }

    fn check_node(&self, node: usize) -> Result<(), Error> {
        let missing = || Error::Invalid(format!("there is no node {node}"));
        self.nodes.names().get(node).map(drop).ok_or_else(missing)
    }

    /// Makes a node a shared segment. Its links out cost 0, and a router's next hops across it
    /// are the routers beyond.
    ///
    /// # Errors
    /// No such node, or one with a link to another LAN.
    pub fn set_lan(&mut self, node: usize) -> Result<(), Error> {
        self.check_node(node)?;
        let joins = |a, b| a == node && self.is_lan(b);
        if let Some(link) =
            self.links.iter().find(|l| joins(l.source, l.target) || joins(l.target, l.source))
        {
            let name = self.nodes.pair_name(link.source, link.target);
            return Err(Error::Invalid(format!("link {name} joins two LANs; make them one")));
        }
        self.links.iter_mut().filter(|link| link.source == node).for_each(|link| link.weight = 0.0);
        self.lans.insert(node);
        Ok(())
    }

    /// Whether a node is a shared segment.
    pub fn is_lan(&self, node: usize) -> bool {
        self.lans.contains(&node)
    }

    /// Sets or clears a router's overload bit. With it, shortest paths may start and end at the
    /// router, and none crosses it.
    ///
    /// # Errors
    /// No such node.
    pub fn set_overloaded(&mut self, node: usize, is_overloaded: bool) -> Result<(), Error> {
        self.check_node(node)?;
        if is_overloaded {
            self.overloaded.insert(node);
        } else {
            self.overloaded.remove(&node);
        }
        Ok(())
    }

    /// Whether a router has the overload bit.
    pub fn is_overloaded(&self, node: usize) -> bool {
        self.overloaded.contains(&node)
    }

    /// Keeps links of this weight off the shortest paths, as IS-IS does those of
    /// [`ISIS_MAX_METRIC`](Self::ISIS_MAX_METRIC). A tunnel can still name them.
    pub fn set_unusable_weight(&mut self, weight: Option<f64>) {
        self.unusable_weight = weight;
    }

    /// The weight that keeps a link off the shortest paths, if there is one.
    pub fn unusable_weight(&self) -> Option<f64> {
        self.unusable_weight
    }

    /// Adds an area. Once there is one, no shortest path takes a link that is in none.
    ///
    /// # Errors
    /// A link or a node that is not there, a metric that is not above zero, or a second backbone.
    pub fn add_area(&mut self, area: Area) -> Result<(), Error> {
        for &(link, metric) in &area.links {
            let link = self.link_mut(link)?.clone();
            self.checked_weight(&Link { weight: metric.unwrap_or(link.weight), ..link })?;
        }
        area.homes.iter().try_for_each(|&node| self.check_node(node))?;
        for &(node, metric) in area.default_routes.iter().flatten() {
            self.check_node(node)?;
            check_amount("the metric of a default route", metric)?;
        }
        if area.is_backbone && self.areas.iter().any(|other| other.is_backbone) {
            return Err(Error::Invalid(format!("{} is a second backbone", area.name)));
        }
        self.areas.push(area);
        Ok(())
    }

    /// The areas; none if the network is flat.
    pub fn areas(&self) -> &[Area] {
        &self.areas
    }

    /// Adds a tunnel.
    ///
    /// # Errors
    /// A node or a link that is not there, ends that are alike or a LAN, or a negative share.
    pub fn add_tunnel(&mut self, tunnel: Tunnel) -> Result<(), Error> {
        for &segment in
            [Segment::Node(tunnel.source), Segment::Node(tunnel.target)].iter().chain(&tunnel.via)
        {
            match segment {
                Segment::Node(node) => self.check_node(node)?,
                Segment::Link(link) => self.link_mut(link).map(drop)?,
            }
        }
        let name = &tunnel.name;
        if tunnel.source == tunnel.target {
            return Err(Error::Invalid(format!("tunnel {name} ends where it starts")));
        } else if self.is_lan(tunnel.source) || self.is_lan(tunnel.target) {
            return Err(Error::Invalid(format!("tunnel {name} starts or ends at a LAN")));
        }
        check_amount(format_args!("the share of tunnel {name}"), tunnel.share)?;
        Arc::make_mut(&mut self.tunnels).push(tunnel);
        Ok(())
    }

    /// The tunnels, in the order in which they were added.
    pub fn tunnels(&self) -> &[Tunnel] {
        &self.tunnels
    }

    pub(super) fn shared_tunnels(&self) -> Arc<Vec<Tunnel>> {
        self.tunnels.clone()
    }

    /// Removes all tunnels, and returns them.
    pub fn take_tunnels(&mut self) -> Vec<Tunnel> {
        Arc::unwrap_or_clone(std::mem::take(&mut self.tunnels))
    }

    /// The tunnels that have a row in the loads.
    pub(crate) fn counted_tunnels(&self) -> impl Iterator<Item = &Tunnel> {
        self.tunnels.iter().filter(|tunnel| tunnel.has_counter)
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

    /// The source and target of each link, and then of each tunnel that has a counter, as
    /// [`Routes`](tm_core::Routes) take them.
    pub fn link_ends(&self) -> LinkEnds {
        let links = self.links.iter().map(|link| (link.source, link.target));
        let tunnels = self.counted_tunnels().map(|tunnel| (tunnel.source, tunnel.target));
        links.chain(tunnels).map(|(source, target)| (source as u32, target as u32)).collect()
    }
}
