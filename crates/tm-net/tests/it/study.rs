//! Statistics, thresholds and the demands on a link, against routing each failure afresh.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::Sweeper;
use tm_net::failures::{Failure, FailureStudy, LinkShares, Rerouter};
use tm_net::{Network, Statistic, Topology};

use crate::statistics::{plainly, reduction};

const THRESHOLD: f64 = 0.8;
const INTERVALS: usize = 9;

/// Flat networks, and those with LANs, areas or tunnels, with capacities that some loads pass.
fn instance(seed: u64) -> (Topology, Vec<Failure>, Vec<Vec<f64>>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut topology, failures) = if seed.is_multiple_of(3) {
        let topology = crate::routers::random_network(seed / 3);
        let failures = [Failure::circuits(&topology), Failure::nodes(&topology)].concat();
        (topology, failures)
    } else {
        let (topology, failures, _) = crate::failures::instance(seed, 10);
        (topology, failures)
    };
    for (number, mut link) in topology.links().to_vec().into_iter().enumerate() {
        link.capacity = random.random_bool(0.9).then(|| random.random_range(0.2..4.0));
        topology.replace_link(number, link).unwrap();
    }
    let mut demand = |_| if random.random_bool(0.3) { 0.0 } else { random.random::<f64>().powi(3) };
    let pairs = topology.nodes().len().pow(2);
    let demands = (0..INTERVALS).map(|_| (0..pairs).map(&mut demand).collect()).collect();
    (topology, failures, demands)
}

/// Each row's load in each interval.
fn courses(network: &Network, demands: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (mut courses, mut loads) = (vec![Vec::new(); network.layout().rows()], Vec::new());
    loads.resize(courses.len(), 0.0);
    for matrix in demands {
        Sweeper::new(network.operator()).apply(matrix, &mut loads);
        courses.iter_mut().zip(&loads).for_each(|(course, &load)| course.push(load));
    }
    courses
}

#[test]
fn a_study_agrees_with_routing_afresh() {
    let statistics = [95.0, 20.0].map(Statistic::Percentile);
    let statistics =
        [&statistics[..], &[Statistic::Max, Statistic::Mean, Statistic::BusyHour]].concat();
    let (mut crossings, is_near) = (0, |a: f64, b: f64| (a - b).abs() < 1e-9);
    for seed in 0..100 {
        let (topology, failures, demands) = instance(seed);
        let (statistic, rerouter) =
            (statistics[seed as usize % 5], Rerouter::new(&topology).unwrap());
        let study =
            FailureStudy::new(&rerouter, &failures).unwrap().with_threshold(THRESHOLD).unwrap();
        let mut study = study.with_statistic(&reduction(statistic, INTERVALS)).unwrap();
        study.add(&demands[0]).unwrap();
        study.add_all(&demands[1..4]).unwrap();
        demands[4..].iter().for_each(|matrix| study.add(matrix).unwrap());
        let sweep = study.finish().unwrap();

        let totals: Vec<f64> = demands.iter().map(|matrix| matrix.iter().sum()).collect();
        let afresh =
            |failure| courses(&Network::after_failure(&topology, failure).unwrap(), &demands);
        let (intact, after): (_, Vec<_>) =
            (courses(rerouter.network(), &demands), failures.iter().map(afresh).collect());
        for (number, (link, peak)) in topology.links().iter().zip(&sweep.links).enumerate() {
            let of = |courses: &Vec<Vec<f64>>| plainly(statistic, &courses[number], &totals);
            let under_worst = peak.failure.map_or(&intact, |failure| &after[failure]);
            let worst = after.iter().map(of).fold(of(&intact), f64::max);
            assert!(is_near(peak.normal, of(&intact)), "seed {seed}");
            assert!(is_near(peak.worst, worst) && is_near(of(under_worst), worst), "seed {seed}");

            let is_above = |load: f64| link.utilisation(load) > Some(THRESHOLD);
            let share = |courses: &Vec<Vec<f64>>| {
                courses[number].iter().filter(|&&load| is_above(load)).count() as f64
                    / INTERVALS as f64
            };
            let crossing = sweep.crossings.iter().find(|crossing| crossing.link == number);
            assert_eq!(crossing.is_some(), is_above(worst), "seed {seed}");
            let Some(crossing) = crossing else { continue };
            let times = [crossing.time_above, crossing.normal_time_above];
            assert_eq!(times, [share(under_worst), share(&intact)], "seed {seed}");
            assert!(is_near(crossing.needed_capacity * THRESHOLD, worst));
            let passes = |courses: &&Vec<Vec<f64>>| is_above(of(courses));
            if !is_above(peak.normal) {
                assert_eq!(crossing.failures, after.iter().filter(passes).count(), "seed {seed}");
            }
            crossings += 1;
        }
        assert!(sweep.crossings.is_sorted_by(|a, b| a.utilisation >= b.utilisation));
    }
    assert!(crossings > 200, "{crossings}");
}

#[test]
fn the_demands_on_a_link_are_those_that_its_routes_list() {
    for seed in 0..30 {
        let (topology, failures, demands) = instance(seed);
        let (nodes, failure) = (topology.nodes(), &failures[seed as usize % failures.len()]);
        let afresh = Network::after_failure(&topology, failure).unwrap();
        let after = Rerouter::new(&topology).unwrap().after(failure).unwrap();
        let routes: Vec<_> = (0..nodes.len()).map(|target| afresh.shares_to(target)).collect();
        for (link, course) in
            courses(&afresh, &demands)[..topology.links().len()].iter().enumerate()
        {
            let shares = LinkShares::new(&after, link).unwrap();
            assert!((shares.load(&demands[0]) - course[0]).abs() < 1e-12, "seed {seed}");
            let listed = shares.demands(&demands[0]);
            assert!(listed.is_sorted_by(|a, b| a.load >= b.load));
            for demand in listed {
                let route = &routes[demand.target][demand.source];
                let share = route.iter().find(|entry| entry.0 == link).unwrap().1;
                assert!((demand.share - share).abs() < 1e-12, "seed {seed}");
            }
        }
    }
}
