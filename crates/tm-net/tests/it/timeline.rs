//! Networks that change. The loads come from networks that are built anew without what is down,
//! and so owe nothing to a schedule.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{Cluster, ColumnValues, Sweeper};
use tm_dual::Status;
use tm_net::bounds::{BoundOptions, Bounder};
use tm_net::failures::{Failure, Rerouter};
use tm_net::{
    Basis, Change, Changes, EstimateOptions, Estimator, EventKind, Link, Loads, Network, Row,
    Schedule, Shortfall, Timeline, TimelineOptions, Topology,
};

const INTERVALS: usize = 96;
/// Nodes 0 to 5 are the core, a ring with one chord. Nodes 6 to 11 are edges on two of them each.
const CORE: usize = 6;
const NODES: usize = 12;

fn topology() -> Topology {
    let mut topology = Topology::new();
    (0..NODES).for_each(|node| assert_eq!(topology.add_node(&format!("n{node}")), Ok(node)));
    let ring = (0..CORE).map(|k| (k, (k + 1) % CORE, [10.0, 13.0, 17.0, 11.0, 19.0, 14.0][k]));
    let homes = (0..CORE).flat_map(|k| [(CORE + k, k, 100.0), (CORE + k, (k + 1) % CORE, 103.0)]);
    // Three circuits are doubled, so that traffic splits.
    for (a, b, weight) in
        ring.chain([(0, 3, 23.0)]).chain(homes).chain([(0, 1, 10.0), (3, 4, 11.0), (2, 3, 17.0)])
    {
        let link = Link::new(a, b).with_weight(weight);
        topology.add_link(link.clone()).unwrap();
        topology.add_link(link.reversed()).unwrap();
    }
    topology
}

/// The loads of `demands` when `edit` has changed or dropped each link.
fn loads_under(demands: &[f64], edit: impl Fn(usize, &Link) -> Option<Link>) -> Vec<f64> {
    let (whole, mut rest, mut rows) = (topology(), Topology::new(), Vec::new());
    (0..NODES).for_each(|node| assert_eq!(rest.add_node(&format!("n{node}")), Ok(node)));
    for (row, link) in whole.links().iter().enumerate() {
        rows.extend(edit(row, link).map(|link| (row, rest.add_link(link).unwrap()).0));
    }
    rows.extend((0..2 * NODES).map(|total| whole.links().len() + total));
    let (network, mut own) = (Network::from_topology(&rest).unwrap(), vec![0.0; rows.len()]);
    Sweeper::new(network.operator()).apply(demands, &mut own);
    let mut loads = vec![0.0; whole.links().len() + 2 * NODES];
    rows.into_iter().zip(own).for_each(|(row, load)| loads[row] = load);
    loads
}

fn intact(demands: &[f64]) -> Vec<f64> {
    loads_under(demands, |_, link| Some(link.clone()))
}

/// Without the circuit whose first link is `link`.
fn without(demands: &[f64], link: usize) -> Vec<f64> {
    loads_under(demands, |row, own| (row / 2 != link / 2).then(|| own.clone()))
}

struct Week {
    truth: Vec<Vec<f64>>,
    loads: Loads,
}

/// Wandering traffic between the edges, with 0.5% noise. `measure` may change an interval's
/// demands, and gives its loads, with NaN for one that is missing. The core has no totals.
fn week(seed: u64, measure: impl Fn(usize, &mut [f64]) -> Vec<f64>) -> Week {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let is_edge = |pair: usize| f64::from(pair % NODES >= CORE && pair / NODES >= CORE);
    let means: Vec<_> =
        (0..NODES * NODES).map(|pair| 1e9 * is_edge(pair) * (0.7 * normal()).exp()).collect();
    let (mut wander, links) = (vec![0.0; means.len()], topology().links().len());
    let mut week = Week { truth: Vec::new(), loads: Loads::new(links + 2 * NODES) };
    for k in 0..INTERVALS {
        wander.iter_mut().for_each(|z| *z = 0.9 * *z + 0.03 * normal());
        let mut demands: Vec<_> =
            means.iter().zip(&wander).map(|(mean, z)| mean * z.exp()).collect();
        week.loads.add_interval(Some(k.to_string()));
        for (row, load) in measure(k, &mut demands).into_iter().enumerate() {
            let is_read = !load.is_nan() && (row < links || (row - links) % NODES >= CORE);
            week.loads.set(k, row, is_read.then_some(load * (1.0 + 0.005 * normal()))).unwrap();
        }
        week.truth.push(demands);
    }
    week
}

type Found = (EventKind, String, Range<usize>);

struct Outcome {
    events: Vec<Found>,
    error: f64,
    estimates: Vec<Vec<f64>>,
    basis: Basis,
    has_gains: bool,
    suspects: usize,
}

fn estimate_on(cluster: &Cluster, week: &Week, changes: &Changes) -> Outcome {
    let (topology, options) = (topology(), EstimateOptions::default());
    let network = Network::from_topology_on(cluster, &topology).unwrap();
    let mut search = TimelineOptions::for_estimate(&options);
    search.changes = changes.clone();
    let timeline = Timeline::new(&network, Some(&topology), &week.loads, &search).unwrap();
    assert!(timeline.transit().eq(0..CORE));
    let estimator = Estimator::on_timeline(&timeline, &week.loads, &options).unwrap();
    let (mut estimates, mut missed) = (Vec::new(), Vec::new());
    let take = |k, estimate: tm_net::Estimate| {
        assert_eq!(estimate.solution().status, Status::Optimal);
        missed.extend((!estimate.fit().is_good()).then_some((k, estimate.fit().worst)));
        estimates.push(cluster.gather(estimate.to_dense()));
        Ok::<_, tm_net::Error>(())
    };
    estimator.for_each(take).unwrap();
    let pairs = || estimates.iter().flatten().zip(week.truth.iter().flatten());
    let events = timeline.events(&missed).into_iter();
    Outcome {
        events: events
            .map(|event| (event.kind, event.name.unwrap_or_default(), event.intervals))
            .collect(),
        error: pairs().map(|(a, b)| (a - b).abs()).sum::<f64>()
            / pairs().map(|pair| pair.1).sum::<f64>(),
        estimates,
        basis: estimator.basis(),
        has_gains: timeline.has_gains(),
        suspects: timeline.audit().suspects().len(),
    }
}

fn estimate(week: &Week) -> Outcome {
    estimate_on(Cluster::ALONE, week, &Changes::new())
}

/// With so few demands, chance moves the error of one week by a fifth. So many are added up.
const SEEDS: u64 = 12;

/// The events of `measure`'s weeks are `expected`, and their error at most `ratio` times the calm ones'.
fn assert_found(measure: impl Fn(usize, &mut [f64]) -> Vec<f64>, expected: &[Found], ratio: f64) {
    let mut errors = [0.0; 2];
    for seed in 1..=SEEDS {
        let calm = estimate(&week(seed, |_, demands| intact(demands)));
        assert!(calm.events.is_empty() && !calm.has_gains, "seed {seed}: {:?}", calm.events);
        let outcome = estimate(&week(seed, &measure));
        assert_eq!(outcome.events, expected, "seed {seed}");
        errors = [errors[0] + outcome.error, errors[1] + calm.error];
    }
    assert!(errors[0] < ratio * errors[1], "{errors:?}");
}

/// The links n1->n2 and n0->n3.
const RING_LINK: usize = 2;
const CHORD: usize = 12;

fn outage(k: usize, demands: &mut [f64]) -> Vec<f64> {
    if (40..52).contains(&k) { without(demands, RING_LINK) } else { intact(demands) }
}

#[test]
fn an_outage_is_named_and_dated() {
    assert_found(outage, &[(EventKind::Down, "n1<->n2".into(), 40..52)], 1.05);
}

#[test]
fn so_is_one_that_begins_within_an_interval_and_one_that_flaps_beside_it() {
    let measure = |k: usize, demands: &mut [f64]| match k {
        40 => without(demands, RING_LINK)
            .iter()
            .zip(intact(demands))
            .map(|(down, up)| 0.6 * down + 0.4 * up)
            .collect(),
        70 | 71 | 74 | 78..81 => without(demands, CHORD),
        _ => outage(k, demands),
    };
    let flap = |intervals| (EventKind::Down, "n0<->n3".to_owned(), intervals);
    let expected =
        [(EventKind::Down, "n1<->n2".into(), 40..52), flap(70..72), flap(74..75), flap(78..81)];
    assert_found(measure, &expected, 1.05);
}

#[test]
fn late_polls_move_no_date() {
    let measure = |k: usize, demands: &mut [f64]| {
        let [before, now, after] = [k.saturating_sub(1), k, k + 1].map(|k| outage(k, demands));
        (0..now.len()).map(|row| 0.03 * (before[row] + after[row]) + 0.94 * now[row]).collect()
    };
    assert_found(measure, &[(EventKind::Down, "n1<->n2".into(), 40..52)], 1.05);
    let (topology, week) = (topology(), week(1, measure));
    let network = Network::from_topology(&topology).unwrap();
    let timeline =
        Timeline::new(&network, Some(&topology), &week.loads, &TimelineOptions::default()).unwrap();
    assert!(
        timeline
            .changes()
            .iter()
            .eq([(40, Change::CircuitDown(RING_LINK)), (52, Change::CircuitUp(RING_LINK))])
    );
}

#[test]
fn two_circuits_at_once_are_two_events() {
    let measure = |k: usize, demands: &mut [f64]| {
        let is_down = |row: usize| (40..52).contains(&k) && [RING_LINK / 2, 5].contains(&(row / 2));
        loads_under(demands, |row, link| (!is_down(row)).then(|| link.clone()))
    };
    assert_found(
        measure,
        &["n1<->n2", "n5<->n0"].map(|name| (EventKind::Down, name.into(), 40..52)),
        1.05,
    );
}

fn new_weight(k: usize, demands: &mut [f64]) -> Vec<f64> {
    loads_under(demands, |row, link| {
        Some(link.clone().with_weight(if k >= 50 && row / 2 == CHORD / 2 {
            7.0
        } else {
            link.weight
        }))
    })
}

#[test]
fn a_new_weight_is_named_and_dated() {
    // With so few demands the error depends on the routes, so it is set against that on the true ones.
    let mut changes = Changes::new();
    [CHORD, CHORD + 1].into_iter().for_each(|link| changes.add(50, Change::Weight(link, 7.0)));
    for week in (1..=3).map(|seed| week(seed, new_weight)) {
        let (found, stated) = (estimate(&week), estimate_on(Cluster::ALONE, &week, &changes));
        assert_eq!(found.events, [(EventKind::Weight, "n0<->n3".into(), 50..INTERVALS)]);
        assert!(found.error < 1.05 * stated.error, "{} against {}", found.error, stated.error);
    }
}

#[test]
fn the_changes_that_are_found_give_the_same_estimate_when_they_are_stated() {
    let (topology, week) = (topology(), week(1, new_weight));
    let network = Network::from_topology(&topology).unwrap();
    let timeline =
        Timeline::new(&network, Some(&topology), &week.loads, &TimelineOptions::default()).unwrap();
    let changes = timeline.changes().clone();
    assert!(
        changes.iter().all(|(k, change)| k == 50 && matches!(change, Change::Weight(..)))
            && !changes.is_empty()
    );
    assert_eq!(estimate_on(Cluster::ALONE, &week, &changes).estimates, estimate(&week).estimates);
}

#[test]
fn a_router_that_joins_has_no_demands_before() {
    let (node, topology) = (8, topology());
    let measure = |k: usize, demands: &mut [f64]| {
        if k >= 48 {
            return intact(demands);
        }
        (0..NODES).for_each(|other| {
            (demands[node * NODES + other], demands[other * NODES + node]) = (0.0, 0.0)
        });
        let is_its_own = |link: &Link| link.source == node || link.target == node;
        let mut loads = loads_under(demands, |_, link| (!is_its_own(link)).then(|| link.clone()));
        let links = topology.links();
        (0..links.len())
            .filter(|&row| is_its_own(&links[row]))
            .for_each(|row| loads[row] = f64::NAN);
        (loads[links.len() + node], loads[links.len() + NODES + node]) = (f64::NAN, f64::NAN);
        loads
    };
    assert_found(measure, &[(EventKind::Node, "n8".into(), 0..48)], 1.1);
    for (k, demands) in estimate(&week(1, measure)).estimates.iter().enumerate() {
        let own: f64 = (0..NODES)
            .map(|other| demands[node * NODES + other] + demands[other * NODES + node])
            .sum();
        assert_eq!(own == 0.0, k < 48, "interval {k}");
    }
}

/// The intact loads, with `rows` read `factor` times as high in the intervals `when`.
fn spoil(
    rows: Vec<usize>,
    when: Range<usize>,
    factor: f64,
) -> impl Fn(usize, &mut [f64]) -> Vec<f64> {
    move |k, demands| {
        let mut loads = intact(demands);
        rows.iter().filter(|_| when.contains(&k)).for_each(|&row| loads[row] *= factor);
        loads
    }
}

#[test]
fn missed_polls_are_no_event() {
    assert_found(spoil(vec![RING_LINK, RING_LINK + 1], 40..52, f64::NAN), &[], 1.2);
}

#[test]
fn counters_that_read_zero_are_set_aside_and_are_no_outage() {
    for seed in 1..=3 {
        let outcome = estimate(&week(seed, spoil(vec![RING_LINK, RING_LINK + 1], 40..52, 0.0)));
        assert_eq!(outcome.events, [], "seed {seed}");
        assert!(outcome.suspects > 0, "seed {seed}");
    }
}

#[test]
fn a_wrong_counter_is_no_event() {
    assert_found(spoil(vec![CHORD], 30..70, 3.0), &[], 1.2);
}

#[test]
fn an_edge_whose_totals_are_missing_stays_an_edge() {
    let links = topology().links().len();
    // `estimate` asserts that only the core is transit.
    assert_found(spoil(vec![links + 7, links + NODES + 7], 0..INTERVALS, f64::NAN), &[], 3.0);
}

#[test]
fn a_link_that_falls_idle_is_not_down() {
    let topology = topology();
    let network = Network::from_topology(&topology).unwrap();
    let (mut on_chord, mut crosses) =
        (vec![0.0; network.layout().rows()], vec![0.0; NODES * NODES]);
    (on_chord[CHORD], on_chord[CHORD + 1]) = (1.0, 1.0);
    Sweeper::new(network.operator()).apply_transpose(&on_chord, &mut crosses);
    let measure = |k: usize, demands: &mut [f64]| {
        demands
            .iter_mut()
            .zip(&crosses)
            .filter(|(_, share)| **share > 0.0 && (40..52).contains(&k))
            .for_each(|(x, _)| *x = 0.0);
        intact(demands)
    };
    for seed in 1..=3 {
        let week = week(seed, measure);
        assert!(week.loads.get(39, CHORD) > Some(0.0) && week.loads.get(40, CHORD) == Some(0.0));
        assert_eq!(estimate(&week).events, [], "seed {seed}");
    }
}

/// The doubled circuits' first links, and their twins.
const TWINS: [(usize, usize); 3] = [(0, 38), (6, 40), (4, 42)];

fn split(demands: &[f64], shares: [f64; 3]) -> Vec<f64> {
    let mut loads = intact(demands);
    for ((first, second), share) in TWINS.into_iter().zip(shares) {
        let both = loads[first] + loads[second];
        (loads[first], loads[second]) = (share * both, (1.0 - share) * both);
    }
    loads
}

#[test]
fn uneven_hashing_is_allowed_for_and_blames_no_counter() {
    let measure = |_, demands: &mut [f64]| split(demands, [0.53, 0.47, 0.52]);
    assert_found(measure, &[], 1.1);
    let outcome = estimate(&week(1, measure));
    assert!(outcome.has_gains && outcome.suspects == 0);
}

/// All traffic of one doubled circuit is pinned to its first link, which no weight can do one way.
fn pinned(when: Range<usize>) -> impl Fn(usize, &mut [f64]) -> Vec<f64> {
    move |k, demands| split(demands, [if when.contains(&k) { 0.85 } else { 0.5 }, 0.5, 0.5])
}

#[test]
fn what_nothing_explains_is_fenced_off() {
    let mut errors = [0.0; 2];
    for seed in 1..=SEEDS {
        // They do no more harm than if they had never been polled.
        let (calm, elsewhere) = (week(seed, pinned(0..0)), || (0..40).chain(52..INTERVALS));
        let truth = elsewhere().map(|k| calm.truth[k].clone()).collect();
        let shorter = Week { truth, loads: calm.loads.select(elsewhere()) };
        let outcome = estimate(&week(seed, pinned(40..52)));
        assert_eq!(outcome.events, [(EventKind::Unexplained, String::new(), 40..52)]);
        let pairs = elsewhere().flat_map(|k| outcome.estimates[k].iter().zip(&calm.truth[k]));
        errors[0] += pairs.map(|(a, b)| (a - b).abs()).sum::<f64>();
        errors[1] += estimate(&shorter).error * shorter.truth.iter().flatten().sum::<f64>();
    }
    assert!(errors[0] < 1.05 * errors[1], "{errors:?}");
    let outcome = estimate(&week(1, pinned(0..INTERVALS)));
    assert_eq!(outcome.events, [(EventKind::Unexplained, String::new(), 0..INTERVALS)]);
    assert_eq!(outcome.basis, Basis::Gravity(Some(Shortfall::Unexplained)));
}

#[test]
fn ranks_and_threads_find_the_same() {
    let week =
        week(2, |k, demands| if k < 30 { outage(k + 30, demands) } else { new_weight(k, demands) });
    let on_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| estimate(&week))
    };
    let alone = on_threads(1);
    assert_eq!(alone.events.len(), 2);
    assert_eq!(alone.estimates, on_threads(3).estimates);
    for shared in Cluster::on_threads(2, |cluster| estimate_on(cluster, &week, &Changes::new())) {
        assert_eq!(shared.events, alone.events);
        assert!((shared.error - alone.error).abs() < 1e-4);
    }
}

#[test]
fn bounds_and_guarantees_hold_through_an_outage_and_leave_out_the_unexplained() {
    let topology = topology();
    // The outage is at the peak, so it sets the guarantee.
    let week = week(1, |k, demands| {
        demands.iter_mut().for_each(|x| *x *= if (40..52).contains(&k) { 1.5 } else { 1.0 });
        if (70..80).contains(&k) { pinned(70..80)(k, demands) } else { outage(k, demands) }
    });
    let (rerouter, failures) = (Rerouter::new(&topology).unwrap(), Failure::circuits(&topology));
    let timeline = Timeline::new(
        rerouter.network(),
        Some(&topology),
        &week.loads,
        &TimelineOptions::default(),
    )
    .unwrap();
    let truth = rerouter.sweep(&failures, &week.truth).unwrap();
    for top in [0, 4] {
        let mut options = BoundOptions::default();
        (options.noise, options.top) = (0.025, Some(top));
        let bounder = Bounder::on_timeline(&timeline, &week.loads, &options).unwrap();
        for k in [39, 40, 45, 52, 75] {
            let bounds = bounder.interval(k).unwrap();
            assert_eq!(bounds.status == Status::Infeasible, k == 75);
            assert!(
                week.truth[k]
                    .iter()
                    .enumerate()
                    .all(|(pair, x)| (bounds.lower[pair]..=bounds.upper[pair]).contains(x))
            );
        }
        let guarantee = rerouter.guarantee_with(&failures, &bounder).unwrap();
        for (bound, peak) in guarantee.links.iter().zip(&truth.links) {
            assert!(
                bound.normal >= peak.normal && bound.worst >= peak.worst && bound.worst.is_finite(),
                "{bound:?} against {peak:?}"
            );
            assert!(!(70..80).contains(&bound.interval));
        }
    }
}

#[test]
fn a_schedule_routes_as_a_network_built_anew_does() {
    let (topology, mut changes) = (topology(), Changes::new());
    let network = Network::from_topology(&topology).unwrap();
    changes.add(1, Change::CircuitDown(RING_LINK + 1));
    changes.add(2, Change::CircuitUp(RING_LINK));
    [CHORD, CHORD + 1].into_iter().for_each(|link| changes.add(3, Change::Weight(link, 7.0)));
    changes.add(4, Change::NodeDown(8));
    let schedule = Schedule::new(&network, Some(&topology), &changes, 5).unwrap();
    let mut demands = week(1, |_, demands| intact(demands)).truth.swap_remove(0);
    let mut simulator = tm_net::Simulator::on_schedule(&schedule);
    (0..5).for_each(|_| simulator.add(None, &demands).unwrap());
    let loads = simulator.finish();
    let expected = [
        intact(&demands),
        without(&demands, RING_LINK),
        intact(&demands),
        new_weight(50, &mut demands),
    ];
    for (k, expected) in expected.iter().enumerate() {
        assert!(
            loads
                .interval(k)
                .zip(expected)
                .all(|(load, expected)| (load.unwrap() - expected).abs() < 1e-3),
            "interval {k}"
        );
    }
    assert!(std::ptr::eq(schedule.network(2), &network));
    assert_eq!(loads.get(4, network.layout().index(Row::Ingress(8))), Some(0.0));

    changes.add(0, Change::NodeDown(NODES));
    assert!(Schedule::new(&network, Some(&topology), &changes, 5).is_err());
}
