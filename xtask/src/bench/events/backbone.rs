//! A generated ISP backbone: two planes of core routers, and edge routers homed on both.

use std::f64::consts::TAU;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_net::{Link, Role, Topology};

use super::trial::{Subject, normal};

const SITES: usize = 10;
/// Three days of five-minute intervals.
const INTERVALS: usize = 864;
/// How much of a demand's deviation lasts into the next interval.
const MEMORY: f64 = 0.85;

/// Ten sites on a ring with chords, of two core and two edge routers each, and their traffic.
pub(super) fn generate(seed: u64) -> Result<Subject> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut topology, mut roles) = (Topology::new(), Vec::new());
    for site in 0..SITES {
        for (router, role) in
            [("p1", Role::Transit), ("p2", Role::Transit), ("pe1", Role::Edge), ("pe2", Role::Edge)]
        {
            topology.add_node(&format!("s{site}-{router}"))?;
            roles.push(role);
        }
    }
    let mut circuits = Vec::new();
    for core in (0..SITES).map(|site| 4 * site) {
        circuits.push((core, core + 1, 10.0));
        circuits.extend(
            [(2, 0), (2, 1), (3, 0), (3, 1)]
                .map(|(edge, plane)| (core + edge, core + plane, 500.0)),
        );
    }
    let spans = (0..SITES).map(|site| (site, (site + 1) % SITES)).chain([(0, 4), (2, 7), (5, 8)]);
    for (a, b) in spans {
        let (weight, parallel) =
            (10.0 * f64::from(random.random_range(8..40)), 1 + usize::from(a < 2));
        circuits.extend((0..2 * parallel).map(|k| (4 * a + k % 2, 4 * b + k % 2, weight)));
    }
    for (source, target, weight) in circuits {
        let link = Link::new(source, target).with_weight(weight);
        topology.add_link(link.clone())?;
        topology.add_link(link.reversed())?;
    }

    let n = roles.len();
    let mut factor = |sigma: f64| (sigma * normal(&mut random)).exp();
    let sizes: Vec<_> = roles
        .iter()
        .map(|&role| [0; 2].map(|_| f64::from(role == Role::Edge) * factor(0.6)))
        .collect();
    let means: Vec<_> = (0..n * n)
        .map(|pair| 1e9 * sizes[pair % n][0] * sizes[pair / n][1] * factor(0.9))
        .collect();
    let spreads: Vec<_> =
        means.iter().map(|mean| (0.15 * factor(0.3) * (mean / 1e9).powf(-0.25)).min(0.5)).collect();
    let phases: Vec<_> = (0..n * n).map(|_| 0.3 * normal(&mut random)).collect();
    let mut deviations: Vec<_> = (0..n * n).map(|_| normal(&mut random)).collect();
    let matrix = |interval: usize| {
        let demand = |pair: usize| {
            deviations[pair] =
                MEMORY * deviations[pair] + (1.0 - MEMORY * MEMORY).sqrt() * normal(&mut random);
            let day = 1.0 + 0.4 * (TAU * interval as f64 / 288.0 + phases[pair]).sin();
            means[pair] * day * (spreads[pair] * deviations[pair]).exp()
        };
        (0..n * n).map(demand).collect()
    };
    Ok(Subject { topology, roles, demands: (0..INTERVALS).map(matrix).collect() })
}
