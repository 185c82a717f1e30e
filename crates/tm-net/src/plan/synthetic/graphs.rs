//! Random connected topologies.

use std::collections::HashSet;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::Error;
use crate::network::{Link, Topology};

/// Circuits in the order of their making, none twice.
#[derive(Default)]
struct Circuits {
    list: Vec<(usize, usize, f64)>,
    seen: HashSet<(usize, usize)>,
}

impl Circuits {
    fn add(&mut self, a: usize, b: usize, weight: f64) {
        if a != b && self.seen.insert((a.min(b), a.max(b))) {
            self.list.push((a.min(b), a.max(b), weight));
        }
    }

    /// Renumbers the nodes in order of first appearance, as a file of these links would.
    fn into_topology(self) -> Result<Topology, Error> {
        let mut topology = Topology::new();
        let mut numbers = std::collections::HashMap::new();
        for (a, b, weight) in self.list {
            let [source, target] = [a, b].map(|node| {
                let next = numbers.len();
                let number = *numbers.entry(node).or_insert(next);
                topology.add_node(&format!("n{number}"))
            });
            let link = Link::new(source?, target?).with_weight(weight);
            let reverse = link.reversed();
            topology.add_link(link)?;
            topology.add_link(reverse)?;
        }
        Ok(topology)
    }
}

pub(super) fn ring_with_chords(
    nodes: usize,
    count: usize,
    unit_weights: bool,
    seed: u64,
) -> Result<Topology, Error> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut circuits = Circuits::default();
    let mut ring = 0..nodes;
    while !ring.is_empty() || circuits.list.len() < count {
        let chord = (random.random_range(0..nodes), random.random_range(0..nodes));
        let (a, b) = ring.next().map_or(chord, |node| (node, (node + 1) % nodes));
        let weight = random.random_range(1.0..2.0);
        circuits.add(a, b, if unit_weights { 1.0 } else { weight });
    }
    circuits.into_topology()
}

/// The shortest spanning tree of random points, then each point's nearest neighbour, its
/// second nearest and so on.
pub(super) fn geographic(nodes: usize, count: usize, seed: u64) -> Result<Topology, Error> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let points: Vec<[f64; 2]> = (0..nodes).map(|_| [random.random(), random.random()]).collect();
    let distance = |a: usize, b: usize| {
        let (dx, dy) = (points[a][0] - points[b][0], points[a][1] - points[b][1]);
        (dx * dx + dy * dy).sqrt()
    };
    let mut circuits = Circuits::default();

    // Prim's algorithm. Each point outside the tree keeps its nearest point inside.
    let mut outside: Vec<_> = (1..nodes).map(|node| (distance(0, node), 0, node)).collect();
    while let Some(nearest) =
        (0..outside.len()).min_by(|&i, &j| outside[i].0.total_cmp(&outside[j].0))
    {
        let (length, inside, joined) = outside.swap_remove(nearest);
        circuits.add(inside, joined, length);
        for entry in outside.iter_mut().filter(|entry| distance(joined, entry.2) < entry.0) {
            *entry = (distance(joined, entry.2), joined, entry.2);
        }
    }

    let ranks = (2 * count).div_ceil(nodes).min(nodes - 1);
    let nearest_to = |node: usize| {
        let mut others: Vec<_> = (0..nodes).map(|other| (distance(node, other), other)).collect();
        let by_distance = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        others.select_nth_unstable_by(ranks, by_distance);
        others[..=ranks].sort_unstable_by(by_distance);
        others[1..=ranks].to_vec()
    };
    let neighbors: Vec<_> = (0..nodes).into_par_iter().map(nearest_to).collect();
    for (rank, node) in (0..ranks).flat_map(|rank| (0..nodes).map(move |node| (rank, node))) {
        if circuits.list.len() < count {
            let (length, other) = neighbors[node][rank];
            circuits.add(node, other, length);
        }
    }
    circuits.into_topology()
}
