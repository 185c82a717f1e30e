//! From what each router lists to the circuits that both ends agree on, and to the topology.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use tm_net::{Link, Topology};

use super::database::{Adjacency, Database, LinkState};
use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, refuse};

/// Stands for a metric of 0 between routers, which could make a path go round in circles.
const LEAST_WEIGHT: f64 = 1e-3;
/// With more parallel links than this, they pair up in order of metric alone.
const MOST_COMPARED: usize = 256;

/// Both directions of a link.
struct Circuit {
    ends: [usize; 2],
    /// What each end says.
    states: [LinkState; 2],
    /// The areas that it is in, with each end's metric there.
    areas: Vec<(usize, [u32; 2])>,
}

impl Circuit {
    /// The lower vertex comes first.
    fn new(area: usize, mut sides: [(usize, LinkState); 2]) -> Self {
        sides.sort_by_key(|side| side.0);
        let ends = [sides[0].0, sides[1].0];
        let mut states = sides.map(|side| side.1);
        for side in [0, 1] {
            states[side].address = states[side].address.or(states[1 - side].neighbor_address);
        }
        Self { ends, areas: vec![(area, [states[0].metric, states[1].metric])], states }
    }
}

/// The topology of a database.
pub(super) fn topology(document: &Document<'_>, database: &Database) -> Parsed<Topology> {
    let circuits = two_way(document, database)?;
    let circuits = merge_areas(database, resolve_lans(document, database, circuits));
    if circuits.is_empty() {
        refuse!("no two routers have a link or a LAN in common; is the dump cut short?");
    }
    let linked: BTreeSet<_> = circuits.iter().flat_map(|circuit| circuit.ends).collect();
    let (mut topology, mut nodes) = (Topology::new(), vec![None; database.vertices.len()]);
    for &number in &linked {
        let vertex = &database.vertices[number];
        let here = |error| Fault::from(error).at(vertex.line);
        let mut name = vertex.name.clone();
        while topology.nodes().find(&name).is_some() {
            name.push('\'');
        }
        let node = topology.add_node(&name).map_err(here)?;
        if vertex.is_lan {
            topology.set_lan(node)?;
        }
        topology.set_overloaded(node, vertex.is_overloaded)?;
        nodes[number] = Some(node);
    }

    let mut areas = database.areas.clone();
    for circuit in &circuits {
        let ends = circuit.ends.map(|vertex| nodes[vertex].unwrap_or_default());
        for side in [0, 1] {
            let (own, other) = (&circuit.states[side], &circuit.states[1 - side]);
            let weight = |metric: u32| f64::from(metric).max(LEAST_WEIGHT);
            if own.metric == 0 && !topology.is_lan(ends[side]) {
                document.note(format!("a router's metric of 0 was taken as {LEAST_WEIGHT}"));
            }
            let mut link = Link::new(ends[side], ends[1 - side]).with_weight(weight(own.metric));
            (link.source_address, link.target_address) = (own.address, other.address);
            link.capacity = own.bandwidth.or(other.bandwidth);
            let link = topology.add_link(link).map_err(|error| Fault::from(error).at(own.line))?;
            for &(area, metrics) in &circuit.areas {
                areas[area]
                    .links
                    .push((link, (metrics[side] != own.metric).then(|| weight(metrics[side]))));
            }
        }
    }
    areas.retain(|area| !area.links.is_empty());
    if areas.len() > 1 {
        let names = listed(areas.iter().map(|area| &area.name));
        document.note(format!(
            "the protocol's preferences choose the routes across {names}; --level or --area takes one alone"
        ));
        for mut area in areas {
            area.homes = area.homes.iter().filter_map(|&vertex| nodes[vertex]).collect();
            if let Some(routes) = &mut area.default_routes {
                *routes = routes
                    .iter()
                    .filter_map(|&(vertex, cost)| Some((nodes[vertex]?, cost)))
                    .collect();
            }
            topology.add_area(area)?;
        }
    }

    let routers = || database.vertices.iter().zip(&nodes).filter(|(vertex, _)| !vertex.is_lan);
    let alone = routers().filter(|(vertex, node)| vertex.line.is_some() && node.is_none());
    note_names(document, "left out, for lack of any link", alone.map(|(vertex, _)| &vertex.name));
    let overloaded = routers().filter(|(vertex, node)| vertex.is_overloaded && node.is_some());
    note_names(
        document,
        "no path crosses a router with the overload bit",
        overloaded.map(|(vertex, _)| &vertex.name),
    );
    Ok(topology)
}

/// Notes `names` after `words`, if there are any.
pub(super) fn note_names<T: std::fmt::Display>(
    document: &Document<'_>,
    words: &str,
    names: impl IntoIterator<Item = T>,
) {
    let names = listed(names);
    if !names.is_empty() {
        document.note(format!("{words}: {names}"));
    }
}

/// The links that both ends list.
fn two_way(document: &Document<'_>, database: &Database) -> Parsed<Vec<Circuit>> {
    let mut groups = BTreeMap::<_, [Vec<&Adjacency>; 2]>::new();
    for adjacency @ &Adjacency { area, from, to, .. } in &database.adjacencies {
        groups.entry((from.min(to), from.max(to), area)).or_default()[usize::from(from > to)]
            .push(adjacency);
    }
    let (mut circuits, mut one_way) = (Vec::new(), Vec::new());
    for ((.., area), [forward, backward]) in groups {
        let (mut forward, mut backward) = (sorted(forward), sorted(backward));
        for (a, b) in pairings(&forward, &backward) {
            if let (Some(first), Some(second)) = (forward[a], backward[b]) {
                circuits.push(Circuit::new(
                    area,
                    [first, second].map(|own| (own.from, own.state.clone())),
                ));
                (forward[a], backward[b]) = (None, None);
            }
        }
        one_way.extend(forward.into_iter().chain(backward).flatten());
    }
    one_way.sort_by_key(|adjacency| adjacency.state.line);
    let name = |vertex: usize| &database.vertices[vertex].name;
    let named = listed(
        one_way
            .iter()
            .map(|own| format!("{}->{} (line {})", name(own.from), name(own.to), own.state.line)),
    );
    let absent: BTreeSet<_> = one_way
        .iter()
        .map(|own| own.to)
        .filter(|&to| database.vertices[to].line.is_none())
        .collect();
    let absent = listed(absent.into_iter().map(name));
    let cause = if absent.is_empty() {
        absent
    } else {
        format!(". The dump may be cut short: it has no record of {absent}")
    };
    if circuits.is_empty() {
        let line = one_way.first().map(|adjacency| adjacency.state.line);
        refuse!(line => "no link is listed by both its ends{}{named}{cause}", if line.is_some() { ": " } else { "" });
    } else if !one_way.is_empty() {
        document.note(format!(
            "left out {} that only one end lists: {named}{cause}",
            counted(one_way.len(), "one-way link")
        ));
    }
    Ok(circuits)
}

fn sorted(mut parallel: Vec<&Adjacency>) -> Vec<Option<&Adjacency>> {
    parallel.sort_by_key(|own| (own.state.metric, own.state.address));
    parallel.into_iter().map(Some).collect()
}

/// The ways to pair parallel links with those back, the likeliest first: by the addresses that
/// they give each other, by the nearest addresses, by equal metrics, and else in order.
fn pairings(
    forward: &[Option<&Adjacency>],
    backward: &[Option<&Adjacency>],
) -> Vec<(usize, usize)> {
    if forward.len().max(backward.len()) > MOST_COMPARED {
        return (0..forward.len().min(backward.len())).map(|place| (place, place)).collect();
    }
    let bits = |address: IpAddr| match address {
        IpAddr::V4(address) => u128::from(address.to_bits()),
        IpAddr::V6(address) => address.to_bits(),
    };
    let mut pairs: Vec<_> =
        (0..forward.len()).flat_map(|a| (0..backward.len()).map(move |b| (a, b))).collect();
    pairs.sort_by_key(|&(a, b)| {
        let (a, b) = (&forward[a]?.state, &backward[b]?.state);
        let names =
            |a: &LinkState, b: &LinkState| a.address.is_some() && a.address == b.neighbor_address;
        let distance = a.address.zip(b.address).map_or(u128::MAX, |(a, b)| bits(a) ^ bits(b));
        Some((!names(a, b) && !names(b, a), distance, a.metric != b.metric))
    });
    pairs
}

/// Makes a plain circuit of each LAN of two routers, and one LAN of those that two levels have of
/// the same routers.
fn resolve_lans(
    document: &Document<'_>,
    database: &Database,
    circuits: Vec<Circuit>,
) -> Vec<Circuit> {
    let (mut resolved, mut lans) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for circuit in circuits {
        match circuit.ends.iter().position(|&vertex| database.vertices[vertex].is_lan) {
            Some(side) => lans
                .entry((circuit.ends[side], circuit.areas[0].0))
                .or_default()
                .push((circuit.ends[1 - side], circuit.states[1 - side].clone())),
            None => resolved.push(circuit),
        }
    }
    let (mut pairs, mut unmatched) = (0, BTreeMap::<_, Vec<(usize, usize)>>::new());
    for ((lan, area), members) in lans {
        let routers: BTreeSet<_> = members.iter().map(|member| member.0).collect();
        if let ([a, b], 2) = (&members[..], routers.len()) {
            pairs += 1;
            // On a LAN the neighbour's address is that of the designated router, if any.
            let sides = [a, b].map(|(router, state)| {
                (*router, LinkState { neighbor_address: None, ..state.clone() })
            });
            resolved.push(Circuit::new(area, sides));
        } else if routers.len() > 1 {
            let others = unmatched.entry(routers).or_default();
            let twin = others.iter().position(|other| database.areas_overlap && other.1 != area);
            let lan = twin.map(|place| others.remove(place).0).unwrap_or_else(|| {
                others.push((lan, area));
                lan
            });
            for (router, state) in members {
                let state = LinkState { neighbor_address: None, ..state };
                resolved.push(Circuit::new(
                    area,
                    [
                        (lan, LinkState { line: state.line, ..LinkState::default() }),
                        (router, state),
                    ],
                ));
            }
        }
    }
    if pairs > 0 {
        document
            .note(format!("each LAN of only two routers became a plain circuit ({pairs} in all)"));
    }
    resolved
}

/// Makes one circuit of those that several areas list alike, and puts all in order of their ends.
fn merge_areas(database: &Database, circuits: Vec<Circuit>) -> Vec<Circuit> {
    let mut merged = BTreeMap::<_, Vec<Circuit>>::new();
    for circuit in circuits {
        let parallel = merged.entry(circuit.ends).or_default();
        let is_same = |other: &&mut Circuit| {
            let mut addresses = (0..2)
                .filter_map(|side| circuit.states[side].address.zip(other.states[side].address));
            other.areas.iter().all(|own| own.0 != circuit.areas[0].0)
                && addresses.next().map_or(database.areas_overlap, |(a, b)| a == b)
        };
        match parallel.iter_mut().find(is_same) {
            Some(same) => {
                same.areas.extend(circuit.areas);
                for (kept, other) in same.states.iter_mut().zip(circuit.states) {
                    (kept.address, kept.bandwidth) =
                        (kept.address.or(other.address), kept.bandwidth.or(other.bandwidth));
                }
            }
            None => parallel.push(circuit),
        }
    }
    merged.into_values().flatten().collect()
}
