//! `device,interface` with `address`, `neighbor` or `link`: what a router's dump does not say.

use std::net::IpAddr;

use foldhash::HashMap;
use tm_net::{Layout, Topology};

use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, quoted, refuse};
use crate::names::{NodeFinder, RowFinder, fold};
use crate::table::Table;
use crate::table::columns::{Column, NEIGHBOR};

const DEVICE: Column = Column::text("device", "node router host hostname");
const INTERFACE: Column = Column::text("interface", "ifname ifdescr port name");
const ADDRESS: Column = Column::text("address", "ip ipaddress ipaddr ipv4 ipv6 ipv4address");
const LINK: Column = Column::text("link", "linkname circuit");

/// One row.
struct Port {
    device: String,
    interface: String,
    address: Option<IpAddr>,
    neighbor: Option<String>,
    link: Option<String>,
    line: usize,
}

/// Puts each interface of the file on its circuit. A node that is known only by an address takes
/// the name of the device that has it.
pub(crate) fn read(document: &Document<'_>, topology: &mut Topology) -> Parsed<()> {
    let ports = ports(document)?;
    let links = topology.links().iter().enumerate();
    let by_address: HashMap<_, _> =
        links.filter_map(|(number, link)| Some((link.source_address?, number))).collect();
    name_nodes(topology, &ports, &by_address)?;

    let layout = Layout::of_topology(topology)?;
    let (nodes, rows) = (NodeFinder::new(layout.nodes()), RowFinder::new(&layout));
    let circuits = tm_net::failures::Failure::circuits(topology);
    let reverses: HashMap<_, _> = circuits
        .iter()
        .flat_map(|circuit| match *circuit.links() {
            [a, b] => vec![(a, b), (b, a)],
            _ => Vec::new(),
        })
        .collect();
    let (mut unused, mut in_order) = (Vec::new(), Vec::new());
    for port in &ports {
        let (links, device) = (topology.links(), nodes.find(&port.device));
        let mut found: Vec<_> = port
            .address
            .and_then(|address| by_address.get(&address))
            .into_iter()
            .copied()
            .collect();
        if let Some(name) = &port.link {
            found = rows
                .find(name)
                .iter()
                .copied()
                .filter(|&row| layout.ends(row).is_some_and(|ends| Some(ends.0) == device))
                .collect();
            if found.is_empty() {
                refuse!(port.line => "no link {} leaves {}", quoted(name), port.device);
            }
        } else if let (true, Some(device), Some(neighbor)) =
            (found.is_empty(), device, port.neighbor.as_deref().and_then(|name| nodes.find(name)))
        {
            found = links_toward(topology, device, neighbor);
        }
        // Parallel links that nothing tells apart go to the interfaces in turn.
        let Some(&number) = found.iter().min_by_key(|&&link| links[link].source_interfaces.len())
        else {
            unused.push(format!("{} {}", port.device, port.interface));
            continue;
        };
        in_order.extend((found.len() > 1).then(|| format!("{} {}", port.device, port.interface)));
        for (number, is_source) in [(Some(number), true), (reverses.get(&number).copied(), false)] {
            let Some(number) = number else { continue };
            let mut link = topology.links()[number].clone();
            let names =
                if is_source { &mut link.source_interfaces } else { &mut link.target_interfaces };
            if !names.contains(&port.interface) {
                names.push(port.interface.clone());
            }
            topology.replace_link(number, link)?;
        }
    }
    if unused.len() == ports.len() {
        refuse!(ports.first().map(|port| port.line) => "no interface is on a link of the topology, by its address or by its neighbour");
    } else if !unused.is_empty() {
        document.note(format!(
            "{} on no link: {}",
            counted(unused.len(), "interface"),
            listed(unused)
        ));
    }
    if !in_order.is_empty() {
        document.note(format!(
            "put on parallel links in order, which a `link` column would settle: {}",
            listed(in_order)
        ));
    }
    Ok(())
}

fn ports(document: &Document<'_>) -> Parsed<Vec<Port>> {
    let mut table = Table::open(document, &[DEVICE, INTERFACE, ADDRESS, NEIGHBOR, LINK])?;
    table.allow_short_rows();
    let (device, interface) = (table.require(&DEVICE)?, table.require(&INTERFACE)?);
    let (address, neighbor, link) =
        (table.column(&ADDRESS)?, table.column(&NEIGHBOR)?, table.column(&LINK)?);
    if [address, neighbor, link] == [None; 3] {
        return Err(table.lacks(&ADDRESS));
    }
    table.note_unused_columns();
    let mut ports = Vec::new();
    table.for_each_row(|row| {
        if row.text(device).is_empty() || row.text(interface).is_empty() {
            refuse!("the row lacks its device or its interface");
        }
        let address = row.optional_text(address).filter(|&cell| cell != "unassigned").map(|cell| {
            let bare = cell.split_once('/').map_or(cell, |(bare, _)| bare);
            bare.parse().map_err(|_| Fault::new(format!("{} is no IP address", quoted(cell))))
        });
        ports.push(Port {
            device: row.text(device).to_owned(),
            interface: row.text(interface).to_owned(),
            address: address.transpose()?,
            neighbor: row.optional_text(neighbor).map(str::to_owned),
            link: row.optional_text(link).map(str::to_owned),
            line: row.line,
        });
        Ok(())
    })?;
    Ok(ports)
}

fn name_nodes(
    topology: &mut Topology,
    ports: &[Port],
    by_address: &HashMap<IpAddr, usize>,
) -> Parsed<()> {
    let old = topology.nodes().clone();
    let (finder, mut owners) = (NodeFinder::new(&old), HashMap::default());
    for Port { device, address, line, .. } in ports {
        let Some(address) = address else { continue };
        let on_link = by_address.get(address).map(|&link| topology.links()[link].source);
        let Some(node) = on_link.or_else(|| old.find(&address.to_string())) else { continue };
        let name = &topology.nodes().names()[node];
        if *owners.entry(node).or_insert_with(|| fold(device)) != fold(device)
            || finder.find(device).is_some_and(|own| own != node)
        {
            refuse!(*line => "{address} is an address of {name}, and not of {device}");
        } else if finder.find(device).is_none() {
            topology.rename_node(node, device).map_err(|error| Fault::from(error).at(*line))?;
        }
    }
    Ok(())
}

/// The links from `device` to `neighbor`, or else to the LANs that the two share.
fn links_toward(topology: &Topology, device: usize, neighbor: usize) -> Vec<usize> {
    let links = topology.links();
    let own = |leads: &dyn Fn(usize) -> bool| -> Vec<_> {
        (0..links.len())
            .filter(|&link| links[link].source == device && leads(links[link].target))
            .collect()
    };
    let direct = own(&|next| next == neighbor);
    let is_shared = |lan| {
        topology.is_lan(lan)
            && links.iter().any(|link| (link.source, link.target) == (lan, neighbor))
    };
    if direct.is_empty() { own(&is_shared) } else { direct }
}
