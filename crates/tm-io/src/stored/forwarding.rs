//! What a compiled routing of version 2 holds beyond one of version 1: all that a topology has
//! beside its nodes and weighted links.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use tm_net::{Area, Segment, Topology, Tunnel};

use crate::error::Parsed;

#[derive(Serialize, Deserialize, Default, PartialEq)]
pub(super) struct Forwarding {
    lans: Vec<u32>,
    overloaded: Vec<u32>,
    unusable_weight: Option<f64>,
    /// The links that are down or have an address: whether each is up, and its two addresses.
    links: Vec<(u32, bool, [Option<IpAddr>; 2])>,
    areas: Vec<StoredArea>,
    tunnels: Vec<StoredTunnel>,
}

#[derive(Serialize, Deserialize, PartialEq)]
struct StoredArea {
    name: String,
    is_backbone: bool,
    links: Vec<(usize, Option<f64>)>,
    homes: Vec<usize>,
    default_routes: Option<Vec<(usize, f64)>>,
}

#[derive(Serialize, Deserialize, PartialEq)]
struct StoredTunnel {
    name: String,
    ends: (usize, usize),
    /// Whether each step is a link, and its number.
    via: Vec<(bool, usize)>,
    share: f64,
    is_shortcut: bool,
    has_counter: bool,
}

impl Forwarding {
    pub(super) fn of(topology: &Topology) -> Self {
        let nodes = |has: fn(&Topology, usize) -> bool| {
            (0..topology.nodes().len() as u32)
                .filter(|&node| has(topology, node as usize))
                .collect()
        };
        let links = (0..)
            .zip(topology.links())
            .map(|(number, link)| (number, link.is_up, [link.source_address, link.target_address]));
        let area = |area: &Area| {
            let Area { name, is_backbone, links, homes, default_routes, .. } = area.clone();
            StoredArea { name, is_backbone, links, homes, default_routes }
        };
        let step = |segment: &Segment| match *segment {
            Segment::Link(link) => (true, link),
            Segment::Node(node) => (false, node),
            _ => unreachable!("the crates of one version know the same segments"),
        };
        let tunnel = |tunnel: &Tunnel| StoredTunnel {
            name: tunnel.name.clone(),
            ends: (tunnel.source, tunnel.target),
            via: tunnel.via.iter().map(step).collect(),
            share: tunnel.share,
            is_shortcut: tunnel.is_shortcut,
            has_counter: tunnel.has_counter,
        };
        Self {
            lans: nodes(Topology::is_lan),
            overloaded: nodes(Topology::is_overloaded),
            unusable_weight: topology.unusable_weight(),
            links: links
                .filter(|&(_, is_up, addresses)| !is_up || addresses != [None; 2])
                .collect(),
            areas: topology.areas().iter().map(area).collect(),
            tunnels: topology.tunnels().iter().map(tunnel).collect(),
        }
    }

    /// What a topology needs before its links.
    pub(super) fn mark_nodes(&self, topology: &mut Topology) -> Parsed<()> {
        self.lans.iter().try_for_each(|&node| topology.set_lan(node as usize))?;
        Ok(self
            .overloaded
            .iter()
            .try_for_each(|&node| topology.set_overloaded(node as usize, true))?)
    }

    /// The rest.
    pub(super) fn complete(self, topology: &mut Topology) -> Parsed<()> {
        topology.set_unusable_weight(self.unusable_weight);
        for (number, is_up, addresses) in self.links {
            topology.set_link_up(number as usize, is_up)?;
            let mut link = topology.links()[number as usize].clone();
            [link.source_address, link.target_address] = addresses;
            topology.replace_link(number as usize, link)?;
        }
        for stored in self.areas {
            let mut area = Area::new(&stored.name, stored.is_backbone);
            (area.links, area.homes, area.default_routes) =
                (stored.links, stored.homes, stored.default_routes);
            topology.add_area(area)?;
        }
        for stored in self.tunnels {
            let mut tunnel = Tunnel::new(&stored.name, stored.ends.0, stored.ends.1);
            let step = |(is_link, number)| {
                if is_link { Segment::Link(number) } else { Segment::Node(number) }
            };
            tunnel.via = stored.via.into_iter().map(step).collect();
            (tunnel.share, tunnel.is_shortcut, tunnel.has_counter) =
                (stored.share, stored.is_shortcut, stored.has_counter);
            topology.add_tunnel(tunnel)?;
        }
        Ok(())
    }
}
