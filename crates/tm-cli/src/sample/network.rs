//! Its routers and circuits.

use anyhow::Result;
use tm_net::{Link, Role, Topology};

const G: f64 = 1e9;

/// Each site's name, the start of its routers' names, and the weights in the traffic of its
/// customers' router and its peering router. One without the latter has 0.
const SITES: [(&str, &str, [f64; 2]); 8] = [
    ("London", "lon", [9.0, 4.0]),
    ("Amsterdam", "ams", [5.0, 7.0]),
    ("Frankfurt", "fra", [8.0, 8.0]),
    ("Paris", "par", [8.0, 0.0]),
    ("Milan", "mil", [5.0, 0.0]),
    ("Madrid", "mad", [2.6, 0.0]),
    ("Vienna", "vie", [2.5, 0.0]),
    ("Stockholm", "sto", [2.0, 0.0]),
];
/// The first so many sites have a core of two routers.
const HUBS: usize = 5;
/// The core has two planes, and each a circuit for every span: its ends, km and Gbit/s.
const SPANS: [(&str, &str, f64, f64); 6] = [
    ("lon", "ams", 360.0, 400.0),
    ("lon", "par", 345.0, 200.0),
    ("ams", "fra", 365.0, 400.0),
    ("par", "fra", 480.0, 200.0),
    ("par", "mil", 640.0, 200.0),
    ("fra", "mil", 520.0, 200.0),
];
/// The other sites are homed on two hubs.
const SPURS: [(&str, &str, f64, f64); 6] = [
    ("mad-pe", "par-p1", 1050.0, 200.0),
    ("mad-pe", "mil-p2", 1190.0, 100.0),
    ("vie-pe", "fra-p2", 600.0, 200.0),
    ("vie-pe", "mil-p1", 625.0, 200.0),
    ("sto-pe", "ams-p2", 1125.0, 100.0),
    ("sto-pe", "fra-p1", 1190.0, 100.0),
];
/// The metric between a hub's core routers, and from them to its others, which carry no transit.
const CROSS_METRIC: f64 = 5.0;
const UPLINK_METRIC: f64 = 1000.0;
const SITE_CAPACITY: f64 = 800.0;

pub(super) struct Router {
    pub(super) site: &'static str,
    pub(super) role: Role,
    /// Its weight in the traffic.
    pub(super) size: f64,
}

/// The topology, and each of its routers in order.
pub(super) fn network() -> Result<(Topology, Vec<Router>)> {
    let (mut topology, mut routers, mut circuits) = (Topology::new(), Vec::new(), Vec::new());
    for (number, (site, code, [customers, peers])) in SITES.into_iter().enumerate() {
        let name = |kind: &str| format!("{code}-{kind}");
        let cores = if number < HUBS { &["p1", "p2"][..] } else { &[] };
        let edges = [("pe", Role::Edge, customers), ("ix", Role::Peer, peers)];
        let edges = edges.into_iter().filter(|&(.., size)| size > 0.0);
        for (kind, role, size) in cores.iter().map(|&core| (core, Role::Transit, 0.0)).chain(edges)
        {
            topology.add_node(&name(kind))?;
            routers.push(Router { site, role, size });
            let metric = if role == Role::Transit { CROSS_METRIC } else { UPLINK_METRIC };
            let before = cores.iter().take_while(|&&core| core != kind);
            circuits.extend(before.map(|core| (name(core), name(kind), metric, SITE_CAPACITY)));
        }
    }
    for (from, to, length, capacity) in SPANS {
        circuits.extend(
            [1, 2].map(|k| (format!("{from}-p{k}"), format!("{to}-p{k}"), length, capacity)),
        );
    }
    circuits.extend(
        SPURS.map(|(from, to, length, capacity)| (from.into(), to.into(), length, capacity)),
    );

    // A map puts the first router of a file in the north-west.
    circuits.sort_by_key(|(from, ..)| !from.starts_with("sto"));
    let mut ports = vec![0; routers.len()];
    for (from, to, metric, capacity) in circuits {
        let ends = [topology.add_node(&from)?, topology.add_node(&to)?];
        let mut link = Link::new(ends[0], ends[1]).with_weight(metric);
        link.capacity = Some(capacity * G);
        [link.source_interfaces, link.target_interfaces] = ends.map(|node| {
            ports[node] += 1;
            vec![format!("et-0/0/{}", ports[node])]
        });
        topology.add_link(link.clone())?;
        topology.add_link(link.reversed())?;
    }
    Ok((topology, routers))
}
