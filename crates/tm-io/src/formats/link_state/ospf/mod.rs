//! OSPF version 2 (RFC 2328).

mod json;
mod lsa;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use foldhash::{HashMap, HashSet};
use tm_net::{Area, Topology};

use self::lsa::{Kind, LinkKind, Lsa, MAX_AGE, area_number};
use super::circuits::{self, note_names};
use super::database::{Adjacency, Database, LinkState};
use super::terminal::opening;
use crate::document::Document;
use crate::error::{Parsed, listed, quoted, refuse};
use crate::formats::format::Format;
use crate::options::AddressFamily;

/// What a drained router gives its links (RFC 6987). They are still taken where there is no other way.
const MAX_LINK_METRIC: u32 = 0xffff;

pub(in crate::formats) struct Ospf;

fn is_json(text: &str) -> bool {
    opening(text).contains("\"lsaAge\"")
}

impl Format for Ospf {
    fn name(&self) -> &'static str {
        "an OSPF database"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let signs = [
            "Link States (Area",
            "OSPF database, Area",
            "OSPF link state database",
            "OSPF3 database",
            "LS Seq Number:",
        ];
        let start = opening(&document.text).replace('\u{a0}', " ");
        is_json(&start) || signs.iter().any(|sign| start.contains(sign))
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let (text, choice) = (&document.text, &document.options.link_state);
        let mut lsas = if is_json(text) { json::parse(text)? } else { text::parse(text) };
        let is_linkless = lsas.iter().flat_map(|lsa| &lsa.links).all(|link| link.id.is_none());
        let is_v3 =
            is_linkless && ["OSPFv3", "OSPF3"].iter().any(|sign| opening(text).contains(sign));
        if is_v3 || choice.family == Some(AddressFamily::Ipv6) {
            refuse!("OSPFv3 is not read, and OSPFv2 has no IPv6 topology");
        } else if choice.level.is_some() {
            refuse!("OSPF has no levels; choose with --area");
        } else if is_linkless {
            refuse!(
                "no router-LSA lists a link; give the output of `show ip ospf database router` and `network`, or on Junos of `show ospf database extensive`"
            );
        }
        choose_instance(document, &mut lsas)?;
        let mut lsas = newest(lsas);
        let areas = choose_areas(document, &lsas)?;
        lsas.retain(|lsa| areas.contains(&lsa.area));
        note_faults(document, &lsas);
        circuits::topology(document, &database(document, &lsas, &areas))
    }
}

/// Process IDs are each router's own, so only a router that shows several makes a choice needed.
fn choose_instance(document: &Document<'_>, lsas: &mut Vec<Lsa>) -> Parsed<()> {
    let origins: BTreeSet<_> = lsas.iter().map(|lsa| &lsa.origin).collect();
    let instances: BTreeSet<_> = origins.iter().map(|origin| &origin.instance).collect();
    let choices = listed(instances.iter().map(|instance| quoted(instance)));
    match &document.options.link_state.instance {
        Some(wanted) if !instances.contains(wanted) => {
            refuse!("there is no instance {}, only {choices}", quoted(wanted))
        }
        Some(wanted) => lsas.retain(|lsa| lsa.origin.instance == *wanted),
        None if instances.len() > 1 => {
            // Processes of one router have IDs of their own, and no router in common.
            let routers = |instance: &String| -> HashSet<_> {
                lsas.iter()
                    .filter(|lsa| lsa.kind == Kind::Router && lsa.origin.instance == *instance)
                    .map(|lsa| lsa.id)
                    .collect()
            };
            let sets: Vec<_> = instances.iter().map(|instance| routers(instance)).collect();
            let is_apart = |own: usize| {
                (0..sets.len()).all(|other| other == own || sets[own].is_disjoint(&sets[other]))
            };
            let printers: HashSet<_> = origins.iter().map(|origin| &origin.router).collect();
            if printers.len() < origins.len() || (0..sets.len()).any(is_apart) {
                refuse!("there are several instances; choose one with --instance: {choices}");
            }
            document.note(format!(
                "took the processes {choices} of different routers for one instance"
            ));
        }
        None => {}
    }
    Ok(())
}

/// The newest copy of each LSA that is not withdrawn, in order of first appearance.
fn newest(lsas: Vec<Lsa>) -> Vec<Lsa> {
    let (mut kept, mut places) = (Vec::<Lsa>::new(), HashMap::default());
    let rank = |lsa: &Lsa| (lsa.sequence, lsa.age >= MAX_AGE, lsa.links.len() + lsa.attached.len());
    for lsa in lsas {
        let place = *places
            .entry((lsa.area, lsa.kind, lsa.id, lsa.advertiser.clone()))
            .or_insert(kept.len());
        match kept.get_mut(place) {
            None => kept.push(lsa),
            Some(old) if rank(&lsa) > rank(old) => *old = lsa,
            Some(_) => {}
        }
    }
    kept.retain(|lsa| lsa.age < MAX_AGE && lsa.id.is_some());
    kept
}

fn choose_areas(document: &Document<'_>, lsas: &[Lsa]) -> Parsed<Vec<u32>> {
    let areas: BTreeSet<_> =
        lsas.iter().filter(|lsa| lsa.kind == Kind::Router).map(|lsa| lsa.area).collect();
    let choices = listed(&areas);
    let virtual_link =
        lsas.iter().flat_map(|lsa| &lsa.links).find(|link| link.kind == LinkKind::Virtual);
    match (&document.options.link_state.area, virtual_link) {
        (Some(wanted), _) => match area_number(wanted).filter(|area| areas.contains(area)) {
            Some(area) => Ok(vec![area]),
            None => refuse!("there is no area {}, only {choices}", quoted(wanted)),
        },
        (None, Some(link)) if areas.len() > 1 => {
            refuse!(link.line => "routes over virtual links are not computed; choose one area with --area: {choices}")
        }
        _ if areas.len() > 1 && !areas.contains(&0) => {
            refuse!(
                "the dump lacks area 0, which joins the others; add it, or choose one with --area: {choices}"
            )
        }
        _ => Ok(areas.into_iter().collect()),
    }
}

fn note_faults(document: &Document<'_>, lsas: &[Lsa]) {
    let short = lsas.iter().filter_map(|lsa| {
        let whole =
            lsa.links.iter().filter(|link| link.id.is_some() && link.metric.is_some()).count();
        let count = lsa.link_count.filter(|&count| whole < count as usize)?;
        Some(format!("{} shows {whole} of {count} (line {})", lsa.advertiser, lsa.line))
    });
    note_names(document, "the dump is cut short, for some routers' links are missing", short);
    let links = lsas.iter().flat_map(|lsa| &lsa.links);
    note_names(
        document,
        "left out virtual links, on the lines",
        links.filter(|link| link.kind == LinkKind::Virtual).map(|link| link.line),
    );
    let is_drained = |lsa: &&Lsa| {
        let mut links = lsa.links.iter().filter(|link| link.kind != LinkKind::Stub).peekable();
        links.peek().is_some() && links.all(|link| link.metric == Some(MAX_LINK_METRIC))
    };
    let drained: BTreeSet<_> = lsas.iter().filter(is_drained).map(|lsa| &lsa.advertiser).collect();
    note_names(
        document,
        "drained by the maximum metric, and crossed only where there is no other way",
        drained,
    );
}

fn database(document: &Document<'_>, lsas: &[Lsa], areas: &[u32]) -> Database {
    let of_kind = |kind| lsas.iter().filter(move |lsa| lsa.kind == kind);
    let id = |lsa: &Lsa| lsa.id.unwrap_or(Ipv4Addr::UNSPECIFIED);
    let area_of = |lsa: &Lsa| areas.binary_search(&lsa.area).unwrap_or_default();
    // A router's name, by its ID and by what the dump calls it.
    let mut names: HashMap<_, _> =
        of_kind(Kind::Router).map(|lsa| (id(lsa).to_string(), lsa.advertiser.clone())).collect();
    names.extend(
        lsas.iter().filter_map(|lsa| Some((lsa.advertiser.clone(), lsa.hostname.clone()?))),
    );
    let router = |database: &mut Database, id: &str| {
        database.router(names.get(id).map_or(id, String::as_str))
    };
    let bandwidths: HashMap<_, _> = lsas
        .iter()
        .filter_map(|lsa| Some(((&lsa.advertiser, lsa.address?), lsa.bandwidth?)))
        .collect();
    let with_networks: HashSet<_> = of_kind(Kind::Network).map(area_of).collect();

    let mut database = Database::default();
    database.areas =
        areas.iter().map(|&area| Area::new(&format!("area {area}"), area == 0)).collect();
    for lsa in of_kind(Kind::Router) {
        let from = router(&mut database, &id(lsa).to_string());
        database.vertices[from].line.get_or_insert(lsa.line);
    }
    for lsa in of_kind(Kind::Router) {
        let (area, from) = (area_of(lsa), router(&mut database, &id(lsa).to_string()));
        for link in &lsa.links {
            let (Some(neighbor), Some(metric)) = (link.id, link.metric) else { continue };
            let to = match link.kind {
                LinkKind::PointToPoint => router(&mut database, &neighbor.to_string()),
                LinkKind::Transit => database.lan(&format!("lan-{neighbor}"), area),
                LinkKind::Stub | LinkKind::Virtual => continue,
            };
            // An unnumbered link has its interface's index in place of an address.
            let address = link.data.filter(|address| address.octets()[0] != 0);
            let bandwidth =
                address.and_then(|address| bandwidths.get(&(&lsa.advertiser, address))).copied();
            let state = LinkState {
                metric,
                address: address.map(Into::into),
                neighbor_address: None,
                bandwidth,
                line: link.line,
            };
            database.adjacencies.push(Adjacency { area, from, to, state });
            if link.kind == LinkKind::Transit && !with_networks.contains(&area) {
                document.note(
                    "network-LSAs are missing, so a LAN was taken to hold the routers that list it",
                );
                let state = LinkState { line: link.line, ..LinkState::default() };
                database.adjacencies.push(Adjacency { area, from: to, to: from, state });
            }
        }
    }
    for lsa in of_kind(Kind::Network) {
        let (area, from) = (area_of(lsa), database.lan(&format!("lan-{}", id(lsa)), area_of(lsa)));
        database.vertices[from].line.get_or_insert(lsa.line);
        for attached in &lsa.attached {
            let state = LinkState { line: lsa.line, ..LinkState::default() };
            let to = router(&mut database, attached);
            database.adjacencies.push(Adjacency { area, from, to, state });
        }
    }

    // A router's own address is its ID if it advertises that, and else its first host route.
    let mut loopbacks = BTreeMap::new();
    for lsa in of_kind(Kind::Router) {
        let hosts = lsa
            .links
            .iter()
            .filter(|link| link.kind == LinkKind::Stub && link.data == Some(Ipv4Addr::BROADCAST));
        for host in hosts.filter_map(|link| link.id) {
            let known = loopbacks
                .entry(router(&mut database, &id(lsa).to_string()))
                .or_insert((host, area_of(lsa)));
            *known = if host == id(lsa) { (host, area_of(lsa)) } else { *known };
        }
    }
    loopbacks.iter().for_each(|(&router, &(_, area))| database.areas[area].homes.push(router));
    for (area, &number) in areas.iter().enumerate() {
        let summaries: Vec<_> = of_kind(Kind::Summary).filter(|lsa| area_of(lsa) == area).collect();
        let known: HashSet<_> = summaries.iter().map(|lsa| id(lsa)).collect();
        let outside =
            loopbacks.iter().filter(|(_, (_, home))| *home != area && !summaries.is_empty());
        let (shown, hidden): (Vec<_>, Vec<_>) =
            outside.partition(|(_, (host, _))| known.contains(host));
        if shown.is_empty() && known.contains(&Ipv4Addr::UNSPECIFIED) && number != 0 {
            let defaults = summaries.iter().filter(|lsa| id(lsa).is_unspecified());
            let defaults = defaults.map(|lsa| {
                (router(&mut database, &lsa.advertiser), lsa.metric.unwrap_or(1).into())
            });
            let defaults = Some(defaults.collect());
            database.areas[area].default_routes = defaults;
        } else {
            let words = format!(
                "area {number} has no summary of these routers' own addresses, so its routes to them may differ from ours"
            );
            note_names(
                document,
                &words,
                hidden.iter().map(|(router, _)| &database.vertices[**router].name),
            );
        }
    }
    database
}
