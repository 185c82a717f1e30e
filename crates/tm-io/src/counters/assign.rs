//! Which load each counter measures, and from which end.

use std::collections::HashMap;

use tm_net::counters::{Counter, Meter};
use tm_net::{Layout, Topology};

use super::interface::Interfaces;
use super::{Direction, Name, Place};
use crate::error::{Parsed, counted, listed, refuse};
use crate::names::{NodeFinder, RowFinder, fold, split_pair};

/// A link as a counter's own name gives it.
struct Stated<'a> {
    ends: Option<(&'a str, &'a str)>,
    name: Option<&'a str>,
    /// Whether the counter is at the receiving end.
    receives: bool,
}

/// The link that `name` measures, if it says. What comes in on the way to B has come from B.
fn stated(name: &Name) -> Option<Stated<'_>> {
    let (ends, link) = match &name.place {
        Place::Link { ends: Some((source, target)), name } => {
            (Some((&**source, &**target)), name.as_deref())
        }
        Place::Link { ends: None, name } => {
            let marked = name.as_deref().and_then(split_pair).and_then(|(source, rest)| {
                let (target, mark) = rest.rsplit_once('#')?;
                Some((Some((source, target)), Some(mark)))
            });
            marked.unwrap_or((None, name.as_deref()))
        }
        Place::Device { device, neighbor } => (Some((&**device, neighbor.as_deref()?)), None),
    };
    let receives = name.direction == Direction::In;
    Some(Stated {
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
        let (label, receives) = match stated(&name) {
            Some(Stated { ends: Some((source, target)), name, receives }) => {
                let mark = name.map_or(String::new(), |name| format!("#{name}"));
                (format!("{source}->{target}{mark}"), receives)
            }
            Some(Stated { receives: true, .. }) => (format!("{}:in", name.label()), false),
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
    let mut meters: Vec<Meter> = layout.names().iter().map(Meter::new).collect();
    let (rows, nodes) = (RowFinder::new(layout), NodeFinder::new(layout.nodes()));
    // For each interface, the link that it sends on or receives from.
    let mut ports = Interfaces::<(usize, bool)>::default();
    let mut has_ports = false;
    for (row, link) in topology.map_or(&[][..], Topology::links).iter().enumerate() {
        meters[row].capacity = link.capacity;
        link.source_interfaces
            .iter()
            .for_each(|name| ports.insert(link.source, name, (row, false)));
        link.target_interfaces.iter().for_each(|name| ports.insert(link.target, name, (row, true)));
        has_ports |= link.source_interfaces.len() + link.target_interfaces.len() > 0;
    }

    let (mut unused, total) = (Vec::new(), counters.len());
    for (name, counter) in counters {
        let (device, by_link) = match &name.place {
            Place::Device { device, .. } => (node_of(device, &nodes), false),
            Place::Link { ends, .. } => {
                (ends.as_ref().and_then(|(source, _)| nodes.find(source)), true)
            }
        };
        let receives = name.direction == Direction::In;
        let by_port = |interface: &Option<String>| {
            let (node, interface) = (device?, interface.as_deref()?);
            let found = ports.find(node, interface);
            // Where only the sending row names an interface, it receives the reverse link.
            let direct: Vec<_> =
                found.iter().filter(|port| port.1 == receives).map(|port| port.0).collect();
            let reverse =
                || found.iter().filter_map(|port| reverse_of(port.0, layout, &rows)).collect();
            Some(if direct.is_empty() { reverse() } else { direct })
                .filter(|rows: &Vec<_>| !rows.is_empty())
        };
        let row = match (
            by_port(&name.interface).or_else(|| by_port(&name.bundle)).as_deref(),
            stated(&name),
        ) {
            (Some(&[row]), _) => Some(row),
            (Some(shared), None) => refuse!(
                "{} is the interface of several links, {}; name their subinterfaces",
                name.label(),
                listed(shared.iter().map(|&row| &layout.names()[row]))
            ),
            (_, Some(Stated { ends: None, name: Some(link), receives: true })) => {
                reverse_of(rows.require(link)?, layout, &rows)
            }
            (_, Some(link)) if by_link => {
                Some(rows.require_link(link.ends, link.name, &mut String::new())?)
            }
            // A neighbour may be a customer, and no part of the network.
            (_, Some(link)) => {
                let mark = name.interface.as_deref();
                rows.require_link(link.ends, mark, &mut String::new()).ok()
            }
            (None, None) => None,
        };
        match row {
            Some(row) => attach(&mut meters[row], counter, receives),
            None => unused.push(name.label()),
        }
    }
    if unused.len() == total {
        let cause = if has_ports {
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
    let bare =
        meters[..layout.links()].iter().filter(|m| m.sent.is_empty() && m.received.is_empty());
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

/// The node of a device that may be named with its domain or its port: `oslo.example.net:9116`.
fn node_of(device: &str, nodes: &NodeFinder<'_>) -> Option<usize> {
    let host = device.rsplit_once(':').map_or(device, |(host, _)| host);
    let short = host.split('.').next().filter(|short| short.parse::<u8>().is_err());
    [Some(device), Some(host), short].into_iter().flatten().find_map(|name| nodes.find(name))
}

/// The other direction of a link: the only link back, or the one back with the same mark.
fn reverse_of(row: usize, layout: &Layout, rows: &RowFinder<'_>) -> Option<usize> {
    let (source, target) = layout.ends(row)?;
    let nodes = layout.nodes().names();
    let mark = layout.names()[row].rsplit('#').next();
    rows.require_link(Some((&nodes[target], &nodes[source])), mark, &mut String::new()).ok()
}
