//! `source,target[,weight][,capacity][,link][,source_interface][,target_interface]`

use std::path::Path;

use foldhash::{HashMap, HashSet};
use tm_net::{Link, Nodes, Topology};

use crate::counters::interface::is_bundle;
use crate::document::Document;
use crate::error::{Error, Fault, Parsed, counted, listed, refuse};
use crate::names::lookalikes;
use crate::options::LinkStateChoice;
use crate::table::Table;
use crate::table::columns::{
    CAPACITY, LINK, SOURCE, SOURCE_INTERFACE, TARGET, TARGET_INTERFACE, WEIGHT,
};
use crate::write::CsvWriter;

/// What joins the members of a bundle in one cell.
const PLUS: &str = "+";

pub(super) fn read(document: &Document<'_>) -> Parsed<Topology> {
    let Rows { nodes, mut links, is_isis } = rows(document)?;
    if document.options.link_state != LinkStateChoice::default() {
        document
            .note("--level, --area, --instance and --family apply only to a link-state database");
    }
    lookalikes(&nodes).into_iter().for_each(|note| document.note(note));
    let pairs: HashSet<_> = links.iter().map(|(link, _)| (link.source, link.target)).collect();
    let reversed = |&(source, target): &(usize, usize)| pairs.contains(&(target, source));
    if pairs.len() < links.len() {
        merge_bundles(document, &mut links);
    }
    let undirected = !pairs.iter().any(reversed);
    if undirected {
        document
            .note("no row has its reverse, so each was read as an undirected link, for both ways");
    } else {
        let one_way = links.iter().filter(|(link, _)| !reversed(&(link.source, link.target)));
        let one_way: Vec<_> = one_way.map(|(l, _)| nodes.pair_name(l.source, l.target)).collect();
        if !one_way.is_empty() {
            document.note(format!(
                "{} with no way back: {}",
                counted(one_way.len(), "link"),
                listed(one_way)
            ));
        }
    }
    let mut topology = Topology::new();
    nodes.names().iter().try_for_each(|name| topology.add_node(name).map(drop))?;
    find_lans(document, &links, &mut topology)?;
    if is_isis {
        topology.set_unusable_weight(Some(Topology::ISIS_MAX_METRIC));
    }
    let at_most = links.iter().filter(|(link, _)| link.weight == Topology::ISIS_MAX_METRIC).count();
    if at_most > 0 {
        let effect = if is_isis {
            "no shortest path takes them"
        } else {
            "if the weights are IS-IS's, head them `isis_metric`, and no shortest path will take those"
        };
        document
            .note(format!("IS-IS's maximum metric is on {}; {effect}", counted(at_most, "row")));
    }
    for (link, line) in links {
        let back = undirected.then(|| link.reversed());
        for link in [Some(link), back].into_iter().flatten() {
            topology.add_link(link).map_err(|error| Fault::from(error).at(line))?;
        }
    }
    Ok(topology)
}

/// Takes a node for a LAN if it has several links out, and all cost 0.
fn find_lans(
    document: &Document<'_>,
    links: &[(Link, usize)],
    topology: &mut Topology,
) -> Parsed<()> {
    let mut counts = vec![[0; 2]; topology.nodes().len()];
    links.iter().for_each(|(link, _)| counts[link.source][usize::from(link.weight == 0.0)] += 1);
    let lans: Vec<_> =
        (0..counts.len()).filter(|&node| counts[node][0] == 0 && counts[node][1] > 1).collect();
    if !lans.is_empty() {
        let names = listed(lans.iter().map(|&node| &topology.nodes().names()[node]));
        document.note(format!("taken for a LAN, since its links out cost 0: {names}"));
    }
    Ok(lans.into_iter().try_for_each(|node| topology.set_lan(node))?)
}

struct Rows {
    nodes: Nodes,
    /// Each row's link with its line.
    links: Vec<(Link, usize)>,
    /// Whether the heading of the weights says that they are IS-IS's.
    is_isis: bool,
}

fn rows(document: &Document<'_>) -> Parsed<Rows> {
    let mut table = Table::open(document, &[SOURCE, TARGET, WEIGHT, CAPACITY, LINK])?;
    table.allow_short_rows();
    let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
    let (weight, capacity) = (table.column(&WEIGHT)?, table.column(&CAPACITY)?);
    let name = table.column(&LINK)?;
    let interfaces = [table.column(&SOURCE_INTERFACE)?, table.column(&TARGET_INTERFACE)?];
    table.note_unused_columns();

    let (mut nodes, mut links, mut named) = (Nodes::new(), Vec::new(), HashMap::default());
    table.for_each_row(|row| {
        let mut link = Link::new(nodes.insert(row.text(source))?, nodes.insert(row.text(target))?);
        link.weight = weight.map_or(Ok(1.0), |column| row.required_number(column))?;
        link.capacity = capacity.map_or(Ok(None), |column| row.capacity(column))?;
        link.name = row.optional_text(name).map(str::to_owned);
        [link.source_interfaces, link.target_interfaces] = interfaces.map(|column| {
            let names = row.optional_text(column).into_iter().flat_map(|cell| cell.split(PLUS));
            names.map(|name| name.trim().to_owned()).collect()
        });
        if let Some(name) = &link.name
            && let Some(first) = named.insert((link.source, link.target, name.clone()), row.line)
        {
            let pair = nodes.pair_name(link.source, link.target);
            refuse!("link {name} ({pair}) is listed twice, first on line {first}");
        }
        links.push((link, row.line));
        Ok(())
    })?;
    let heading = weight.map(|column| table.heading(column).to_lowercase().replace('-', ""));
    Ok(Rows { nodes, links, is_isis: heading.is_some_and(|heading| heading.contains("isis")) })
}

/// Makes one link of a bundle and the rows of its members, which routers do not route over.
///
/// Two or more rows are members if they are parallel to just one bundle and have its weight, and
/// their capacities, where stated, add up to its own.
fn merge_bundles(document: &Document<'_>, links: &mut Vec<(Link, usize)>) {
    let mut groups: HashMap<_, [Vec<usize>; 2]> = HashMap::default();
    for (row, (link, _)) in links.iter().enumerate() {
        let names =
            || link.source_interfaces.iter().chain(&link.target_interfaces).chain(&link.name);
        if names().next().is_some() {
            let bundle = names().any(|name| is_bundle(name));
            groups.entry((link.source, link.target)).or_default()[usize::from(bundle)].push(row);
        }
    }
    let mut merged = HashSet::default();
    for [members, bundles] in groups.into_values() {
        let [bundle] = bundles[..] else { continue };
        let sum: Option<f64> = members.iter().map(|&row| links[row].0.capacity).sum();
        let fits = sum.zip(links[bundle].0.capacity).is_none_or(|(sum, whole)| sum == whole);
        let same_weight = members.iter().all(|&row| links[row].0.weight == links[bundle].0.weight);
        if members.len() >= 2 && fits && same_weight {
            for row in members {
                let member = links[row].0.clone();
                links[bundle].0.source_interfaces.extend(member.source_interfaces);
                links[bundle].0.target_interfaces.extend(member.target_interfaces);
                merged.insert(links[row].1);
            }
        }
    }
    if !merged.is_empty() {
        let lines = links.iter().map(|(_, line)| line).filter(|line| merged.contains(line));
        document.note(format!(
            "lines {} are members of a bundle, and were merged into it",
            listed(lines)
        ));
        links.retain(|(_, line)| !merged.contains(line));
    }
}

/// Writes a topology as native CSV, to standard output if `path` is `None`.
///
/// # Errors
/// A failed write.
pub fn write_topology(path: Option<&Path>, topology: &Topology) -> Result<(), Error> {
    let (names, links) = (topology.nodes().names(), topology.links());
    let capacities = links.iter().any(|link| link.capacity.is_some());
    let named = links.iter().any(|link| link.name.is_some());
    let ports =
        links.iter().any(|link| link.source_interfaces.len() + link.target_interfaces.len() > 0);
    let optional = [
        (capacities, CAPACITY),
        (named, LINK),
        (ports, SOURCE_INTERFACE),
        (ports, TARGET_INTERFACE),
    ];
    let optional = optional.map(|(present, column)| present.then_some(column.name));
    let has_unusable = links.iter().any(|link| Some(link.weight) == topology.unusable_weight());
    let header = [SOURCE.name, TARGET.name, if has_unusable { "isis_metric" } else { WEIGHT.name }]
        .into_iter();
    let mut csv = CsvWriter::create(path, header.chain(optional.into_iter().flatten()))?;
    for link in links {
        csv.text(&names[link.source]).text(&names[link.target]).number(link.weight);
        if capacities {
            csv.number(link.capacity);
        }
        if named {
            csv.text(link.name.as_deref().unwrap_or_default());
        }
        if ports {
            csv.text(&link.source_interfaces.join(PLUS)).text(&link.target_interfaces.join(PLUS));
        }
        csv.end_row()?;
    }
    csv.finish()
}
