//! IS-IS (ISO 10589, RFC 1195, RFC 5305).

mod json;
mod lsp;
mod names;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use foldhash::{HashMap, HashSet};
use tm_net::{Area, Topology};

use self::lsp::{Instance, Lsp, MultiTopology, NodeId};
use super::circuits::{self, note_names};
use super::database::{Adjacency, Database};
use super::terminal::opening;
use crate::document::Document;
use crate::error::{Parsed, listed, quoted, refuse};
use crate::formats::format::Format;
use crate::options::AddressFamily;

pub(in crate::formats) struct Isis;

fn is_json(text: &str) -> bool {
    let text = opening(text);
    text.contains("\"levels\"") && text.contains("\"lsp\"")
}

impl Format for Isis {
    fn name(&self) -> &'static str {
        "an IS-IS database"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let text = opening(&document.text);
        text.contains(".00-0")
            && (is_json(text) || text.lines().any(|line| text::lsp_id(line).is_some()))
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let mut dump = if is_json(&document.text) {
            json::parse(&document.text)?
        } else {
            text::parse(document)?
        };
        let lsps = &mut dump.lsps;
        if lsps.iter().all(|lsp| lsp.neighbors.is_empty()) {
            refuse!(lsps.first().map(|lsp| lsp.line) => "no LSP lists a neighbour; give the output of `show isis database detail`, or on Junos `extensive`");
        }
        let instance = choose_instance(document, lsps)?;
        lsps.retain(|lsp| lsp.instance == instance);
        choose_level(document, lsps)?;
        names::unify(document, lsps, &dump.hostnames)?;
        let mut lsps = newest(document, dump.lsps);
        choose_area(document, &mut lsps)?;
        let family = choose_family(document, &lsps);
        let mut topology = circuits::topology(document, &database(document, &lsps, family))?;
        topology.set_unusable_weight(Some(Topology::ISIS_MAX_METRIC));
        let unused =
            topology.links().iter().filter(|link| link.weight == Topology::ISIS_MAX_METRIC);
        let unused = unused.map(|link| topology.nodes().pair_name(link.source, link.target));
        note_names(document, "no shortest path takes a link of the maximum metric", unused);
        Ok(topology)
    }
}

fn choose_instance(document: &Document<'_>, lsps: &[Lsp]) -> Parsed<Instance> {
    let name = |instance: &Instance| match &instance.vrf {
        Some(vrf) => format!("{}/{vrf}", instance.tag),
        None => instance.tag.clone(),
    };
    let all: BTreeSet<_> = lsps.iter().map(|lsp| &lsp.instance).collect();
    let choices = listed(all.iter().map(|instance| quoted(&name(instance))));
    let wanted = document.options.link_state.instance.as_deref();
    let fits = |instance: &&Instance| match wanted {
        Some(wanted) => {
            name(instance) == wanted || instance.vrf.as_deref().unwrap_or("default") == wanted
        }
        None => instance.vrf.is_none() || all.len() == 1,
    };
    match (&all.iter().copied().filter(fits).collect::<Vec<_>>()[..], wanted) {
        (&[only], _) => {
            if wanted.is_none() && all.len() > 1 {
                document.note(format!("took the default VRF; --instance chooses among {choices}"));
            }
            Ok(only.clone())
        }
        ([], Some(wanted)) => refuse!("there is no instance {}, only {choices}", quoted(wanted)),
        _ => refuse!("there are several instances; choose one with --instance: {choices}"),
    }
}

fn choose_level(document: &Document<'_>, lsps: &mut Vec<Lsp>) -> Parsed<()> {
    let choice = &document.options.link_state;
    let Some(level) = choice.level.or(choice
        .area
        .as_ref()
        .map(|_| 1)
        .filter(|_| lsps.iter().any(|lsp| lsp.level == 1)))
    else {
        return Ok(());
    };
    let levels: BTreeSet<_> = lsps.iter().map(|lsp| lsp.level).collect();
    if !levels.contains(&level) {
        refuse!("there is no level {level}, only level {}", listed(levels));
    }
    lsps.retain(|lsp| lsp.level == level);
    Ok(())
}

fn choose_area(document: &Document<'_>, lsps: &mut Vec<Lsp>) -> Parsed<()> {
    let Some(area) = &document.options.link_state.area else { return Ok(()) };
    let inside =
        lsps.iter().filter(|lsp| lsp.areas.iter().any(|own| own.eq_ignore_ascii_case(area)));
    let inside: HashSet<_> = inside.map(|lsp| lsp.id.system.clone()).collect();
    if inside.is_empty() {
        let areas: BTreeSet<_> = lsps.iter().flat_map(|lsp| &lsp.areas).collect();
        refuse!(
            "there is no area {} at level {}; the areas are: {}",
            quoted(area),
            lsps.first().map_or(1, |lsp| lsp.level),
            listed(areas)
        );
    }
    let outside: HashSet<_> = lsps
        .iter()
        .map(|lsp| lsp.id.system.clone())
        .filter(|name| !inside.contains(name))
        .collect();
    lsps.retain(|lsp| inside.contains(&lsp.id.system));
    lsps.iter_mut()
        .for_each(|lsp| lsp.neighbors.retain(|neighbor| !outside.contains(&neighbor.id.system)));
    Ok(())
}

/// The topology to take: the one asked for, or else that of IPv4 if it has links.
fn choose_family(document: &Document<'_>, lsps: &[Lsp]) -> MultiTopology {
    let routers = |topology| {
        let own = lsps.iter().filter(|lsp| {
            lsp.id.pseudonode == 0 && lsp.neighbors.iter().any(|to| to.topology == topology)
        });
        own.map(|lsp| &lsp.id.system).collect::<HashSet<_>>().len()
    };
    let (family, note) = match (
        document.options.link_state.family,
        routers(MultiTopology::Standard),
        routers(MultiTopology::Ipv6),
    ) {
        (Some(AddressFamily::Ipv6), _, 0) => (
            MultiTopology::Standard,
            "IPv6 has no topology of its own here, and follows that of IPv4",
        ),
        (Some(AddressFamily::Ipv6), ..) => return MultiTopology::Ipv6,
        (Some(AddressFamily::Ipv4), ..) | (None, _, 0) => return MultiTopology::Standard,
        (None, 0..2, _) => (MultiTopology::Ipv6, "took the IPv6 topology, since IPv4 has no links"),
        (None, ..) => {
            (MultiTopology::Standard, "took the IPv4 topology; --family ipv6 takes the other")
        }
    };
    document.note(note);
    family
}

/// The newest copy of each fragment that counts, in order of first appearance.
fn newest(document: &Document<'_>, lsps: Vec<Lsp>) -> Vec<Lsp> {
    let (mut kept, mut places) = (Vec::<Lsp>::new(), HashMap::default());
    // A listing without detail has only the headers.
    let rank = |lsp: &Lsp| {
        (
            lsp.is_purged || !lsp.neighbors.is_empty() || !lsp.areas.is_empty(),
            lsp.sequence,
            lsp.neighbors.len(),
        )
    };
    for lsp in lsps {
        let place = *places.entry((lsp.level, lsp.id.clone(), lsp.fragment)).or_insert(kept.len());
        match kept.get_mut(place) {
            None => kept.push(lsp),
            Some(old) if rank(&lsp) > rank(old) => *old = lsp,
            Some(_) => {}
        }
    }
    kept.retain(|lsp| !lsp.is_purged);
    // Routers heed no fragment of a node whose first they lack.
    let whole: HashSet<_> = kept
        .iter()
        .filter(|lsp| lsp.fragment == 0)
        .map(|lsp| (lsp.level, lsp.id.clone()))
        .collect();
    let (kept, orphans): (Vec<_>, Vec<_>) =
        kept.into_iter().partition(|lsp| whole.contains(&(lsp.level, lsp.id.clone())));
    let orphans = orphans
        .iter()
        .filter(|lsp| !lsp.neighbors.is_empty())
        .map(|lsp| format!("{} (line {})", lsp.id.system, lsp.line));
    note_names(document, "left out fragments whose first is missing", orphans);
    kept
}

/// Level 1 is area 0 here, and level 2 is area 1. The areas of level 1 need not be told apart,
/// since no link joins them.
fn database(document: &Document<'_>, lsps: &[Lsp], family: MultiTopology) -> Database {
    let mut database = Database::default();
    database.areas = vec![Area::new("level 1", false), Area::new("level 2", true)];
    database.areas_overlap = true;
    let vertex = |database: &mut Database, id: &NodeId, level: u8| match id.pseudonode {
        0 => database.router(&id.system),
        number => database.lan(&format!("{}.{number:02x}", id.system), usize::from(level - 1)),
    };
    let (mut best, mut attached) = (HashMap::default(), Vec::new());
    let mut seen = HashSet::default();
    let mut overload = BTreeMap::<_, BTreeSet<_>>::new();
    for lsp in lsps {
        let from = vertex(&mut database, &lsp.id, lsp.level);
        database.vertices[from].line.get_or_insert(lsp.line);
        for neighbor in lsp.neighbors_in(family) {
            let kind = best.entry((lsp.level, from, &neighbor.id)).or_insert(neighbor.listing);
            *kind = neighbor.listing.max(*kind);
        }
        if (lsp.id.pseudonode, lsp.fragment) == (0, 0) {
            let flags = lsp
                .flags
                .map(|flags| if family == MultiTopology::Ipv6 { lsp.ipv6_flags } else { flags });
            if flags.is_none() {
                document.note("the dump shows no overload bits; on Junos, `show isis database extensive` does");
            }
            database.vertices[from].is_overloaded |= flags.is_some_and(|flags| flags.overload);
            overload
                .entry(&lsp.id.system)
                .or_default()
                .insert(flags.is_some_and(|flags| flags.overload));
            attached.extend(
                (lsp.level == 1 && flags.is_none_or(|flags| flags.attached)).then_some((from, 0.0)),
            );
        }
    }
    let mixed = overload.iter().filter(|(_, bits)| bits.len() > 1).map(|(name, _)| name);
    note_names(document, "overloaded at one level, and taken to be so at both", mixed);
    for lsp in lsps {
        let from = vertex(&mut database, &lsp.id, lsp.level);
        for neighbor in lsp.neighbors_in(family) {
            // Some routers list one link twice, for the sake of its sub-TLVs. Unnumbered
            // parallel links all have the router's own address.
            let mut is_new = || {
                neighbor
                    .state
                    .address
                    .filter(|address| lsp.addresses.first() != Some(address))
                    .is_none_or(|address| {
                        seen.insert((
                            lsp.level,
                            from,
                            &neighbor.id,
                            address,
                            neighbor.state.neighbor_address,
                        ))
                    })
            };
            if neighbor.listing == best[&(lsp.level, from, &neighbor.id)] && is_new() {
                let (area, to) =
                    (usize::from(lsp.level - 1), vertex(&mut database, &neighbor.id, lsp.level));
                database.adjacencies.push(Adjacency {
                    area,
                    from,
                    to,
                    state: neighbor.state.clone(),
                });
            }
        }
    }
    database.areas[0].default_routes =
        place_loopbacks(document, lsps, family, &mut database).then_some(attached);
    database
}

/// Puts each router's own address in its level. Returns whether level 1 reaches the others by a
/// default route, which it does unless their addresses are leaked into it.
fn place_loopbacks(
    document: &Document<'_>,
    lsps: &[Lsp],
    family: MultiTopology,
    database: &mut Database,
) -> bool {
    let mut routers = BTreeMap::<_, Vec<&Lsp>>::new();
    lsps.iter()
        .filter(|lsp| lsp.id.pseudonode == 0)
        .for_each(|lsp| routers.entry(&lsp.id.system).or_default().push(lsp));
    let in_level_1: HashSet<_> =
        lsps.iter().filter(|lsp| lsp.level == 1).flat_map(|lsp| &lsp.host_routes).collect();
    let (mut leaked, mut hidden) = (Vec::new(), 0);
    for (name, own) in routers {
        let is_loopback = |address: &&IpAddr| {
            address.is_ipv6() == (family == MultiTopology::Ipv6)
                && own.iter().any(|lsp| lsp.host_routes.contains(address))
        };
        let is_known = own
            .iter()
            .flat_map(|lsp| &lsp.addresses)
            .find(is_loopback)
            .map(|address| in_level_1.contains(address));
        let is_inside = own.iter().any(|lsp| lsp.level == 1 && !lsp.neighbors.is_empty());
        let router = database.router(name);
        database.areas[usize::from(!is_inside || is_known == Some(false))].homes.push(router);
        match is_known {
            Some(true) if !is_inside => leaked.push(name),
            Some(false) if !is_inside => hidden += 1,
            _ => {}
        }
    }
    if hidden > 0 {
        note_names(
            document,
            "level 1 is routed by its default route, though some routers' addresses are leaked into it",
            &leaked,
        );
    }
    hidden > 0 || leaked.is_empty()
}
