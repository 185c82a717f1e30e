//! Routing against Floyd–Warshall.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_net::{Link, Network, Row, Topology};

pub(crate) fn topology(
    nodes: usize,
    links: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Topology {
    let mut topology = Topology::new();
    for node in 0..nodes {
        topology.add_node(&format!("n{node}")).unwrap();
    }
    for (source, target, weight) in links.into_iter().filter(|link| link.0 != link.1) {
        topology.add_link(Link::new(source, target).with_weight(weight)).unwrap();
    }
    topology
}

/// The share of a demand in each row.
fn shares(network: &Network, source: usize, target: usize) -> Vec<f64> {
    let mut shares = vec![0.0; network.layout().rows()];
    network
        .operator()
        .explicit()
        .unwrap()
        .column(network.nodes().pair(source, target))
        .add_to(1.0, &mut shares);
    shares
}

fn distances(topology: &Topology) -> Vec<Vec<f64>> {
    let n = topology.nodes().len();
    let mut d: Vec<Vec<_>> = (0..n)
        .map(|a| (0..n).map(|b| if a == b { 0.0 } else { f64::INFINITY }).collect())
        .collect();
    for link in topology.links() {
        d[link.source][link.target] = link.weight.min(d[link.source][link.target]);
    }
    for (via, a, b) in (0..n * n * n).map(|k| (k / n / n, k / n % n, k % n)) {
        d[a][b] = d[a][b].min(d[a][via] + d[via][b]);
    }
    d
}

fn forward(
    links: &[Link],
    d: &[Vec<f64>],
    (node, target): (usize, usize),
    share: f64,
    shares: &mut [f64],
) {
    let shortest = |(_, link): &(usize, &Link)| {
        link.source == node && link.weight + d[link.target][target] == d[node][target]
    };
    let next: Vec<_> = links.iter().enumerate().filter(shortest).collect();
    for &(number, link) in &next {
        shares[number] += share / next.len() as f64;
        forward(links, d, (link.target, target), share / next.len() as f64, shares);
    }
}

#[test]
fn random_directed_multigraphs_are_routed_as_routers_would() {
    for seed in 0..120 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let n = random.random_range(2..14);
        // Few weights make many ties, and powers of two keep the twin's sums exact.
        let weights: &[f64] =
            [&[1.0][..], &[1.0, 2.0, 3.0], &[0.25, 7.0, 1024.0], &[1.0, 2.0, 1e9]]
                [seed as usize % 4];
        let count = random.random_range(0..4 * n);
        let link = |_| {
            (
                random.random_range(0..n),
                random.random_range(0..n),
                weights[random.random_range(0..weights.len())],
            )
        };
        let topology = topology(n, (0..count).map(link).chain([(0, 1, 1.0)]));
        let (network, d) = (Network::from_topology(&topology).unwrap(), distances(&topology));

        for (source, target) in (0..n * n).map(|pair| (pair % n, pair / n)) {
            let mut expected = vec![0.0; network.layout().rows()];
            let reachable = d[source][target].is_finite();
            if reachable {
                forward(topology.links(), &d, (source, target), 1.0, &mut expected);
                expected[network.layout().index(Row::Ingress(source))] = 1.0;
                expected[network.layout().index(Row::Egress(target))] = 1.0;
            }
            let found = shares(&network, source, target);
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-14), "seed {seed}");
            assert_eq!(network.cut_off_from(target).any(|node| node == source), !reachable);
        }
    }
}

#[test]
fn a_wheel_with_a_light_rim_is_routed_when_rounds_give_up() {
    // All spokes join the frontier at once, and only one of them is final in each round.
    let spokes = (1..200).flat_map(|node| [(node, 0, 4096.0 + node as f64), (0, node, 1e6)]);
    let topology = topology(
        200,
        spokes.chain((2..200).map(|node| (node - 1, node, 0.5))).chain([(199, 198, 1.0)]),
    );
    let (network, d) = (Network::from_topology(&topology).unwrap(), distances(&topology));
    for source in 1..200 {
        let mut expected = vec![0.0; topology.links().len()];
        forward(topology.links(), &d, (source, 0), 1.0, &mut expected);
        assert_eq!(shares(&network, source, 0)[..expected.len()], expected);
    }
}

#[test]
fn decimal_weights_tie_as_they_are_written() {
    let network =
        Network::from_topology(&topology(3, [(0, 1, 0.1), (1, 2, 0.2), (0, 2, 0.3)])).unwrap();
    assert_eq!(shares(&network, 0, 2)[..3], [0.5, 0.5, 0.5]);
}

#[test]
fn parallel_links_get_names_of_their_own() {
    let network =
        Network::from_topology(&topology(2, [(0, 1, 1.0), (0, 1, 1.0), (1, 0, 1.0)])).unwrap();
    assert_eq!(network.layout().names()[..4], ["n0->n1#1", "n0->n1#2", "n1->n0", "*->n0"]);
    assert_eq!(network.layout().find("n0->n1"), [0, 1]);
}
