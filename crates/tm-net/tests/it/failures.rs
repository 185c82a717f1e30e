//! Mended routes against routing afresh.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::ColumnValues;
use tm_net::failures::{Failure, Rerouter};
use tm_net::synthetic::Family;
use tm_net::{Link, Network, Simulator, Topology};

use crate::routing::topology;

/// A multigraph with many ties and some one-way links, its failures of every kind, and demands.
pub(crate) fn instance(seed: u64, most_nodes: usize) -> (Topology, Vec<Failure>, Vec<Vec<f64>>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let n = random.random_range(3..=most_nodes);
    let weights = [&[1.0][..], &[1.0, 2.0, 3.0], &[0.1, 0.2, 0.3, 7.0]][seed as usize % 3];
    let mut links = vec![(0, 1, 1.0)];
    for _ in 0..random.random_range(n..3 * n) {
        let (a, b) = (random.random_range(0..n), random.random_range(0..n));
        let weight = weights[random.random_range(0..weights.len())];
        links.push((a, b, weight));
        links.extend(random.random_bool(0.8).then_some((b, a, weight)));
    }
    let topology = topology(n, links);
    let mut failures = [Failure::circuits(&topology), Failure::nodes(&topology)].concat();
    for _ in 0..3 {
        let parts = [0; 3].map(|_| &failures[random.random_range(0..failures.len())]);
        failures.push(Failure::together("group", parts));
    }
    let mut demand = |_| if random.random_bool(0.2) { 0.0 } else { random.random::<f64>().powi(3) };
    let demands = (0..3).map(|_| (0..n * n).map(&mut demand).collect()).collect();
    (topology, failures, demands)
}

/// The link loads, and the traffic with no route.
fn carried(network: &Network, demands: &[f64]) -> (Vec<f64>, f64) {
    let mut simulator = Simulator::new(network);
    simulator.add(None, &demands).unwrap();
    let lost = simulator.unrouted();
    (simulator.finish().interval(0).flatten().take(network.layout().links()).collect(), lost)
}

#[test]
fn a_sweep_agrees_with_routing_afresh() {
    for seed in 0..150 {
        let (topology, failures, demands) = instance(seed, 14);
        let rerouter = Rerouter::new(&topology).unwrap();
        let sweep = rerouter.sweep(&failures, &demands).unwrap();
        let intact: Vec<_> = demands.iter().map(|x| carried(rerouter.network(), x)).collect();
        let peak = |series: &[(Vec<f64>, f64)], link: usize| {
            series.iter().map(|(loads, _)| loads[link]).fold(0.0, f64::max)
        };
        let mut worst: Vec<_> = (0..topology.links().len()).map(|l| peak(&intact, l)).collect();
        assert!(
            sweep.links.iter().zip(&worst).all(|(p, normal)| (p.normal - normal).abs() < 1e-12)
        );
        for (number, failure) in failures.iter().enumerate() {
            let network = Network::after_failure(&topology, failure).unwrap();
            let after: Vec<_> = demands.iter().map(|x| carried(&network, x)).collect();
            let cut_off = after.iter().zip(&intact).map(|(a, b)| a.1 - b.1).fold(0.0, f64::max);
            assert!((sweep.failures[number].cut_off - cut_off).abs() < 1e-12, "seed {seed}");
            assert!(failure.links().iter().all(|&link| peak(&after, link) == 0.0));

            let alone = rerouter.sweep(&failures[number..=number], &demands).unwrap();
            for (link, found) in sweep.links.iter().enumerate() {
                let expected = peak(&after, link).max(found.normal);
                assert!((alone.links[link].worst - expected).abs() < 1e-10, "seed {seed}");
                worst[link] = worst[link].max(expected);
                if found.failure == Some(number) {
                    assert!((after[found.interval].0[link] - found.worst).abs() < 1e-10);
                }
            }
        }
        assert!(
            sweep.links.iter().zip(worst).all(|(peak, worst)| (peak.worst - worst).abs() < 1e-10)
        );
    }
}

#[test]
fn parallel_links_pair_up_by_name() {
    let mut topology = topology(3, [(1, 2, 1.0)]);
    for (source, name) in [(0, "red"), (0, "blue"), (1, "blue"), (1, "red")] {
        let mut link = Link::new(source, 1 - source);
        link.name = Some(name.into());
        topology.add_link(link).unwrap();
    }
    let circuits = Failure::circuits(&topology);
    let found: Vec<_> = circuits.iter().map(|circuit| (circuit.name(), circuit.links())).collect();
    assert_eq!(found, [("n1->n2", &[0][..]), ("n0<->n1#red", &[1, 4]), ("n0<->n1#blue", &[2, 3])]);
}

#[test]
fn a_sweep_has_the_same_bits_on_any_number_of_threads() {
    let (topology, traffic) = Family::EcmpHeavy.generate(40, 3).unwrap();
    let sweep = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let failures = Failure::circuits(&topology);
        pool.install(|| Rerouter::new(&topology)?.sweep(&failures, &[traffic.to_dense()])).unwrap()
    };
    assert_eq!(sweep(1), sweep(3));
}
