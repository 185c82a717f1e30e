//! Failures by name, and shared-risk groups: `group,source,target`, `group,link` or `group,node`.

use std::collections::HashMap;
use std::path::Path;

use tm_net::failures::{BOTH_WAYS, Failure};
use tm_net::{ARROW, Layout, Topology};

use crate::document::Document;
use crate::error::{Error, Fault, Parsed, listed, quoted, refuse};
use crate::names::{NodeFinder, RowFinder, suggestion, tidy_arrow};
use crate::reader::Reader;
use crate::table::Table;
use crate::table::columns::{Column, LINK, SOURCE, TARGET};

const GROUP: Column = Column::text("group", "srlg srg riskgroup sharedriskgroup risk duct conduit");
const NODE: Column = Column::text("node", "router device site");

/// The circuits and nodes of a topology, to be found by name.
struct FailureFinder<'a> {
    layout: &'a Layout,
    rows: RowFinder<'a>,
    node_names: NodeFinder<'a>,
    nodes: Vec<Failure>,
    circuits: Vec<Failure>,
    /// For each link, its place in `circuits`.
    circuit_of: Vec<usize>,
}

impl<'a> FailureFinder<'a> {
    fn new(topology: &Topology, layout: &'a Layout) -> Self {
        let (circuits, circuit_of) = Failure::circuits_by_link(topology);
        let (rows, node_names) = (RowFinder::new(layout), NodeFinder::new(layout.nodes()));
        Self { layout, rows, node_names, nodes: Failure::nodes(topology), circuits, circuit_of }
    }

    /// The circuits of the links that answer to `name`, in either direction.
    fn circuits(&self, name: &str) -> Vec<&Failure> {
        let name = tidy_arrow(&name.replace(BOTH_WAYS, ARROW).replace('↔', ARROW)).into_owned();
        let mut links = self.rows.find(&name);
        if let (Some((source, target)), []) = (name.split_once(ARROW), links) {
            links = self.rows.find(&format!("{target}{ARROW}{source}"));
        }
        let mut numbers: Vec<_> =
            links.iter().filter_map(|&row| self.circuit_of.get(row)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(|&number| &self.circuits[number]).collect()
    }

    fn require_circuits(&self, name: &str) -> Parsed<Vec<&Failure>> {
        let circuits = self.circuits(name);
        if circuits.is_empty() {
            let hint = suggestion(name, &self.layout.names()[..self.layout.links()]);
            refuse!("no link {} in the network{hint}", quoted(name))
        }
        Ok(circuits)
    }

    /// The one group, node or circuit called `name`.
    fn require<'b>(&'b self, name: &str, groups: &'b [Failure]) -> Parsed<&'b Failure> {
        let group = |name: &str| groups.iter().find(|group| group.name() == name);
        let node = |name: &str| self.node_names.find(name).map(|node| &self.nodes[node]);
        let mut found = self.circuits(name);
        found.extend(group(name).or_else(|| group(&format!("group {name}"))));
        found.extend(node(name).or_else(|| node(name.strip_prefix("node ")?)));
        match found[..] {
            [only] => Ok(only),
            [] => {
                let circuits =
                    self.circuits.iter().chain(groups).map(|part| part.name().to_owned());
                let known: Vec<_> = circuits.chain(self.layout.nodes().names().to_vec()).collect();
                refuse!("there is no such circuit, node or group{}", suggestion(name, &known))
            }
            _ => refuse!("say which is meant: {}", listed(found.iter().map(|part| part.name()))),
        }
    }
}

/// The failure of all that `names` stand for at once. Each is a circuit (`A<->B`, or any name of
/// one of its links), a node (`A` or `node A`) or one of `groups` (`G` or `group G`).
///
/// # Errors
/// A name that stands for nothing, or for several things.
pub fn find_failure(
    names: &[impl AsRef<str>],
    topology: &Topology,
    groups: &[Failure],
) -> Result<Failure, Error> {
    let named = |fault: Fault, name: &str| fault.in_file(Path::new(&format!("cannot fail {name}")));
    let layout = Layout::of_topology(topology).map_err(|error| named(error.into(), "anything"))?;
    let parts = FailureFinder::new(topology, &layout);
    let find = |name: &str| parts.require(name.trim(), groups).map_err(|fault| named(fault, name));
    let found = names.iter().map(|name| find(name.as_ref())).collect::<Result<Vec<_>, _>>()?;
    let name = found.iter().map(|part| part.name()).collect::<Vec<_>>().join(" and ");
    Ok(Failure::together(&name, found))
}

impl Reader {
    /// Reads shared-risk groups of circuits and nodes, each as a failure called `group G`. A row
    /// with a source, a target and no link takes every circuit between the two.
    pub fn risk_groups(&mut self, path: &Path, topology: &Topology) -> Result<Vec<Failure>, Error> {
        self.read_table(path, "table of shared-risk groups", |document| read(document, topology))
    }
}

fn read(document: &Document<'_>, topology: &Topology) -> Parsed<Vec<Failure>> {
    let mut table = Table::open(document, &[GROUP, SOURCE, TARGET, LINK, NODE])?;
    table.allow_short_rows();
    let group = table.require(&GROUP)?;
    let (source, target) = (table.column(&SOURCE)?, table.column(&TARGET)?);
    let (link, node) = (table.column(&LINK)?, table.column(&NODE)?);
    table.note_unused_columns();

    let layout = Layout::of_topology(topology)?;
    let parts = FailureFinder::new(topology, &layout);
    let (mut groups, mut places) = (Vec::<(String, Vec<&Failure>)>::new(), HashMap::new());
    table.for_each_row(|row| {
        let cell = |column| row.optional_text(column).filter(|text| !text.is_empty());
        let Some(name) = cell(Some(group)) else { refuse!("the group has no name") };
        let mut members = match (cell(source), cell(target), cell(link)) {
            (Some(source), Some(target), own @ Some(_)) => {
                let row =
                    parts.rows.require_link(Some((source, target)), own, &mut String::new())?;
                parts.require_circuits(&layout.names()[row])?
            }
            (Some(source), Some(target), None) => {
                parts.require_circuits(&format!("{source}{ARROW}{target}"))?
            }
            (None, None, Some(link)) => parts.require_circuits(link)?,
            (None, None, None) if cell(node).is_some() => Vec::new(),
            _ => refuse!("give a source and a target, or a link, or a node"),
        };
        if let Some(node) = cell(node) {
            members.push(&parts.nodes[parts.node_names.require(node)?]);
        }
        let place = *places.entry(name.to_owned()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((format!("group {name}"), Vec::new()));
        }
        groups[place].1.extend(members);
        Ok(())
    })?;
    if groups.is_empty() {
        refuse!("there are no groups")
    }
    Ok(groups.into_iter().map(|(name, members)| Failure::together(&name, members)).collect())
}
