//! A generated map that is as hard to solve on as an operator's.

use std::collections::HashSet;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_net::{Link, Topology};

/// The mean number of routers at a site.
const SITE: usize = 7;

/// Sites of unequal size, each joined to the nearest earlier ones. A site has two core routers, and
/// access routers on one or two others. Metrics are small whole numbers, so many paths tie. That
/// gives the long shared paths, the splits and the stub nodes of real maps, and five links a node.
pub(super) fn generate(nodes: usize, seed: u64) -> Result<Topology> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let count = (nodes / SITE).max(1);
    let places: Vec<[f64; 2]> =
        (0..count).map(|_| [2.0 * random.random::<f64>(), random.random()]).collect();
    let distance =
        |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
    let mut sites: Vec<_> = (0..count).map(|site| vec![2 * site, 2 * site + 1]).collect();
    let mut circuits = Vec::new();
    for site in 0..count {
        circuits.push((2 * site, 2 * site + 1, 1.0));
        let mut earlier: Vec<_> = (0..site).collect();
        earlier.sort_by(|&a, &b| distance(site, a).total_cmp(&distance(site, b)));
        for &other in earlier.iter().take(random.random_range(2..=3)) {
            let metric = (2.0 + 3.0 * (count as f64).sqrt() * distance(site, other)).round();
            let planes = random.random_range(0..3);
            let planes = (0..2).filter(|&plane| plane == planes || planes == 2);
            circuits.extend(planes.map(|plane| (2 * site + plane, 2 * other + plane, metric)));
        }
    }
    for node in 2 * count..nodes {
        // The early sites, which are the hubs, get the most routers.
        let site = &mut sites[(random.random::<f64>().powi(2) * count as f64) as usize];
        for _ in 0..random.random_range(1..=4) {
            let uplink = site[(random.random::<f64>().powi(2) * site.len() as f64) as usize];
            circuits.push((node, uplink, f64::from(random.random_range(2..=3))));
        }
        site.push(node);
    }

    let (mut topology, mut seen) = (Topology::new(), HashSet::new());
    for (a, b, metric) in circuits.into_iter().filter(|&(a, b, _)| seen.insert((a, b))) {
        let [source, target] = [a, b].map(|node| topology.add_node(&format!("n{node}")));
        let link = Link::new(source?, target?).with_weight(metric);
        let reverse = link.reversed();
        topology.add_link(link)?;
        topology.add_link(reverse)?;
    }
    Ok(topology)
}
