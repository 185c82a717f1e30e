//! `tunnel,source,target[,via][,share][,shortcut]`

use std::collections::BTreeMap;
use std::net::IpAddr;

use foldhash::{HashMap, HashSet};
use tm_net::{Layout, Segment, Topology, Tunnel};

use super::nodes::yes_or_no;
use crate::document::Document;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::names::{NodeFinder, RowFinder, split_pair};
use crate::table::Table;
use crate::table::columns::{Column, SOURCE, TARGET};

const TUNNEL: Column = Column::text("tunnel", "lsp name tunnelname lspname policy id");
const HEAD: Column = Column::text("head", "headend");
const TAIL: Column = Column::text("tail", "tailend endpoint");
const VIA: Column =
    Column::text("via", "path hops waypoints segments segmentlist ero explicitpath");
const SHARE: Column = Column::number("share", "loadshare weight fraction split ratio");
const SHORTCUT: Column = Column::text("shortcut", "shortcuts igpshortcut autoroute");

/// Finds the steps of a path in a topology.
struct Steps<'a> {
    topology: &'a Topology,
    layout: &'a Layout,
    nodes: NodeFinder<'a>,
    rows: RowFinder<'a>,
    /// The link that arrives at each address.
    arrivals: HashMap<IpAddr, usize>,
    /// The names that stood for parallel links, with the one that was taken.
    ambiguous: BTreeMap<String, &'a str>,
}

impl<'a> Steps<'a> {
    /// Adds to `via` what `step` names: a node, a link, two routers on one LAN, or an address.
    fn add(&mut self, step: &str, via: &mut Vec<Segment>) -> Parsed<()> {
        if let Some(node) = self.nodes.find(step) {
            via.push(Segment::Node(node));
        } else if let rows @ &[first, ..] = self.rows.find(step) {
            if self.layout.ends(first).is_none() {
                refuse!("{step} is a node total, and no link");
            } else if rows.len() > 1 {
                self.ambiguous.insert(step.to_owned(), &self.layout.names()[first]);
            }
            via.push(Segment::Link(first));
        } else if let Some(&link) =
            step.parse().ok().and_then(|address: IpAddr| self.arrivals.get(&address))
        {
            via.push(Segment::Link(link));
        } else if let Some(links) = self.across_lan(step) {
            via.extend(links.map(Segment::Link));
        } else if split_pair(step).is_some() {
            self.rows.require(step)?;
        } else {
            self.nodes.require(step)?;
        }
        Ok(())
    }

    fn across_lan(&self, step: &str) -> Option<[usize; 2]> {
        let (source, target) = split_pair(step)?;
        let (source, target, links) =
            (self.nodes.find(source)?, self.nodes.find(target)?, self.topology.links());
        let onto = (0..links.len()).filter(|&link| {
            links[link].source == source && self.topology.is_lan(links[link].target)
        });
        onto.into_iter().find_map(|onto| {
            Some([
                onto,
                links
                    .iter()
                    .position(|off| (off.source, off.target) == (links[onto].target, target))?,
            ])
        })
    }
}

/// Adds the file's tunnels to `topology`, which has none.
pub(crate) fn read(document: &Document<'_>, topology: &mut Topology) -> Parsed<()> {
    let mut table =
        Table::open(document, &[TUNNEL, SOURCE, TARGET, HEAD, TAIL, VIA, SHARE, SHORTCUT])?;
    table.allow_short_rows();
    let name = table.require(&TUNNEL)?;
    let source = table.column(&HEAD)?.map_or_else(|| table.require(&SOURCE), Ok)?;
    let target = table.column(&TAIL)?.map_or_else(|| table.require(&TARGET), Ok)?;
    let (via, share, shortcut) =
        (table.column(&VIA)?, table.column(&SHARE)?, table.column(&SHORTCUT)?);
    table.note_unused_columns();

    let layout = Layout::of_topology(topology)?;
    let arrivals = topology
        .links()
        .iter()
        .enumerate()
        .filter_map(|(number, link)| Some((link.target_address?, number)));
    let mut steps = Steps {
        topology,
        layout: &layout,
        nodes: NodeFinder::new(layout.nodes()),
        rows: RowFinder::new(&layout),
        arrivals: arrivals.collect(),
        ambiguous: BTreeMap::new(),
    };
    let (mut tunnels, mut lines) = (Vec::new(), HashMap::default());
    let mut shares = BTreeMap::<_, Vec<_>>::new();
    table.for_each_row(|row| {
        let ends = (steps.nodes.require(row.text(source))?, steps.nodes.require(row.text(target))?);
        let mut tunnel = Tunnel::new(row.text(name), ends.0, ends.1);
        if tunnel.name.is_empty() {
            refuse!("a tunnel has no name");
        } else if let Some(first) = lines.insert((tunnel.name.clone(), ends.0), row.line) {
            refuse!("tunnel {} is listed twice, first on line {first}", quoted(&tunnel.name));
        }
        let path = row
            .optional_text(via)
            .unwrap_or_default()
            .split(';')
            .map(str::trim)
            .filter(|step| !step.is_empty());
        for step in path {
            steps
                .add(step, &mut tunnel.via)
                .map_err(|fault| fault.within(format_args!("tunnel {}", row.text(name))))?;
        }
        let stated = share.map(|column| row.share(column)).transpose()?.flatten();
        let is_percentage = row.optional_text(share).is_some_and(|cell| cell.contains('%'));
        shares.entry(ends).or_default().push(Share {
            value: stated,
            is_percentage,
            line: row.line,
        });
        tunnel.share = stated.unwrap_or(1.0);
        tunnel.is_shortcut =
            row.optional_text(shortcut).map_or(Ok(false), |cell| yes_or_no(cell, SHORTCUT.name))?;
        tunnels.push((tunnel, row.line));
        Ok(())
    })?;
    if !steps.ambiguous.is_empty() {
        let taken = steps.ambiguous.iter().map(|(step, link)| format!("{link} for {step}"));
        document.note(format!("of parallel links the first was taken: {}", listed(taken)));
    }
    name_counters(document, &layout, &mut tunnels);
    for (tunnel, line) in tunnels {
        topology.add_tunnel(tunnel).map_err(|error| Fault::from(error).at(line))?;
    }
    shares.into_iter().try_for_each(|((source, target), shares)| {
        check_shares(document, &layout.nodes().pair_name(source, target), &shares)
    })
}

/// Gives each tunnel a name that no other row of the loads has. Heads number their tunnels alike.
fn name_counters(document: &Document<'_>, layout: &Layout, tunnels: &mut [(Tunnel, usize)]) {
    let mut seen = HashSet::default();
    let names = tunnels.iter().map(|(tunnel, _)| tunnel.name.clone());
    let shared: HashSet<_> =
        names.filter(|name| !seen.insert(name.clone()) || !layout.find(name).is_empty()).collect();
    let mut example = None;
    for (tunnel, _) in tunnels.iter_mut().filter(|(tunnel, _)| shared.contains(&tunnel.name)) {
        tunnel.name = format!("{}:{}", layout.nodes().names()[tunnel.source], tunnel.name);
        example.get_or_insert_with(|| tunnel.name.clone());
    }
    example.into_iter().for_each(|name| {
        document.note(format!(
            "a tunnel whose name is not its own alone is called by its head too, as {name}"
        ))
    });
}

struct Share {
    value: Option<f64>,
    is_percentage: bool,
    line: usize,
}

/// Whole numbers are weights. Fractions and percentages should add up to the whole.
fn check_shares(document: &Document<'_>, pair: &str, shares: &[Share]) -> Parsed<()> {
    let (sum, line) = (shares.iter().filter_map(|share| share.value).sum::<f64>(), shares[0].line);
    let is_part = |share: &Share| {
        share.is_percentage || share.value.is_some_and(|value| value > 0.0 && value < 1.0)
    };
    if let Some(blank) = shares.iter().find(|share| share.value.is_none()) {
        if shares.iter().any(|share| share.value.is_some()) {
            refuse!(blank.line => "this tunnel has no share, and another of {pair} has; give all one, or none");
        }
    } else if sum == 0.0 {
        refuse!(line => "the shares of {pair} are all 0, so its demand has no way to go");
    } else if shares.iter().any(is_part) && (sum - 1.0).abs() > 0.015 {
        let percent = (sum * 1e4).round() / 100.0;
        document.note(format!(
            "line {line}: the shares of {pair} add up to {percent}%, and were scaled to 100%"
        ));
    }
    Ok(())
}
