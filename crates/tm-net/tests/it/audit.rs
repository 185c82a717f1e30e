//! Noise, wrong counters and wrong routing.

use tm_net::{Audit, EstimateOptions, Network, Noise, RoutingTable, Row, Topology};

use crate::series::{NODES, Series, tomogravity};

fn audit(series: &Series) -> Audit {
    Audit::new(&series.network, &series.loads, Noise::Auto, &[]).unwrap()
}

fn named(audit: &Audit) -> Vec<Vec<usize>> {
    audit.suspects().iter().map(|s| s.candidates.iter().map(|c| c.row).collect()).collect()
}

#[test]
fn the_noise_is_read_and_good_counters_are_not_named() {
    for (seed, noise) in (0..12).zip([0.0, 0.002, 0.02, 0.05].into_iter().cycle()) {
        let intervals = [1, 8, 100][seed / 4];
        let mut series = Series::usual(intervals, seed as u64);
        series.spoil(noise, 0.05);
        let audit = audit(&series);
        assert!(audit.suspects().is_empty(), "seed {seed}: {:?}", audit.suspects());
        let error = (audit.noise().unwrap() - noise).abs();
        assert!(error <= noise / (intervals as f64).sqrt(), "seed {seed}: {:?}", audit.noise());
    }
}

#[test]
fn a_counter_that_is_always_wrong_is_named_with_its_likely_value() {
    for (seed, factor) in [(0, 8.0), (1, 0.125), (2, 0.0), (3, 1000.0)] {
        let mut series = Series::usual(100, seed);
        let link = series.middling_link();
        let mean = (0..100).filter_map(|k| series.loads.get(k, link)).sum::<f64>() / 100.0;
        let clean = series.nmae(&EstimateOptions::default());
        series.spoil(0.02, 0.1);
        series.change(|_, row, load| Some(if row == link { factor * load } else { load }));

        let audit = audit(&series);
        assert_eq!(named(&audit), [[link]], "{factor}×");
        let likely = audit.suspects()[0].candidates[0].likely;
        assert!(factor > 100.0 || (likely / mean - 1.0).abs() < 0.15, "{likely} for {mean}");
        assert!((audit.noise().unwrap() - 0.02).abs() < 0.003);
        let spoiled = series.nmae(&EstimateOptions::default());
        assert!(spoiled < clean + 0.12, "{factor}×: {spoiled} against {clean}");
    }
}

#[test]
fn a_spike_is_set_aside_in_its_interval_alone() {
    let mut series = Series::usual(20, 1);
    let link = series.middling_link();
    let right = series.loads.get(5, link).unwrap();
    series.change(|k, row, load| Some(if (k, row) == (5, link) { 8.0 * load } else { load }));
    let options = EstimateOptions::default();
    let estimator = series.estimator(&options);
    assert_eq!(named(estimator.audit()), [[link]]);
    assert_eq!(estimator.audit().suspects()[0].intervals, [5]);
    assert_eq!(estimator.noise(), 0.0);
    let filled = estimator.interval(5).unwrap().solution().product[link];
    assert!((filled / right - 1.0).abs() < 1e-3);
    assert!(series.estimator(&tomogravity()).audit().suspects().is_empty());
}

#[test]
fn one_interval_cannot_tell_a_counter_from_its_mirror_image() {
    for wrong_link in [true, false] {
        let mut series = Series::usual(1, 2);
        let (layout, link) = (series.network.layout(), series.middling_link());
        let (from, to) = layout.ends(link).unwrap();
        let back = (0..layout.links()).find(|&other| layout.ends(other) == Some((to, from)));
        let totals = [Row::Ingress(3), Row::Egress(3)].map(|row| layout.index(row));
        let mut pair = if wrong_link { [link, back.unwrap()] } else { totals };
        series.change(|_, row, load| Some(if row == pair[0] { 8.0 * load } else { load }));
        pair.sort_unstable();
        assert_eq!(named(&audit(&series)), [pair]);
    }
}

#[test]
fn a_routing_table_has_the_balances_of_its_graph() {
    let mut series = Series::usual(30, 3);
    let (matrix, names) = (series.network.operator().explicit().unwrap(), series.topology.nodes());
    let (mut table, layout) = (RoutingTable::new(), series.network.layout());
    // Shares of 0 put the nodes and links in the same order.
    names.names().iter().for_each(|node| table.add(&layout.names()[0], node, node, 0.0).unwrap());
    for (link, name) in layout.names()[..layout.links()].iter().enumerate() {
        if link > 0 {
            table.add(name, &names.names()[0], &names.names()[0], 0.0).unwrap();
        }
        for (pair, share) in matrix.row(link).iter() {
            let [source, target] = [pair % NODES, pair / NODES].map(|node| &names.names()[node]);
            table.add(name, source, target, share).unwrap();
        }
    }
    let link = series.middling_link();
    series.network = Network::from_table(&table).unwrap();
    series.spoil(0.01, 0.05);
    series.change(|_, row, load| Some(if row == link { 8.0 * load } else { load }));
    assert_eq!(named(&audit(&series)), [[link]]);
}

#[test]
fn wrong_routing_keeps_the_balance_and_is_told_from_a_wrong_counter() {
    let mut series = Series::usual(10, 4);
    let check = |series: &Series| audit(series).check_routing(&series.network, &[]).unwrap();
    assert_eq!(check(&series), Default::default());

    let (link, mut assumed) = (series.middling_link(), Topology::new());
    for name in series.topology.nodes().names() {
        assumed.add_node(name).unwrap();
    }
    for (number, own) in series.topology.links().iter().enumerate() {
        let weight = if number == link { 1e6 } else { own.weight };
        assumed.add_link(own.clone().with_weight(weight)).unwrap();
    }
    let right = std::mem::replace(&mut series.network, Network::from_topology(&assumed).unwrap());
    assert!(audit(&series).suspects().is_empty());
    assert_eq!(check(&series).unrouted.iter().map(|m| m.row).collect::<Vec<_>>(), [link]);

    series.network = right;
    series.change(|_, row, load| Some(if row == link { 8.0 * load } else { load }));
    assert_eq!((named(&audit(&series)), check(&series)), (vec![vec![link]], Default::default()));
}

#[test]
fn a_counter_that_is_slightly_wrong_for_a_stretch_is_set_aside_for_just_that() {
    for seed in 0..4 {
        let mut series = Series::usual(120, seed);
        series.spoil(0.005, 0.0);
        let links = 0..series.network.layout().links();
        let load = |row: &usize| series.loads.get(0, *row).unwrap();
        let busiest = links.max_by(|a, b| load(a).total_cmp(&load(b))).unwrap();
        let is_wrong = |k, row| row == busiest && (30..80).contains(&k);
        series.change(|k, row, load| Some(if is_wrong(k, row) { 1.05 * load } else { load }));
        let audit = Audit::new(&series.network, &series.loads, Noise::Auto, &[]).unwrap();
        let [suspect] = audit.suspects() else { panic!("seed {seed}: {:?}", audit.suspects()) };
        assert!(suspect.candidates.iter().map(|candidate| candidate.row).eq([busiest]));
        assert_eq!(suspect.intervals, Vec::from_iter(30..80), "seed {seed}");
    }
}
