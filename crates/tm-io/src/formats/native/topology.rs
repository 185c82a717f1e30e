//! `source,target[,weight][,capacity][,link]`

use std::collections::{HashMap, HashSet};
use std::path::Path;

use tm_net::{Link, Topology};

use crate::Error;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::table::Table;
use crate::table::columns::{CAPACITY, LINK, SOURCE, TARGET, WEIGHT};
use crate::write::CsvWriter;

pub(super) fn read(document: &Document<'_>) -> Parsed<Topology> {
    let mut table = Table::open(document, &[SOURCE, TARGET, WEIGHT, CAPACITY, LINK])?;
    table.allow_short_rows();
    let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
    let (weight, capacity) = (table.column(&WEIGHT)?, table.column(&CAPACITY)?);
    let name = table.column(&LINK)?;
    table.note_unused_columns();

    let mut topology = Topology::new();
    let mut named = HashMap::new();
    table.for_each_row(|row| {
        let mut link =
            Link::new(topology.add_node(row.text(source))?, topology.add_node(row.text(target))?);
        link.weight = weight.map_or(Ok(1.0), |column| row.required_number(column))?;
        link.capacity = capacity.map_or(Ok(None), |column| row.number(column))?;
        link.name = row.optional_text(name).map(str::to_owned);
        if let Some(name) = &link.name
            && let Some(first) = named.insert((link.source, link.target, name.clone()), row.line)
        {
            let pair = topology.nodes().pair_name(link.source, link.target);
            refuse!("link {name} ({pair}) is listed twice, first on line {first}");
        }
        topology.add_link(link)?;
        Ok(())
    })?;

    let pairs: HashSet<_> =
        topology.links().iter().map(|link| (link.source, link.target)).collect();
    if pairs.iter().any(|&(source, target)| pairs.contains(&(target, source))) {
        return Ok(topology);
    }
    document.note("no row has its reverse, so each was read as an undirected link, for both ways");
    let mut both_ways = Topology::new();
    for name in topology.nodes().names() {
        both_ways.add_node(name)?;
    }
    for link in topology.links() {
        both_ways.add_link(link.clone())?;
        both_ways.add_link(link.reversed())?;
    }
    Ok(both_ways)
}

/// Writes a topology as native CSV, to standard output if `path` is `None`.
///
/// # Errors
/// A failed write.
pub fn write_topology(path: Option<&Path>, topology: &Topology) -> Result<(), Error> {
    let (names, links) = (topology.nodes().names(), topology.links());
    let capacities = links.iter().any(|link| link.capacity.is_some());
    let named = links.iter().any(|link| link.name.is_some());
    let optional = [capacities.then_some(CAPACITY.name), named.then_some(LINK.name)];
    let header = [SOURCE.name, TARGET.name, WEIGHT.name].into_iter();
    let mut csv = CsvWriter::create(path, header.chain(optional.into_iter().flatten()))?;
    for link in links {
        csv.text(&names[link.source]).text(&names[link.target]).number(link.weight);
        if capacities {
            csv.number(link.capacity);
        }
        if named {
            csv.text(link.name.as_deref().unwrap_or_default());
        }
        csv.end_row()?;
    }
    csv.finish()
}
