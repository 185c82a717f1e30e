//! LANs, overload, areas and tunnels, against routers that each search forward for themselves.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_net::bounds::BoundOptions;
use tm_net::failures::{Failure, Rerouter};
use tm_net::tm_core::{Cluster, ColumnValues, Exponent, Sweeper};
use tm_net::{
    Area, EstimateOptions, Estimator, Link, Network, Segment, Simulator, Topology, Tunnel,
};

use crate::routing::topology;

/// What a router sends a packet into: links up to the next router, or its shortcuts to a tail.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum NextHop {
    Links(Vec<usize>),
    Shortcuts(usize),
}

/// Every simple path from `from` to `to` of the least cost, over the links that are `allowed`.
fn shortest(
    net: &Topology,
    from: usize,
    to: usize,
    allowed: &dyn Fn(usize) -> bool,
) -> (f64, Vec<Vec<usize>>) {
    let (mut best, mut open) =
        ((f64::INFINITY, Vec::new()), vec![(0.0, from, Vec::<usize>::new())]);
    while let Some((cost, at, path)) = open.pop() {
        if at == to && cost <= best.0 {
            best.1.retain(|_| cost == best.0);
            best.1.push(path);
            best.0 = cost;
        } else if cost <= best.0 && (at == from || !net.is_overloaded(at)) {
            for (number, link) in net.links().iter().enumerate() {
                let is_new = path.iter().all(|&l| net.links()[l].source != link.target);
                if link.source == at && link.is_up && is_new && allowed(number) {
                    open.push((cost + link.weight, link.target, [&path[..], &[number]].concat()));
                }
            }
        }
    }
    best
}

/// A router's cost to `to` and its paths, as far as it knows them (RFC 2328 §16.1 and §16.2).
fn route(net: &Topology, from: usize, to: usize) -> (f64, Vec<Vec<usize>>) {
    let areas = net.areas();
    let Some(home) = areas.iter().position(|area| area.homes.contains(&to)) else {
        return shortest(net, from, to, &|_| true);
    };
    let within =
        |area: usize, a, b| shortest(net, a, b, &|link| areas[area].links.contains(&(link, None)));
    let is_in = |area: usize, node| {
        let mut links = areas[area].links.iter().map(|own| &net.links()[own.0]);
        links.any(|link| link.is_up && [link.source, link.target].contains(&node))
    };
    let mut best = within(home, from, to);
    if best.0.is_finite() {
        return best;
    }
    for area in (0..areas.len()).filter(|&area| (area == 0) == is_in(0, from)) {
        for border in (0..net.nodes().len())
            .filter(|&node| node != from && (is_in(0, node) || (node, home) == (to, 0)))
        {
            let (cost, paths) = within(area, from, border);
            if cost.is_infinite() || net.is_overloaded(border) && border != to {
                continue;
            }
            let total = cost
                + if area == 0 { within(home, border, to).0 } else { route(net, border, to).0 };
            if total.is_finite() && total <= best.0 {
                best.1.retain(|_| total == best.0);
                best.1.extend(paths);
                best.0 = total;
            }
        }
    }
    best
}

/// The shares of the rows in a unit from `from` to `to`, or `None` if it is lost.
fn send(net: &Topology, from: usize, to: usize, by_shortcuts: bool) -> Option<Vec<f64>> {
    let mut shares = vec![0.0; net.links().len() + net.tunnels().len()];
    if from == to {
        return Some(shares);
    }
    let shortcuts = |tail| {
        tunnels(net, |t| by_shortcuts && t.is_shortcut && (t.source, t.target) == (from, tail))
    };
    let end = |link: &usize| net.links()[*link].target;
    let next_hop =
        |path: Vec<usize>| match path.iter().map(end).rfind(|&tail| shortcuts(tail).is_some()) {
            Some(tail) => NextHop::Shortcuts(tail),
            None => NextHop::Links(path[..1 + usize::from(net.is_lan(end(&path[0])))].to_vec()),
        };
    let mut ways = 0.0;
    for hop in route(net, from, to).1.into_iter().map(next_hop).collect::<BTreeSet<_>>() {
        let (count, next) = match hop {
            NextHop::Links(links) => {
                links.iter().for_each(|&link| shares[link] += 1.0);
                (1.0, end(links.last()?))
            }
            NextHop::Shortcuts(tail) => {
                let (count, own) = shortcuts(tail)?;
                add(&mut shares, count, &own);
                (count, tail)
            }
        };
        add(&mut shares, count, &send(net, next, to, by_shortcuts)?);
        ways += count;
    }
    (ways > 0.0).then(|| shares.iter().map(|share| share / ways).collect())
}

/// How many of the tunnels that are `wanted` are up, and the shares of a unit that they split.
fn tunnels(net: &Topology, wanted: impl Fn(&Tunnel) -> bool) -> Option<(f64, Vec<f64>)> {
    let (mut count, mut total, mut shares) =
        (0.0, 0.0, vec![0.0; net.links().len() + net.tunnels().len()]);
    for (number, tunnel) in net.tunnels().iter().enumerate().filter(|(_, tunnel)| wanted(tunnel)) {
        let along = |via: &[Segment]| {
            let (mut at, mut own) = (tunnel.source, vec![0.0; shares.len()]);
            for &segment in via.iter().chain(&[Segment::Node(tunnel.target)]) {
                let (start, end) = match segment {
                    Segment::Link(link) if net.links()[link].is_up => {
                        own[link] += 1.0;
                        (net.links()[link].source, net.links()[link].target)
                    }
                    Segment::Node(node) => (node, node),
                    _ => return None,
                };
                add(&mut own, 1.0, &send(net, at, start, false)?);
                at = end;
            }
            Some(own)
        };
        if let Some(own) = along(&tunnel.via).or_else(|| along(&[])) {
            add(&mut shares, tunnel.share, &own);
            shares[net.links().len() + number] += tunnel.share;
            (count, total) = (count + 1.0, total + tunnel.share);
        }
    }
    (count > 0.0).then(|| (count, shares.iter().map(|share| share / total).collect()))
}

fn add(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

const ROUTERS: usize = 7;

/// Routers with random circuits. The bits of `seed` choose LANs, overload, and areas or tunnels.
pub(crate) fn random_network(seed: u64) -> Topology {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (has_lans, has_areas, has_tunnels) = (seed & 1 == 1, seed & 12 == 4, seed & 8 == 8);
    let mut net = topology(ROUTERS + 2 * usize::from(has_lans), []);
    (ROUTERS..net.nodes().len()).for_each(|lan| net.set_lan(lan).unwrap());
    net.set_overloaded(random.random_range(0..ROUTERS), seed & 2 == 2).unwrap();
    let mut areas: Vec<_> = (0..3).map(|area| Area::new(&area.to_string(), area == 0)).collect();
    let mut circuits: Vec<_> =
        (0..11).map(|_| [0; 2].map(|_| random.random_range(0..ROUTERS))).collect();
    for lan in ROUTERS..net.nodes().len() {
        let first = random.random_range(0..ROUTERS);
        circuits.extend([0, 2, 3, 5].map(|step| [(first + step) % ROUTERS, lan]));
    }
    for [a, b] in circuits.into_iter().filter(|[a, b]| a != b) {
        let area = if b >= ROUTERS { b - ROUTERS } else { random.random_range(0..3) };
        for link in [Link::new(a, b), Link::new(b, a)] {
            let link = net.add_link(link.with_weight(random.random_range(1..3).into())).unwrap();
            areas[area].links.push((link, None));
        }
    }
    for node in (0..ROUTERS).filter(|_| has_areas) {
        let own =
            |area: &&mut Area| area.links.iter().any(|link| net.links()[link.0].source == node);
        let mut own: Vec<_> = areas.iter_mut().filter(own).collect();
        let place = random.random_range(0..own.len().max(1));
        own.get_mut(place).into_iter().for_each(|area| area.homes.push(node));
    }
    areas.into_iter().filter(|_| has_areas).for_each(|area| net.add_area(area).unwrap());
    for number in (0..7).filter(|_| has_tunnels) {
        let head = random.random_range(0..3);
        let mut tunnel =
            Tunnel::new(&format!("t{number}"), head, (head + random.random_range(1..5)) % ROUTERS);
        for _ in 0..random.random_range(0..3) {
            let (node, link) =
                (random.random_range(0..ROUTERS), random.random_range(0..net.links().len()));
            let is_strict =
                random.random() && net.links()[link].source.max(net.links()[link].target) < ROUTERS;
            tunnel.via.push(if is_strict { Segment::Link(link) } else { Segment::Node(node) });
        }
        (tunnel.share, tunnel.is_shortcut) = (random.random_range(1..4).into(), random.random());
        net.add_tunnel(tunnel).unwrap();
    }
    net
}

fn random_demands(net: &Topology, seed: u64) -> Vec<f64> {
    let (mut random, n) = (Xoshiro256PlusPlus::seed_from_u64(seed), net.nodes().len());
    let demand = |pair: usize| {
        if (pair % n).max(pair / n) < ROUTERS { random.random_range(1.0..9.0) } else { 0.0 }
    };
    (0..n * n).map(demand).collect()
}

fn loads(network: &Network, demands: &Vec<f64>) -> Vec<f64> {
    let mut loads = vec![0.0; network.layout().rows()];
    Sweeper::new(network.operator()).apply(demands, &mut loads);
    loads
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], seed: u64) {
    let is_close =
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-11 * (1.0 + b.abs()));
    assert!(is_close && found.len() == expected.len(), "seed {seed}: {found:?} for {expected:?}");
}

#[test]
fn every_demand_goes_as_the_routers_send_it_before_and_after_a_failure() {
    let mut crossed_twice = 0;
    for seed in 0..320 {
        let mut net = random_network(seed);
        let failure = Failure::circuits(&net).swap_remove(seed as usize % 5);
        let network = match seed & 16 {
            0 => Network::from_topology(&net).unwrap(),
            _ => Network::after_failure(&net, &failure).unwrap(),
        };
        failure.links().iter().for_each(|&link| net.set_link_up(link, seed & 16 == 0).unwrap());
        for target in 0..ROUTERS {
            for (source, column) in network.shares_to(target).into_iter().enumerate().take(ROUTERS)
            {
                let direct =
                    tunnels(&net, |tunnel| (tunnel.source, tunnel.target) == (source, target));
                let expected =
                    direct.map(|(_, shares)| shares).or_else(|| send(&net, source, target, true));
                assert_eq!(
                    network.cut_off_from(target).any(|node| node == source),
                    expected.is_none(),
                    "seed {seed}"
                );
                let mut found = vec![0.0; network.layout().links()];
                column.into_iter().for_each(|(row, share)| found[row] = share);
                assert_close(&found, &expected.unwrap_or(vec![0.0; found.len()]), seed);
                crossed_twice += usize::from(found.contains(&2.0));
            }
        }
    }
    assert!(crossed_twice > 0);
}

#[test]
fn the_passes_agree_with_the_matrix_and_ranks_with_one_process() {
    for seed in 0..32 {
        let net = random_network(seed);
        let (network, x) = (Network::from_topology(&net).unwrap(), random_demands(&net, seed));
        let (operator, matrix) = (network.operator(), network.operator().explicit().unwrap());
        let y: Vec<_> = (0..operator.rows()).map(|row| (row as f64).sin() / 4.0).collect();
        let (mut found, mut expected) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        for (j, x) in x.iter().enumerate() {
            matrix.column(j).add_to(x * matrix.column(j).dot(&y).exp(), &mut expected);
        }
        let mut exponent = Exponent::new(y.len());
        exponent.set(operator, &y);
        Sweeper::new(operator).sweep(Some(&mut found), |block| {
            block.load(&x);
            block.scale_by_exp(&exponent);
            []
        });
        assert_close(&found, &expected, seed);

        Cluster::on_threads(3, |cluster| {
            let part = Network::from_topology_on(cluster, &net).unwrap();
            part.targets()
                .for_each(|target| assert_eq!(part.shares_to(target), network.shares_to(target)));
        });
    }
}

#[test]
fn the_sweep_finds_each_peak_and_the_guarantee_is_above_it() {
    for seed in 0..48 {
        let net = random_network(seed);
        let (rerouter, demands) = (Rerouter::new(&net).unwrap(), random_demands(&net, seed));
        let failures = [Failure::circuits(&net), Failure::nodes(&net)].concat();
        let sweep = rerouter.sweep(&failures, &[&demands]).unwrap();
        let intact = loads(rerouter.network(), &demands);
        let entering = |loads: &[f64]| loads.iter().rev().take(net.nodes().len()).sum::<f64>();
        let mut worst = intact[..net.links().len()].to_vec();
        for (failure, impact) in failures.iter().zip(&sweep.failures) {
            let after = loads(&Network::after_failure(&net, failure).unwrap(), &demands);
            worst.iter_mut().zip(&after).for_each(|(worst, &load)| *worst = worst.max(load));
            assert_close(&[impact.cut_off], &[entering(&intact) - entering(&after)], seed);
        }
        assert_close(&sweep.links.iter().map(|peak| peak.worst).collect::<Vec<_>>(), &worst, seed);

        let mut simulator = Simulator::new(rerouter.network());
        simulator.add(None, &demands).unwrap();
        let (measured, mut options) = (simulator.finish(), BoundOptions::default());
        options.top = Some(if seed < 16 { 3 } else { 0 });
        let guarantee = rerouter.guarantee(&failures, &measured, &options).unwrap();
        assert!(guarantee.contradictory.is_empty(), "seed {seed}");
        assert!(
            guarantee.links.iter().zip(&worst).all(|(peak, worst)| peak.worst >= worst - 1e-7),
            "seed {seed}"
        );
    }
}

#[test]
fn a_full_mesh_of_tunnel_counters_gives_the_matrix() {
    let mut net = topology(
        ROUTERS,
        (0..ROUTERS).flat_map(|a| [1, 6].map(|step| (a, (a + step) % ROUTERS, 1.0))),
    );
    for (a, b) in
        (0..ROUTERS * ROUTERS).map(|pair| (pair % ROUTERS, pair / ROUTERS)).filter(|(a, b)| a != b)
    {
        let mut tunnel = Tunnel::new(&format!("lsp-{a}-{b}"), a, b);
        tunnel.via.push(Segment::Node((a + 2 * b) % ROUTERS));
        net.add_tunnel(tunnel).unwrap();
    }
    let (network, demands) = (Network::from_topology(&net).unwrap(), random_demands(&net, 1));
    let mut simulator = Simulator::new(&network);
    simulator.add(None, &demands).unwrap();
    let (loads, options) = (simulator.finish(), EstimateOptions::default());
    let estimator = Estimator::new(&network, &loads, &options).unwrap();
    let found = estimator.interval(0).unwrap().to_dense();
    assert!(
        found.iter().zip(&demands).all(|(found, demand)| (found - demand).abs() < 1e-2),
        "{found:?}"
    );
}

#[test]
fn level_1_leaves_by_the_nearest_border_and_the_largest_metric_is_not_used() {
    // From 0, border 1 is nearer, and border 2 is on the shorter way to 3.
    let circuits = [(0, 1, 1.0), (0, 2, 2.0), (1, 3, 50.0), (2, 3, 1.0)];
    let flat = topology(
        4,
        circuits.into_iter().flat_map(|(a, b, weight)| [(a, b, weight), (b, a, weight)]),
    );
    let path = |net: &Topology| -> Vec<_> {
        Network::from_topology(net).unwrap().shares_to(3)[0].iter().map(|entry| entry.0).collect()
    };
    let (mut net, mut inner, mut backbone) =
        (flat.clone(), Area::new("1", false), Area::new("2", true));
    (inner.links, backbone.links) =
        [0..4, 4..8].map(|links| links.map(|link| (link, None)).collect()).into();
    inner.default_routes = Some(vec![(1, 0.0), (2, 0.0)]);
    [inner, backbone].into_iter().for_each(|area| net.add_area(area).unwrap());
    assert_eq!((path(&flat), path(&net)), (vec![2, 6], vec![0, 4]));

    let mut net = flat;
    [4, 6].into_iter().for_each(|link| net.set_weight(link, Topology::ISIS_MAX_METRIC).unwrap());
    assert_eq!(path(&net), [0, 4]);
    net.set_unusable_weight(Some(Topology::ISIS_MAX_METRIC));
    assert!(path(&net).is_empty());
}
