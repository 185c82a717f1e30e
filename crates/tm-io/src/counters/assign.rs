//! Which load each counter measures, and from which end.

use std::collections::HashMap;

use tm_net::counters::{Counter, Meter};
use tm_net::{Layout, Link, Topology};

use super::interface::Interfaces;
use super::name::{Location, Name};
use crate::error::{Parsed, counted, listed, refuse};
use crate::names::{NodeFinder, RowFinder, fold, split_pair};
use crate::options::Direction;

/// A link as a counter's own name gives it.
struct NamedLink<'a> {
    ends: Option<(&'a str, &'a str)>,
    name: Option<&'a str>,
    /// Whether the counter is at the receiving end.
    receives: bool,
}

/// The link that `name` measures, if it says. What comes in on the way to B has come from B.
fn named_link(name: &Name) -> Option<NamedLink<'_>> {
    let (ends, link) = match &name.place {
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
    let receives = name.direction == Direction::In;
    Some(NamedLink {
        ends: ends.map(|(a, b)| if receives { (b, a) } else { (a, b) }),
        name: link,
        receives,
    })
}

fn attach(meter: &mut Meter, counter: Counter, receives: bool) {
    if receives { &mut meter.received } else { &mut meter.sent }.push(counter);
}

/// A meter for each link that the counters name, and for each interface that names none.
pub(crate) fn meters(counters: Vec<(Name, Counter)>) -> Vec<Meter> {
    let (mut meters, mut numbers) = (Vec::new(), HashMap::new());
    for (name, counter) in counters {
        let (label, receives) = match named_link(&name) {
            Some(NamedLink { ends: Some((source, target)), name, receives }) => {
                let mark = name.map_or(String::new(), |name| format!("#{name}"));
                (format!("{source}->{target}{mark}"), receives)
            }
            Some(NamedLink { receives: true, .. }) => (format!("{}:in", name.label()), false),
            _ => (name.label(), false),
        };
        let number = *numbers.entry(fold(&label)).or_insert_with(|| {
            meters.push(Meter::new(label));
            meters.len() - 1
        });
        attach(&mut meters[number], counter, receives);
    }
    meters
}

/// A meter for each row of `layout`, and notes on what was left over on either side.
pub(crate) fn network_meters(
    counters: Vec<(Name, Counter)>,
    layout: &Layout,
    topology: Option<&Topology>,
) -> Parsed<(Vec<Meter>, Vec<String>)> {
    let links = topology.map_or(&[][..], Topology::links);
    let mut meters: Vec<Meter> = layout.names().iter().map(Meter::new).collect();
    meters.iter_mut().zip(links).for_each(|(meter, link)| meter.capacity = link.capacity);
    let matcher = Matcher::new(layout, links);
    let (mut unused, total) = (Vec::new(), counters.len());
    for (name, counter) in counters {
        match matcher.row(&name)? {
            Some(row) => attach(&mut meters[row], counter, name.direction == Direction::In),
            None => unused.push(name.label()),
        }
    }
    if unused.len() == total {
        let named = |link: &Link| link.source_interfaces.len() + link.target_interfaces.len() > 0;
        let cause = if links.iter().any(named) {
            "no device and interface is in the topology"
        } else {
            "the topology needs the columns `source_interface` and `target_interface`"
        };
        refuse!("no counter belongs to a link: {cause}. The counters are {}", listed(unused));
    }
    let mut notes = Vec::new();
    if !unused.is_empty() {
        notes.push(format!(
            "left out {} on no link: {}",
            counted(unused.len(), "counter"),
            listed(unused)
        ));
    }
    let bare = meters[..layout.links()].iter().filter(|m| m.sent.len() + m.received.len() == 0);
    let bare: Vec<_> = bare.map(|meter| &meter.name).collect();
    if !bare.is_empty() {
        notes.push(format!(
            "no counter measures {}: {}",
            counted(bare.len(), "link"),
            listed(bare)
        ));
    }
    Ok((meters, notes))
}

/// Finds the row of a layout that a counter measures.
struct Matcher<'a> {
    layout: &'a Layout,
    rows: RowFinder<'a>,
    nodes: NodeFinder<'a>,
    /// The link that each interface sends on or receives from.
    ports: Interfaces<(usize, Direction)>,
}

impl<'a> Matcher<'a> {
    fn new(layout: &'a Layout, links: &[Link]) -> Self {
        let mut ports = Interfaces::new();
        for (row, link) in links.iter().enumerate().take(layout.links()) {
            for name in &link.source_interfaces {
                ports.insert(link.source, name, (row, Direction::Out));
            }
            for name in &link.target_interfaces {
                ports.insert(link.target, name, (row, Direction::In));
            }
        }
        Self { layout, rows: RowFinder::new(layout), nodes: NodeFinder::new(layout.nodes()), ports }
    }

    /// `None` for an interface that is on no link. A link that is not there is an error.
    fn row(&self, name: &Name) -> Parsed<Option<usize>> {
        let ports = [&name.interface, &name.bundle].into_iter().flatten();
        let by_port = ports.map(|port| self.by_port(name, port)).find(|rows| !rows.is_empty());
        let scratch = &mut String::new();
        Ok(match (by_port.as_deref(), named_link(name)) {
            (Some(&[row]), _) => Some(row),
            (Some(shared), None) => refuse!(
                "{} is the interface of several links, {}; name their subinterfaces",
                name.label(),
                listed(shared.iter().map(|&row| &self.layout.names()[row]))
            ),
            (_, Some(NamedLink { ends: None, name: Some(link), receives: true })) => {
                self.reverse_of(self.rows.require(link)?)
            }
            (_, Some(link)) if matches!(name.place, Location::Link { .. }) => {
                Some(self.rows.require_link(
                    link.ends,
                    link.name.or(name.interface.as_deref()),
                    scratch,
                )?)
            }
            // A neighbour may be a customer, and no part of the network.
            (_, Some(link)) => {
                self.rows.find_link(link.ends, name.interface.as_deref(), scratch).ok()
            }
            (None, None) => None,
        })
    }

    /// The links on which the topology puts `interface` of the counter's device.
    fn by_port(&self, name: &Name, interface: &str) -> Vec<usize> {
        let node = match &name.place {
            Location::Device { device, .. } => node_of(device, &self.nodes),
            Location::Link { ends, .. } => {
                ends.as_ref().and_then(|(source, _)| self.nodes.find(source))
            }
        };
        let found = node.map(|node| self.ports.find(node, interface)).unwrap_or_default();
        let same_way = found.iter().filter(|port| port.1 == name.direction);
        let rows: Vec<usize> = same_way.map(|port| port.0).collect();
        // Where rows name only the interface that sends, that receives the reverse link.
        if rows.is_empty() {
            found.iter().filter_map(|port| self.reverse_of(port.0)).collect()
        } else {
            rows
        }
    }

    /// The other direction of a link: the only link back, or the one back with the same mark.
    fn reverse_of(&self, row: usize) -> Option<usize> {
        let (source, target) = self.layout.ends(row)?;
        let nodes = self.layout.nodes().names();
        let mark = self.layout.names()[row].rsplit('#').next();
        self.rows.find_link(Some((&nodes[target], &nodes[source])), mark, &mut String::new()).ok()
    }
}

/// The node of a device that may be named with its domain or its port: `oslo.example.net:9116`.
fn node_of(device: &str, nodes: &NodeFinder<'_>) -> Option<usize> {
    let host = device.rsplit_once(':').map_or(device, |(host, _)| host);
    let short = host.split('.').next().filter(|short| short.parse::<u8>().is_err());
    [Some(device), Some(host), short].into_iter().flatten().find_map(|name| nodes.find(name))
}
