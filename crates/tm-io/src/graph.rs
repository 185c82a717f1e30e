//! Builds a topology from the nodes and edges of any graph format.

use foldhash::{HashMap, HashSet};
use tm_net::{ARROW, Link, OUTSIDE, Topology};

use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, quoted, refuse};
use crate::number::{Unit, is_missing, is_unlimited, program_number};
use crate::table::columns::{
    CAPACITY, Column, SOURCE_INTERFACE, TARGET_INTERFACE, WEIGHT, split_heading,
};

const LABEL: Column = Column::text("label", "name hostname");
const EAST: Column = Column::number("longitude", "lon lng long x");
const NORTH: Column = Column::number("latitude", "lat y");
const EDGE_NAME: Column = Column::text("link", "id name");
/// The Topology Zoo gives a speed in bit/s, and again as a figure with a separate unit.
const RAW_SPEED: Column = Column::number("linkspeedraw", "");
const SPEED_UNIT: Column = Column::text("linkspeedunits", "");

/// A node as a file states it.
#[derive(Default)]
pub(crate) struct Node {
    pub(crate) id: String,
    pub(crate) label: Option<String>,
    pub(crate) position: Option<[f64; 2]>,
    pub(crate) line: Option<usize>,
}

/// An edge as a file states it, between the ids of two nodes.
#[derive(Default)]
pub(crate) struct Edge {
    pub(crate) ends: [String; 2],
    pub(crate) directed: bool,
    pub(crate) weight: Option<f64>,
    pub(crate) capacity: Option<f64>,
    pub(crate) name: Option<String>,
    pub(crate) interfaces: [Option<String>; 2],
    pub(crate) line: Option<usize>,
}

/// The named values on a node or an edge, in a format that leaves their meaning open.
pub(crate) struct Attributes<'a> {
    document: &'a Document<'a>,
    /// The rank of each attribute name as each column; there are few names and many edges.
    ranks: HashMap<&'static str, HashMap<String, Option<usize>>>,
    /// The rank of the attribute that gave each edge its weight, and its capacity.
    edge_ranks: Vec<[Option<usize>; 2]>,
}

impl<'a> Attributes<'a> {
    pub(crate) fn new(document: &'a Document<'a>) -> Self {
        Self { document, ranks: HashMap::default(), edge_ranks: Vec::new() }
    }

    pub(crate) fn node(&mut self, id: &str, values: &[(&str, &str)]) -> Node {
        let label = self.find(&LABEL, values).map(|(_, label)| label.to_owned());
        let [east, north] = [EAST, NORTH].map(|axis| self.find(&axis, values)?.1.parse().ok());
        let position = east.zip(north).map(<[f64; 2]>::from);
        Node { id: id.to_owned(), label, position, line: None }
    }

    pub(crate) fn edge(&mut self, ends: [&str; 2], values: &[(&str, &str)]) -> Parsed<Edge> {
        let number = |found: Option<(&str, &str)>, unit: Option<Unit>| match found {
            Some((name, text)) if !is_missing(text) => {
                program_number(text, name, unit.or(split_heading(name).1)).map(Some)
            }
            _ => Ok(None),
        };
        let unit = self.find(&SPEED_UNIT, values).and_then(|(_, unit)| Unit::parse(unit));
        let (weight, stated) = (self.find(&WEIGHT, values), self.find(&CAPACITY, values));
        let rank = |column: Column, found: Option<(&str, &str)>| self.ranks[column.name][found?.0];
        self.edge_ranks.push([rank(WEIGHT, weight), rank(CAPACITY, stated)]);
        let capacity =
            match (stated.filter(|(_, text)| !is_unlimited(text)), self.find(&RAW_SPEED, values)) {
                (None | Some(("LinkSpeed", _)), raw @ Some(_)) => number(raw, None)?,
                // Without its unit, or as a range, the Zoo's figure says nothing.
                (figure @ Some(("LinkSpeed", _)), None) => {
                    unit.and(number(figure, unit).ok().flatten())
                }
                (capacity, _) => number(capacity, None)?,
            };
        let mut text = |column| self.find(&column, values).map(|(_, text)| text.to_owned());
        Ok(Edge {
            ends: ends.map(str::to_owned),
            name: text(EDGE_NAME),
            interfaces: [SOURCE_INTERFACE, TARGET_INTERFACE].map(text),
            // NetworkX writes a missing number as NaN.
            weight: number(weight.filter(|(_, text)| !text.eq_ignore_ascii_case("nan")), None)?,
            capacity,
            ..Edge::default()
        })
    }

    /// The topology of `edges`, which are those that [`edge`](Self::edge) returned.
    ///
    /// Two attributes are two metrics, so one gives all weights. So too for capacities, if the
    /// user has named theirs.
    pub(crate) fn build(self, nodes: &[Node], mut edges: Vec<Edge>) -> Parsed<Topology> {
        let best = [0, 1].map(|k| self.edge_ranks.iter().filter_map(|ranks| ranks[k]).min());
        for (edge, [weight, capacity]) in edges.iter_mut().zip(self.edge_ranks) {
            edge.weight.take_if(|_| weight != best[0]);
            edge.capacity.take_if(|_| best[1] == Some(0) && capacity != best[1]);
        }
        build(self.document, nodes, edges)
    }

    /// The name and value of the attribute that best fits `column`.
    fn find<'v>(
        &mut self,
        column: &Column,
        values: &[(&'v str, &'v str)],
    ) -> Option<(&'v str, &'v str)> {
        let ranks = self.ranks.entry(column.name).or_default();
        let ranked =
            values.iter().filter(|(_, value)| !value.is_empty()).filter_map(|&(name, value)| {
                let rank = ranks.get(name).copied().unwrap_or_else(|| {
                    let options = self.document.options;
                    let bare = || Some(split_heading(name)).filter(|(_, unit)| unit.is_some());
                    let rank = column
                        .rank_of(name, options)
                        .or_else(|| column.rank_of(bare()?.0, options));
                    ranks.insert(name.to_owned(), rank);
                    rank
                });
                Some((rank?, (name, value)))
            });
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, found)| found)
    }
}

/// The topology of these nodes and edges, with a note on whatever had to change.
pub(crate) fn build(document: &Document<'_>, nodes: &[Node], edges: Vec<Edge>) -> Parsed<Topology> {
    let mut topology = Topology::new();
    let mut numbers = HashMap::default();
    // Files with no map put every node at the origin.
    let mapped = nodes.iter().any(|node| node.position.is_some_and(|at| at != [0.0; 2]));
    for (node, name) in nodes.iter().zip(names(document, nodes)) {
        let number = topology.add_node(&name).map_err(|error| Fault::from(error).at(node.line))?;
        if numbers.insert(node.id.as_str(), number).is_some() {
            refuse!(node.line => "two nodes have the id {}", quoted(&node.id));
        }
        if let Some(position) =
            node.position.filter(|at| mapped && at.iter().all(|x| x.is_finite()))
        {
            topology.set_position(number, position)?;
        }
    }
    let (mut links, mut loops) = (Vec::new(), 0);
    let (weighted, count) =
        (edges.iter().filter(|edge| edge.weight.is_some()).count(), edges.len());
    for edge in edges {
        let [source, target] = edge.ends.each_ref().map(|id| {
            let unknown = || format!("a link ends at {}, which is not among the nodes", quoted(id));
            numbers.get(id.as_str()).copied().ok_or_else(|| Fault::new(unknown()).at(edge.line))
        });
        let mut link = Link::new(source?, target?).with_weight(edge.weight.unwrap_or(1.0));
        (link.capacity, link.name) = (edge.capacity, edge.name);
        [link.source_interfaces, link.target_interfaces] =
            edge.interfaces.map(|name| name.into_iter().collect());
        if link.source == link.target {
            loops += 1;
            continue;
        }
        let back = (!edge.directed).then(|| link.reversed());
        links.extend([Some(link), back].into_iter().flatten().map(|link| (link, edge.line)));
    }
    if links.is_empty() {
        refuse!("there are no links");
    }
    name_only_parallel_links(&mut links);
    for (link, line) in links {
        topology.add_link(link).map_err(|error| Fault::from(error).at(line))?;
    }
    if loops > 0 {
        document.note(format!("left out {} from a node to itself", counted(loops, "link")));
    }
    if weighted == 0 {
        document.note("there are no weights, so routing is by hop count");
    } else if weighted < count {
        document.note(format!("{} with no weight got 1", counted(count - weighted, "link")));
    }
    Ok(topology)
}

/// A node is called by its label, by `label_id` if it shares the label, or else by its id.
fn names(document: &Document<'_>, nodes: &[Node]) -> Vec<String> {
    let preferred = |node: &Node| {
        let label = node.label.as_deref().map(str::trim).filter(|label| !label.is_empty());
        label.unwrap_or(&node.id).replace(ARROW, "-").replace('→', "-")
    };
    let preferences: Vec<String> = nodes.iter().map(preferred).collect();
    let mut taken = HashSet::from_iter([OUTSIDE.to_owned()]);
    let shared: HashSet<&String> =
        preferences.iter().filter(|&preferred| !taken.insert(preferred.clone())).collect();
    let mut renamed = Vec::new();
    let name = |(place, (node, preferred)): (usize, (&Node, &String))| {
        if !shared.contains(preferred) {
            return preferred.clone();
        }
        let mut name = format!("{preferred}_{}", node.id.replace(ARROW, "-"));
        while !taken.insert(name.clone()) {
            name = format!("{name}_{place}");
        }
        renamed.push(name.clone());
        name
    };
    let names = nodes.iter().zip(&preferences).enumerate().map(name).collect();
    if !renamed.is_empty() {
        document.note(format!("nodes that share a label have their id added: {}", listed(renamed)));
    }
    names
}

/// `A->B` is the better name wherever it is enough. Parallel links keep their own names if
/// those tell all of them apart, and are numbered otherwise.
fn name_only_parallel_links(links: &mut [(Link, Option<usize>)]) {
    let mut groups: HashMap<_, (usize, HashSet<String>)> = HashMap::default();
    for (link, _) in links.iter() {
        let (count, names) = groups.entry((link.source, link.target)).or_default();
        *count += 1;
        names.extend(link.name.clone());
    }
    for (link, _) in links {
        let (count, names) = &groups[&(link.source, link.target)];
        link.name.take_if(|_| *count == 1 || names.len() < *count);
    }
}
