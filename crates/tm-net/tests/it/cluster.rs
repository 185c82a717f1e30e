//! Targets shared among ranks, against one rank.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use tm_core::{Cluster, ColumnValues, Reduction, Transport};
use tm_dual::Status;
use tm_net::synthetic::Family;
use tm_net::{
    DemandModel, Demands, EstimateOptions, Estimator, Link, Loads, Network, Noise, Prior,
    RoutingTable, Simulator, Topology,
};

use crate::series::tomogravity;

fn simulated(family: Family, nodes: usize, intervals: u64, noise: f64) -> (Topology, Loads) {
    let (topology, traffic) = family.generate_sparse(nodes, 2 * nodes, 5).unwrap();
    let network = Network::from_topology(&topology).unwrap();
    let mut simulator = Simulator::new(&network).with_noise(noise, 1).unwrap();
    (0..intervals)
        .for_each(|k| simulator.add(Some(k.to_string()), &traffic.varied(k, 0.3)).unwrap());
    (topology, simulator.finish())
}

/// Each number of ranks gives the demands, their ranges and the prior that one does.
fn assert_same(
    label: &str,
    route: impl Fn(&Cluster) -> Network + Sync,
    loads: &Loads,
    options: &EstimateOptions,
) {
    let run = |ranks| {
        let mut all = Cluster::on_threads(ranks, |cluster| {
            let (network, mut found) = (route(cluster), Vec::new());
            let estimator = Estimator::new(&network, loads, options).unwrap();
            let take = |_, estimate: tm_net::Estimate| {
                assert_eq!(estimate.solution().status, Status::Optimal, "{label}");
                found.extend(cluster.gather(estimate.to_dense()));
                found.extend(cluster.gather(estimate.range(0.9)?.high().to_dense()));
                Ok::<_, tm_net::Error>(())
            };
            estimator.for_each(take).unwrap();
            (estimator.basis().name(), found)
        });
        all.swap_remove(0)
    };
    let (basis, alone) = run(1);
    for ranks in [2, 4] {
        let (shared_basis, shared) = run(ranks);
        let apart: f64 = alone.iter().zip(&shared).map(|(a, b)| (a - b).abs()).sum();
        assert_eq!((basis, alone.len()), (shared_basis, shared.len()), "{label}");
        assert!(apart <= 1e-6 * alone.iter().sum::<f64>(), "{label} on {ranks} ranks: {apart}");
    }
}

fn routed(topology: &Topology) -> impl Fn(&Cluster) -> Network + Sync {
    |cluster| Network::from_topology_on(cluster, topology).unwrap()
}

#[test]
fn every_family_gives_the_same_demands() {
    // 3 nodes leave a rank with no target, and 150 make several groups of junctions.
    for (family, nodes) in Family::ALL.iter().flat_map(|&family| [(family, 3), (family, 150)]) {
        let (topology, loads) = simulated(family, nodes, 1, 0.0);
        assert_same(family.name(), routed(&topology), &loads, &tomogravity());
    }
}

#[test]
fn every_prior_and_model_gives_the_same_demands() {
    let (topology, loads) = simulated(Family::FlatHeavy, 14, 12, 0.01);
    let mut known = Demands::new(topology.nodes().clone());
    known.push(None, (0..14 * 14).map(|pair| f64::from(1 + pair % 5)).collect()).unwrap();
    type Change<'a> = &'a dyn Fn(&mut EstimateOptions);
    let changes: [(&str, Change); 6] = [
        ("learned", &|_| ()),
        ("history", &|options| options.history = Some(known.clone())),
        ("given", &|options| options.prior = Prior::Given(known.clone())),
        ("measured", &|options| options.measured.add(None, (2, 13), 0.01, 0.02).unwrap()),
        ("ridge", &|options| options.model = DemandModel::Ridge),
        ("named", &|options| options.model = DemandModel::Named(&tm_prox::named_regularizers()[0])),
    ];
    for (label, change) in changes {
        let mut options = EstimateOptions::default();
        change(&mut options);
        assert_same(label, routed(&topology), &loads, &options);
    }
    let network = Network::from_topology(&topology).unwrap();
    let learned = Estimator::new(&network, &loads, &EstimateOptions::default()).unwrap().basis();
    assert_eq!(learned.name(), "series");
}

#[test]
fn a_routing_table_with_no_totals_gives_the_same_demands() {
    let mut table = RoutingTable::new();
    for (source, target) in
        (0..7).flat_map(|source| (source + 1..7).map(move |target| (source, target)))
    {
        (source..target).for_each(|hop| {
            table
                .add(&format!("l{hop}"), &format!("n{source}"), &format!("n{target}"), 1.0)
                .unwrap()
        });
    }
    let mut loads = Loads::new(6 + 14);
    for k in 0..8 {
        loads.add_interval(None);
        (0..6).for_each(|link| {
            loads.set(k, link, Some((20 + (3 * k + 5 * link) % 7) as f64)).unwrap()
        });
    }
    assert_same(
        "table",
        |cluster| Network::from_table_on(cluster, &table).unwrap(),
        &loads,
        &EstimateOptions::default(),
    );
}

#[test]
fn a_pair_with_no_route_is_known_to_every_rank() {
    let mut chain = Topology::new();
    ["A", "B", "C"].iter().for_each(|name| _ = chain.add_node(name));
    [(1, 0), (2, 1)].iter().for_each(|&(from, to)| _ = chain.add_link(Link::new(from, to)));
    let mut loads = Loads::new(8);
    loads.add_interval(None);
    loads.set(0, 0, Some(1.0)).unwrap();
    let mut options = EstimateOptions::default();
    options.measured.add(None, (0, 2), 1.0, 1.0).unwrap();
    Cluster::on_threads(3, |cluster| {
        let network = Network::from_topology_on(cluster, &chain).unwrap();
        assert_eq!(network.unrouted_pairs(), Some((3, "A->B".into())));
        assert!(
            Estimator::new(&network, &loads, &options).err().unwrap().to_string().contains("A->C")
        );
    });
}

/// The last of so many ranks, when no traffic goes to the targets of the others. They would add
/// nothing to any pass, so this rank can stand for the whole job.
struct Last(usize);

impl Transport for Last {
    fn rank(&self) -> usize {
        self.0 - 1
    }

    fn ranks(&self) -> usize {
        self.0
    }

    fn all_reduce(&self, _: &mut [f64], _: Reduction) {}
}

/// Adds the loads of the demands to `target`, by a textbook Dijkstra. No two paths tie.
fn add_loads(topology: &Topology, target: usize, demands: &[f64], loads: &mut [f64]) {
    let (links, n) = (topology.links(), demands.len());
    let mut into = vec![Vec::new(); n];
    links.iter().enumerate().for_each(|(number, link)| into[link.target].push(number));
    let (mut next, mut heap) =
        (vec![None; n], BinaryHeap::from([Reverse((0, target, usize::MAX))]));
    while let Some(Reverse((bits, node, link))) = heap.pop() {
        if next[node].is_none() {
            next[node] = Some(link);
            let offer = |&l: &usize| {
                Reverse(((f64::from_bits(bits) + links[l].weight).to_bits(), links[l].source, l))
            };
            heap.extend(into[node].iter().map(offer));
        }
    }
    for (mut node, demand) in demands.iter().enumerate() {
        loads[links.len() + node] += demand;
        loads[links.len() + n + target] += demand;
        while let Some(link) = next[node].filter(|_| node != target) {
            loads[link] += demand;
            node = links[link].target;
        }
    }
}

#[test]
fn more_than_65535_nodes_are_routed_and_fitted() {
    const NODES: usize = 70_000;
    let (topology, traffic) = Family::FlatUniform.generate_sparse(NODES, 2 * NODES, 1).unwrap();
    let network =
        Network::from_topology_on(&Cluster::new(Arc::new(Last(NODES / 4))), &topology).unwrap();
    assert_eq!(network.targets(), NODES - 4..NODES);
    let loads_of = |demands: &[f64]| {
        let mut loads = vec![0.0; network.layout().rows()];
        network
            .targets()
            .zip(demands.chunks(NODES))
            .for_each(|(target, to)| add_loads(&topology, target, to, &mut loads));
        loads
    };
    let mut truth = vec![0.0; 4 * NODES];
    traffic.read((NODES - 4) * NODES, &mut truth);
    let mut simulator = Simulator::new(&network);
    simulator.add(None, &truth).unwrap();
    let loads = simulator.finish();
    let misfit = |demands: &[f64]| {
        let pairs = loads.interval(0).flatten().zip(loads_of(demands));
        let (apart, size) = pairs
            .fold((0.0, 0.0), |(apart, size), (a, b)| (apart + (a - b) * (a - b), size + a * a));
        f64::sqrt(apart / size)
    };
    assert!(misfit(&truth) < 1e-12);

    // The other ranks would precondition their own nodes, so this takes a method that needs none.
    let mut options = tomogravity();
    (options.solver.method, options.noise) = ("dual-universal".into(), Noise::Relative(0.0));
    options.solver.limits.max_iterations = Some(60);
    let estimator = Estimator::new(&network, &loads, &options).unwrap();
    let estimate = estimator.interval(0).unwrap();
    let (proved, found) =
        (estimate.solution().certificate.relative_residual, misfit(&estimate.to_dense()));
    assert!(proved < 1e-3 && (found / proved - 1.0).abs() < 1e-6, "{proved} against {found}");
}
