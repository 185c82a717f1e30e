//! Bounds on demands and on loads after a failure, against Clarabel.

use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::bounds::{BoundOptions, Bounder, Bounds};
use tm_net::failures::Rerouter;
use tm_net::synthetic::Family;
use tm_net::{Loads, Network, Simulator};

use crate::failures::instance;

fn options(noise: f64, top: Option<usize>) -> BoundOptions {
    let mut options = BoundOptions::default();
    (options.noise, options.top, options.self_traffic) = (noise, top, Some(true));
    options
}

/// The loads of `demands`, each off by up to `noise`, and with a share of them missing.
fn measure(network: &Network, demands: &[Vec<f64>], noise: f64, missing: f64) -> Loads {
    let mut simulator = Simulator::new(network);
    demands.iter().for_each(|matrix| simulator.add(None, matrix).unwrap());
    let (mut loads, mut random) = (simulator.finish(), Xoshiro256PlusPlus::seed_from_u64(7));
    for (k, row) in
        (0..demands.len()).flat_map(|k| (0..network.layout().rows()).map(move |r| (k, r)))
    {
        let reading = loads.get(k, row).unwrap() / (1.0 + noise * random.random_range(-1.0..1.0));
        loads.set(k, row, (row == 0 || !random.random_bool(missing)).then_some(reading)).unwrap();
    }
    loads
}

fn largest(loads: &Loads) -> f64 {
    (0..loads.intervals()).flat_map(|k| loads.interval(k).flatten()).fold(0.0, f64::max)
}

/// The largest ⟨c, x⟩ over the x ≥ 0 that fit an interval.
fn reference(network: &Network, loads: &Loads, interval: usize, noise: f64, c: &[f64]) -> f64 {
    let (matrix, n) = (network.operator().explicit().unwrap(), c.len());
    let (mut entries, mut rhs) = (Vec::new(), Vec::new());
    let sides = if noise == 0.0 { &[1.0][..] } else { &[1.0, -1.0] };
    for (row, load) in loads.interval(interval).enumerate() {
        for (load, side) in sides.iter().filter_map(|side| Some((load?, side))) {
            entries.extend(matrix.row(row).iter().map(|(j, a)| (rhs.len(), j, side * a)));
            rhs.push(load * (side + noise));
        }
    }
    let equal = if noise == 0.0 { rhs.len() } else { 0 };
    entries.extend((0..n).map(|j| (rhs.len() + j, j, -1.0)));
    rhs.resize(rhs.len() + n, 0.0);
    let (rows, columns, values) = entries.into_iter().collect();
    let a = CscMatrix::new_from_triplets(rhs.len(), n, rows, columns, values);
    let cones =
        [SupportedConeT::ZeroConeT(equal), SupportedConeT::NonnegativeConeT(rhs.len() - equal)];
    let costs: Vec<_> = c.iter().map(|c| -c).collect();
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver =
        DefaultSolver::new(&CscMatrix::zeros((n, n)), &costs, &a, &rhs, &cones, settings).unwrap();
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => -solver.solution.obj_val,
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => f64::INFINITY,
        status => panic!("Clarabel ended with {status:?}"),
    }
}

fn assert_close(found: f64, expected: f64, tolerance: f64, seed: u64) {
    assert!(
        found == expected || (found - expected).abs() <= tolerance,
        "seed {seed}: {found} for {expected}"
    );
}

fn assert_exact(
    network: &Network,
    loads: &Loads,
    noise: f64,
    bounds: &Bounds,
    demand: usize,
    tolerance: f64,
) {
    for (sign, found) in [(1.0, bounds.upper[demand]), (-1.0, bounds.lower[demand])] {
        let mut c = vec![0.0; bounds.upper.len()];
        c[demand] = sign;
        let expected = sign * reference(network, loads, 0, noise, &c);
        assert_close(found, expected, tolerance * largest(loads), demand as u64);
    }
}

fn assert_holds(bounds: &Bounds, truth: &[f64], network: &Network) {
    let n = network.nodes().len();
    for (j, x) in
        truth.iter().enumerate().filter(|(j, _)| network.cut_off_from(j / n).all(|s| s != j % n))
    {
        assert!((bounds.lower[j]..=bounds.upper[j]).contains(x), "demand {j}");
    }
}

#[test]
fn exact_bounds_match_clarabel_and_quick_ones_hold_them() {
    for seed in 0..36 {
        let (topology, _, demands) = instance(seed, 7);
        let network = Network::from_topology(&topology).unwrap();
        let (noise, missing) =
            [(0.0, 0.0), (0.05, 0.0), (0.0, 0.3), (0.02, 0.5)][seed as usize % 4];
        let loads = measure(&network, &demands[..1], noise, missing);
        let bounds = |top| {
            Bounder::new(&network, &loads, &options(noise, top)).unwrap().interval(0).unwrap()
        };
        let (exact, quick) = (bounds(None), bounds(Some(0)));
        assert_eq!((exact.status, quick.status), (Status::Optimal, Status::Optimal), "seed {seed}");
        assert_holds(&exact, &demands[0], &network);
        let matrix = network.operator().explicit().unwrap();
        for j in (0..demands[0].len()).filter(|&j| !matrix.column(j).indices().is_empty()) {
            assert_exact(&network, &loads, noise, &exact, j, 1e-6);
            assert!(exact.exact[j]);
            assert!(
                quick.lower[j] <= exact.lower[j] + 1e-9 && exact.upper[j] <= quick.upper[j] + 1e-9
            );
        }
    }
}

#[test]
fn the_first_order_method_matches_clarabel() {
    // Over 1,000 rows, of which few are measured so that Clarabel is quick.
    let (topology, traffic) = Family::FlatHeavy.generate_sparse(34, 500, 1).unwrap();
    let (network, truth) = (Network::from_topology(&topology).unwrap(), [traffic.to_dense()]);
    for noise in [0.0, 0.02] {
        let loads = measure(&network, &truth, noise, 0.3);
        let bounds =
            Bounder::new(&network, &loads, &options(noise, Some(4))).unwrap().interval(0).unwrap();
        assert_eq!(bounds.status, Status::Optimal);
        assert_holds(&bounds, &truth[0], &network);
        let exact: Vec<_> = (0..truth[0].len()).filter(|&j| bounds.exact[j]).collect();
        assert_eq!(exact.len(), 4);
        exact.into_iter().for_each(|j| assert_exact(&network, &loads, noise, &bounds, j, 1e-5));
    }
}

#[test]
fn bounds_that_are_cut_short_still_hold() {
    let (topology, traffic) = Family::GeoHeavy.generate(90, 1).unwrap();
    let (network, truth) = (Network::from_topology(&topology).unwrap(), [traffic.to_dense()]);
    let loads = measure(&network, &truth, 0.0, 0.0);
    let (mut by_steps, mut by_time) = (options(0.0, Some(5)), options(0.0, Some(5)));
    by_steps.limits.max_iterations = Some(64);
    by_time.limits.deadline = Some(Instant::now());
    for (options, status) in [(by_steps, Status::IterationLimit), (by_time, Status::TimeLimit)] {
        let bounds = Bounder::new(&network, &loads, &options).unwrap().interval(0).unwrap();
        assert_eq!(bounds.status, status);
        assert_holds(&bounds, &truth[0], &network);
    }
}

#[test]
fn rounding_is_forgiven_and_a_contradiction_is_not() {
    let (topology, traffic) = Family::GeoHeavy.generate_sparse(10, 16, 1).unwrap();
    let network = Network::from_topology(&topology).unwrap();
    let strict = options(0.0, None);
    for (error, status) in [(1e-8, Status::Optimal), (0.03, Status::Infeasible)] {
        let loads = measure(&network, &[traffic.to_dense()], error, 0.0);
        let bounder = Bounder::new(&network, &loads, &strict).unwrap();
        assert_eq!(bounder.interval(0).unwrap().status, status);
        assert!(status == Status::Optimal || (0.001..=0.03).contains(&bounder.noise_needed(&[0])));
    }
}

#[test]
fn the_guarantee_is_the_largest_program_and_holds_the_truth() {
    for seed in 0..9 {
        let (topology, failures, demands) = instance(seed, 5);
        let rerouter = Rerouter::new(&topology).unwrap();
        let (network, (noise, missing)) =
            (rerouter.network(), [(0.0, 0.0), (0.05, 0.2)][seed as usize % 2]);
        let loads = measure(network, &demands[..2], noise, missing);
        let exact = rerouter.guarantee(&failures, &loads, &options(noise, None)).unwrap();
        assert_eq!(exact.status, Status::Optimal);
        let after: Vec<_> =
            failures.iter().map(|f| Network::after_failure(&topology, f).unwrap()).collect();
        for (link, found) in exact.links.iter().enumerate() {
            let most = |routed: &Network| {
                let mut c = vec![0.0; demands[0].len()];
                routed.operator().explicit().unwrap().row(link).add_to(1.0, &mut c);
                reference(network, &loads, 0, noise, &c)
                    .max(reference(network, &loads, 1, noise, &c))
            };
            let tolerance = 1e-6 * largest(&loads);
            assert_close(found.normal, most(network), tolerance, seed);
            assert_close(
                found.worst,
                after.iter().map(most).fold(most(network), f64::max),
                tolerance,
                seed,
            );
        }
    }
}

#[test]
fn the_quick_guarantee_holds_for_every_single_demand() {
    // A lone demand leaves the quick bound no room to hide a link that it overlooks.
    for seed in 0..40 {
        let (topology, failures, demands) = instance(seed, 8);
        let rerouter = Rerouter::new(&topology).unwrap();
        for demand in (0..demands[0].len()).step_by(3) {
            let lone = [(0..demands[0].len()).map(|j| f64::from(j == demand)).collect()];
            let loads = measure(rerouter.network(), &lone, 0.0, 0.0);
            for failure in failures.chunks(4) {
                let quick = rerouter.guarantee(failure, &loads, &options(0.0, Some(0))).unwrap();
                let truth = rerouter.sweep(failure, &lone).unwrap();
                let holds =
                    quick.links.iter().zip(truth.links).all(|(a, b)| a.worst >= b.worst - 1e-12);
                assert!(holds, "seed {seed}, demand {demand}");
            }
        }
    }
}
