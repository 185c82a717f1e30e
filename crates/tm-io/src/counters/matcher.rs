//! Finds the load that a counter measures.

use std::collections::HashMap;
use std::net::IpAddr;

use tm_net::{Layout, Link};

use super::interface::{Interfaces, parent};
use super::name::{Location, Port};
use super::series::Series;
use crate::error::Parsed;
use crate::names::{NodeFinder, RowFinder, split_pair};
use crate::options::Direction;

/// A link as a counter's own name gives it.
pub(super) struct NamedLink<'a> {
    pub(super) ends: Option<(&'a str, &'a str)>,
    pub(super) name: Option<&'a str>,
}

/// The link that a counter measures, if it says. What comes in on the way to B has come from B.
pub(super) fn named_link(port: &Port, direction: Direction) -> Option<NamedLink<'_>> {
    let (ends, name) = match &port.location {
        Location::Link { ends: Some((source, target)), name } => {
            (Some((&**source, &**target)), name.as_deref())
        }
        Location::Link { ends: None, name } => {
            let marked = name.as_deref().and_then(split_pair).and_then(|(source, rest)| {
                let (target, mark) = rest.rsplit_once('#')?;
                Some((Some((source, target)), Some(mark)))
            });
            marked.unwrap_or((None, name.as_deref()))
        }
        Location::Device { device, neighbor } => (Some((&**device, neighbor.as_deref()?)), None),
    };
    let turned = |(a, b)| if direction == Direction::In { (b, a) } else { (a, b) };
    Some(NamedLink { ends: ends.map(turned), name })
}

/// An interface as the topology lists it.
#[derive(Clone, Copy)]
pub(super) struct Listed<'a> {
    pub(super) row: usize,
    direction: Direction,
    pub(super) name: &'a str,
    /// All interfaces of that end of the link.
    pub(super) fellows: &'a [String],
}

pub(super) enum Match<'a> {
    /// The topology lists its interface; or its bundle, its port or its only subinterface.
    Listed {
        listed: Listed<'a>,
        is_own_name: bool,
    },
    /// It names the row itself.
    Named(usize),
    /// Its interface is on all of these rows.
    Shared(Vec<usize>),
    Nothing,
}

pub(super) struct Matcher<'a> {
    layout: &'a Layout,
    rows: RowFinder<'a>,
    nodes: NodeFinder<'a>,
    ports: Interfaces<Listed<'a>>,
    /// The subinterfaces, by their ports.
    units: Interfaces<Listed<'a>>,
    /// The link that each interface's address sends or receives on.
    addresses: HashMap<(IpAddr, Direction), usize>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(layout: &'a Layout, links: &'a [Link]) -> Self {
        let (mut ports, mut units) = (Interfaces::new(), Interfaces::new());
        for (row, link) in links.iter().enumerate().take(layout.links()) {
            let sending = (link.source, Direction::Out, &link.source_interfaces);
            for (node, direction, fellows) in
                [sending, (link.target, Direction::In, &link.target_interfaces)]
            {
                for name in fellows {
                    let listed = Listed { row, direction, name, fellows };
                    ports.insert(node, name, listed);
                    parent(name).into_iter().for_each(|port| units.insert(node, port, listed));
                }
            }
        }
        let addresses = links.iter().enumerate().flat_map(|(row, link)| {
            let ends =
                [(link.source_address, Direction::Out), (link.target_address, Direction::In)];
            ends.into_iter().filter_map(move |(address, way)| Some(((address?, way), row)))
        });
        Self {
            addresses: addresses.collect(),
            layout,
            rows: RowFinder::new(layout),
            nodes: NodeFinder::new(layout.nodes()),
            ports,
            units,
        }
    }

    /// Each node and interface that `series` may be on, the likeliest first.
    fn places<'s>(&self, series: &'s Series) -> Vec<(usize, &'s str)> {
        let port = &series.identity.port;
        let own = port.device().zip(port.interface.as_deref());
        let aliases = series.identity.aliases.iter().map(|(device, name)| (&**device, &**name));
        let all = own.into_iter().chain(aliases);
        all.filter_map(|(device, interface)| Some((self.node(device)?, interface))).collect()
    }

    /// The node that `series` is on.
    pub(super) fn node_of(&self, series: &Series) -> Option<usize> {
        let own = series.identity.port.device().and_then(|device| self.node(device));
        own.or_else(|| self.places(series).first().map(|&(node, _)| node))
    }

    /// A link that a counter names and that is not there is an error.
    pub(super) fn find(&self, series: &Series) -> Parsed<Match<'a>> {
        let (identity, direction) = (&series.identity, series.direction);
        let places = self.places(series);
        let own = places
            .iter()
            .map(|&(node, name)| (self.listed(&self.ports, node, name, direction), true));
        let of_bundle = self.node_of(series).zip(identity.bundle.as_deref());
        let of_bundle =
            of_bundle.map(|(node, name)| (self.listed(&self.ports, node, name, direction), false));
        let found = own.chain(of_bundle).find(|(listed, _)| !listed.is_empty());
        let by_address =
            identity.address.and_then(|address| self.addresses.get(&(address, direction)));
        if let (None, Some(&row)) = (&found, by_address) {
            return Ok(Match::Named(row));
        }
        let (interface, scratch) = (identity.port.interface.as_deref(), &mut String::new());
        let row = match (found, named_link(&identity.port, direction)) {
            (Some((listed, is_own_name)), _) if listed.len() == 1 => {
                return Ok(Match::Listed { listed: listed[0], is_own_name });
            }
            (Some((shared, _)), None) => {
                return Ok(Match::Shared(shared.iter().map(|l| l.row).collect()));
            }
            (_, Some(NamedLink { ends: None, name: Some(link) })) if direction == Direction::In => {
                self.reverse_of(self.rows.require(link)?)
            }
            (_, Some(link)) if matches!(identity.port.location, Location::Link { .. }) => {
                Some(self.rows.require_link(link.ends, link.name.or(interface), scratch)?)
            }
            // A neighbour may be a customer, and no part of the network.
            (_, Some(link)) => link.ends.and_then(|(source, target)| {
                let name =
                    |end| self.node(end).map_or(end, |node| &*self.layout.nodes().names()[node]);
                self.rows.find_link(Some((name(source), name(target))), interface, scratch).ok()
            }),
            // A file may be named after the two ends of its link, or a tunnel's interface after it.
            (None, None) => places.iter().find_map(|&(node, name)| {
                let names = self.layout.nodes().names();
                let ends = match self.nodes.find(name).filter(|_| name.parse::<u32>().is_err()) {
                    Some(far) if direction == Direction::In => (&*names[far], &*names[node]),
                    Some(far) => (&*names[node], &*names[far]),
                    None => return self.tunnel(name).filter(|_| direction == Direction::Out),
                };
                self.rows.find_link(Some(ends), None, scratch).ok()
            }),
        };
        Ok(row.map_or(Match::Nothing, Match::Named))
    }

    /// The row called `name`, if it is neither a link between two nodes nor a total.
    fn tunnel(&self, name: &str) -> Option<usize> {
        match *self.rows.find(name) {
            [row] if self.layout.ends(row).is_none() && split_pair(name).is_none() => Some(row),
            _ => None,
        }
    }

    /// The listed port of a subinterface, or the only listed subinterface of a port.
    pub(super) fn find_relative(&self, series: &Series) -> Option<Listed<'a>> {
        self.places(series).into_iter().find_map(|(node, name)| {
            let found = match parent(name) {
                Some(port) => self.listed(&self.ports, node, port, series.direction),
                None => self.listed(&self.units, node, name, series.direction),
            };
            (found.len() == 1).then(|| found[0])
        })
    }

    fn listed(
        &self,
        among: &Interfaces<Listed<'a>>,
        node: usize,
        name: &str,
        way: Direction,
    ) -> Vec<Listed<'a>> {
        let found = among.find(node, name);
        let same_way: Vec<_> =
            found.iter().filter(|port| port.direction == way).map(|&&port| port).collect();
        // Where rows name only the interface that sends, that receives the reverse link.
        if same_way.is_empty() {
            found
                .iter()
                .filter_map(|&&port| Some(Listed { row: self.reverse_of(port.row)?, ..port }))
                .collect()
        } else {
            same_way
        }
    }

    /// The other direction of a link: the only link back, or the one back with the same mark.
    fn reverse_of(&self, row: usize) -> Option<usize> {
        let (source, target) = self.layout.ends(row)?;
        let nodes = self.layout.nodes().names();
        let mark = self.layout.names()[row].rsplit('#').next();
        self.rows.find_link(Some((&nodes[target], &nodes[source])), mark, &mut String::new()).ok()
    }

    /// The node of a device that may be named with its domain or its port: `oslo.example.net:9116`.
    fn node(&self, device: &str) -> Option<usize> {
        let host = device.rsplit_once(':').map_or(device, |(host, _)| host);
        let short = host.split('.').next().filter(|short| short.parse::<u8>().is_err());
        [Some(device), Some(host), short]
            .into_iter()
            .flatten()
            .find_map(|name| self.nodes.find(name))
    }
}
