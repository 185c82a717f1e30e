//! pyNTM's models: tables of interfaces, nodes, demands and RSVP LSPs, one after the other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use tm_net::{Link, Segment, Topology, Tunnel};

use super::format::Format;
use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, refuse};
use crate::names::NodeFinder;
use crate::number::finite_number;
use crate::series::DemandSink;

const INTERFACES: &str = "INTERFACES_TABLE";

/// Each table's title, and its columns in order.
const TABLES: [(&str, &str); 4] = [
    (
        INTERFACES,
        "node_object_name remote_node_object_name name cost capacity circuit_id rsvp_enabled percent_reservable_bandwidth",
    ),
    ("NODES_TABLE", "name lon lat igp_shortcuts_enabled"),
    ("DEMANDS_TABLE", "source dest traffic name"),
    ("RSVP_LSP_TABLE", "source dest name configured_setup_bw manual_metric"),
];

pub(crate) struct Pyntm;

/// One row, with the headings of its table.
struct Row<'a> {
    line: usize,
    cells: Vec<(&'a str, &'a str)>,
}

impl<'a> Row<'a> {
    fn get(&self, heading: &str) -> Option<&'a str> {
        // Some headings end in `(default=False)` or the like.
        let is_it = |own: &str| {
            own.split('(').next().is_some_and(|own| own.trim().eq_ignore_ascii_case(heading))
        };
        self.cells
            .iter()
            .find(|(own, _)| is_it(own))
            .map(|cell| cell.1)
            .filter(|cell| !cell.is_empty())
    }

    fn text(&self, heading: &str) -> Parsed<&'a str> {
        self.get(heading).ok_or_else(|| Fault::new(format!("the row has no `{heading}`")))
    }

    fn number(&self, heading: &str) -> Parsed<Option<f64>> {
        self.get(heading).map(|cell| finite_number(cell, heading)).transpose()
    }

    fn is(&self, heading: &str) -> Option<bool> {
        self.get(heading).map(|cell| ["true", "t"].contains(&&*cell.to_ascii_lowercase()))
    }
}

/// Calls `visit` for each row of the table called `title`.
fn for_each_row<'a>(
    document: &'a Document<'_>,
    title: &str,
    mut visit: impl FnMut(&Row<'a>) -> Parsed<()>,
) -> Parsed<()> {
    let bare = |line: &'a str| line.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
    let lines = document.lines().skip_while(|(_, line)| bare(line) != title).skip(1);
    let mut lines = lines
        .take_while(|(_, line)| !bare(line).ends_with("_TABLE"))
        .filter(|(_, line)| !bare(line).is_empty());
    let Some((_, header)) = lines.next() else { return Ok(()) };
    let delimiter = ['\t', ';', ','].into_iter().find(|&delimiter| header.contains(delimiter));
    let split = |line: &'a str| -> Vec<&'a str> {
        match delimiter {
            Some(delimiter) => {
                line.split(delimiter).map(|cell| cell.trim().trim_matches('"')).collect()
            }
            None => line.split_whitespace().collect(),
        }
    };
    // pyNTM goes by position, so a model's header may be wrong or stop short of its rows.
    let mut headings = split(header);
    let mut usual = TABLES
        .iter()
        .find(|table| table.0 == title)
        .map_or(Vec::new(), |table| table.1.split(' ').collect());
    usual.retain(|&name| name != "circuit_id" || header.contains(name));
    headings.resize(headings.len().max(usual.len()), "");
    for (place, &name) in usual.iter().enumerate() {
        let is_unknown =
            headings[place].is_empty() || place < 3 && !usual.contains(&headings[place]);
        if is_unknown && !headings.contains(&name) {
            headings[place] = name;
        }
    }
    for (line, text) in lines {
        let row = Row { line, cells: headings.iter().copied().zip(split(text)).collect() };
        visit(&row).map_err(|fault| fault.at(line))?;
    }
    Ok(())
}

impl Format for Pyntm {
    fn name(&self) -> &'static str {
        "a pyNTM model"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        document
            .text
            .lines()
            .take(20)
            .any(|line| line.trim_start_matches([' ', '"']).starts_with(INTERFACES))
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let (mut topology, mut reservable) = (Topology::new(), Vec::new());
        let mut seen = HashSet::default();
        for_each_row(document, INTERFACES, |row| {
            let source = topology.add_node(row.text("node_object_name")?)?;
            let mut link =
                Link::new(source, topology.add_node(row.text("remote_node_object_name")?)?);
            link.weight = finite_number(row.text("cost")?, "cost")?;
            (link.capacity, link.name) =
                (row.number("capacity")?, row.get("circuit_id").map(str::to_owned));
            link.source_interfaces.push(row.text("name")?.to_owned());
            if !seen.insert((source, row.text("name")?)) {
                document.note(format!("left out line {}, which repeats an interface", row.line));
                return Ok(());
            }
            let share = row.number("percent_reservable_bandwidth")?.unwrap_or(100.0) / 100.0;
            let room = link.capacity.map_or(f64::INFINITY, |capacity| capacity * share);
            reservable.push(if row.is("rsvp_enabled") == Some(false) { -1.0 } else { room });
            Ok(topology.add_link(link).map(drop)?)
        })?;
        if topology.links().is_empty() {
            refuse!("the model has no interfaces");
        }
        let mut with_shortcuts = HashSet::default();
        for_each_row(document, "NODES_TABLE", |row| {
            let node = topology.add_node(row.text("name")?)?;
            if let (Some(east), Some(north)) = (row.number("lon")?, row.number("lat")?)
                && [east, north] != [0.0; 2]
            {
                topology.set_position(node, [east, north])?;
            }
            with_shortcuts.extend((row.is("igp_shortcuts_enabled") == Some(true)).then_some(node));
            Ok(())
        })?;
        signal_lsps(document, &mut topology, reservable, &with_shortcuts)?;
        Ok(topology)
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        // The nodes come in the topology's order.
        if sink.network.is_none() {
            for_each_row(document, INTERFACES, |row| {
                sink.node(row.text("node_object_name")?)?;
                sink.node(row.text("remote_node_object_name")?).map(drop)
            })?;
        }
        sink.sum_repeats();
        let interval = sink.interval(None);
        for_each_demand(document, |[source, target], traffic, line| {
            let pair = (sink.node(source)?, sink.node(target)?);
            sink.add(interval, pair, traffic, line)
        })
    }
}

fn for_each_demand(
    document: &Document<'_>,
    mut visit: impl FnMut([&str; 2], f64, usize) -> Parsed<()>,
) -> Parsed<()> {
    let mut seen = HashSet::default();
    for_each_row(document, "DEMANDS_TABLE", |row| {
        let ends = [row.text("source")?, row.text("dest")?];
        if !seen.insert((ends, row.get("name"))) {
            document.note(format!(
                "left out line {}, which repeats a demand's name, as pyNTM does",
                row.line
            ));
            return Ok(());
        }
        visit(ends, finite_number(row.text("traffic")?, "traffic")?, row.line)
    })
}

/// An LSP before it has a path.
struct Request {
    tunnel: Tunnel,
    bandwidth: Option<f64>,
    metric: Option<f64>,
    line: usize,
}

/// Gives each LSP, in the order of the file, the shortest path with room for its bandwidth. That
/// is the configured one, or else an even share of the demand between its ends.
fn signal_lsps(
    document: &Document<'_>,
    topology: &mut Topology,
    mut reservable: Vec<f64>,
    with_shortcuts: &HashSet<usize>,
) -> Parsed<()> {
    let nodes = topology.nodes().clone();
    let (finder, mut groups, mut names) =
        (NodeFinder::new(&nodes), Vec::<Vec<Request>>::new(), HashSet::default());
    let mut places = HashMap::default();
    for_each_row(document, "RSVP_LSP_TABLE", |row| {
        let (source, target) =
            (finder.require(row.text("source")?)?, finder.require(row.text("dest")?)?);
        let mut tunnel = Tunnel::new(row.text("name")?, source, target);
        (tunnel.is_shortcut, tunnel.has_counter) =
            (with_shortcuts.contains(&source), names.insert(row.text("name")?));
        let place = *places.entry((source, target)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        let (bandwidth, metric) =
            (row.number("configured_setup_bw")?, row.number("manual_metric")?);
        groups[place].push(Request { tunnel, bandwidth, metric, line: row.line });
        Ok(())
    })?;
    if groups.is_empty() {
        return Ok(());
    }
    let mut traffic = vec![0.0; groups.len()];
    for_each_demand(document, |[source, target], demand, _| {
        places
            .get(&(finder.require(source)?, finder.require(target)?))
            .into_iter()
            .for_each(|&place| traffic[place] += demand);
        Ok(())
    })?;

    let (links, mut out_of) = (topology.links().to_vec(), vec![Vec::new(); nodes.len()]);
    links.iter().enumerate().for_each(|(number, link)| out_of[link.source].push(number));
    let mut unrouted = Vec::new();
    for (group, traffic) in groups.into_iter().zip(traffic) {
        let (even_share, mut signalled) = (traffic / group.len() as f64, Vec::new());
        for Request { mut tunnel, bandwidth, metric, line } in group {
            let bandwidth = bandwidth.unwrap_or(even_share);
            let Some((_, path)) =
                shortest_path(&links, &out_of, &tunnel, |link| reservable[link] >= bandwidth)
            else {
                unrouted.push(format!("{} (line {line})", tunnel.name));
                continue;
            };
            path.iter().for_each(|&link| reservable[link] -= bandwidth);
            tunnel.via = path.into_iter().map(Segment::Link).collect();
            if metric.is_some() && tunnel.is_shortcut {
                document.note(
                    "a manual metric chooses among parallel LSPs, and is not heeded in shortcuts",
                );
            }
            let metric =
                metric.or_else(|| Some(shortest_path(&links, &out_of, &tunnel, |_| true)?.0));
            signalled.push((tunnel, metric.unwrap_or(0.0), line));
        }
        let least = signalled.iter().map(|lsp| lsp.1).fold(f64::INFINITY, f64::min);
        for (mut tunnel, metric, line) in signalled {
            tunnel.share = f64::from(metric == least);
            topology.add_tunnel(tunnel).map_err(|error| Fault::from(error).at(line))?;
        }
    }
    if !unrouted.is_empty() {
        document.note(format!(
            "left out {} that no path has room for: {}",
            counted(unrouted.len(), "LSP"),
            listed(unrouted)
        ));
    }
    Ok(())
}

/// The cost and the links of the cheapest path of a tunnel over the links that `fit`, and of
/// those the one of the fewest hops.
fn shortest_path(
    links: &[Link],
    out_of: &[Vec<usize>],
    tunnel: &Tunnel,
    fit: impl Fn(usize) -> bool,
) -> Option<(f64, Vec<usize>)> {
    let mut arrivals = vec![None; out_of.len()];
    // The bits of a cost order as the cost does.
    let mut heap = BinaryHeap::from([Reverse((0.0_f64.to_bits(), 0, usize::MAX, tunnel.source))]);
    while let Some(Reverse((cost, hops, by, node))) = heap.pop() {
        if arrivals[node].is_some() {
            continue;
        }
        arrivals[node] = Some(by);
        let cost = f64::from_bits(cost);
        if node == tunnel.target {
            let back = std::iter::successors(Some(by), |&link| arrivals[links.get(link)?.source]);
            let mut path: Vec<_> = back.take(hops).collect();
            path.reverse();
            return Some((cost, path));
        }
        let onward = out_of[node].iter().filter(|&&link| fit(link));
        heap.extend(onward.map(|&link| {
            Reverse(((cost + links[link].weight).to_bits(), hops + 1, link, links[link].target))
        }));
    }
    None
}
