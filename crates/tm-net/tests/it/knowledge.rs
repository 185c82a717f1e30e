//! Node roles and measured demands.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::{EstimateOptions, Estimator, MeasuredDemands, Role};

use crate::series::{NODES, Series, tomogravity};

#[test]
fn roles_give_generalised_gravity() {
    let mut roles = vec![Role::Edge; NODES];
    roles[..4].copy_from_slice(&[Role::Transit, Role::Peer, Role::Peer, Role::Peer]);
    let demand = |pair: usize| match (pair % NODES, pair / NODES) {
        (0, _) | (_, 0) | (1..4, 1..4) => 0.0,
        (source, target) => ((12 - source) * (11 - target)) as f64,
    };
    let truth = vec![(0..NODES * NODES).map(demand).collect()];
    let (series, mut options) =
        (Series::of(Series::usual(1, 0).topology, truth), EstimateOptions::default());
    assert!(series.nmae(&options) > 0.03);
    options.roles = roles;
    assert!(series.nmae(&options) < 1e-4);
}

#[test]
fn a_bound_acts_as_the_value_that_it_stops_at_and_otherwise_not_at_all() {
    let (series, pair) = (Series::usual(1, 1), 2 * NODES + 5);
    let with = |bounds: &[[f64; 2]]| {
        let mut options = tomogravity();
        options.solver.tolerance = 1e-10;
        bounds.iter().for_each(|b| options.measured.add(None, (5, 2), b[0], b[1]).unwrap());
        series.estimates(&options).concat()
    };
    let same = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-5);
    let free = with(&[]);
    let (less, more) = (0.99 * free[pair], 1.01 * free[pair]);
    assert!(same(&with(&[[0.0, 1e6]]), &free) && same(&with(&[[less, more]]), &free));
    assert!(same(&with(&[[0.0, less]]), &with(&[[less, less]])));
    assert!(same(&with(&[[more, f64::INFINITY]]), &with(&[[more, more]])));
    assert_eq!(with(&[[more, more]])[pair], more);
}

#[test]
fn known_demands_are_kept_and_improve_the_others() {
    let (series, mut options) = (Series::usual(24, 2), EstimateOptions::default());
    let without = series.nmae(&options);
    for (k, truth) in series.truth.iter().enumerate() {
        for pair in (0..NODES * NODES).step_by(3) {
            let ends = (pair % NODES, pair / NODES);
            options.measured.add(Some(k), ends, truth[pair], truth[pair]).unwrap();
        }
    }
    assert!(series.nmae(&options) < 0.6 * without);
    let estimate = series.estimator(&options).interval(4).unwrap();
    let range = estimate.range(0.9).unwrap();
    for values in [estimate.to_dense(), range.low().to_dense(), range.high().to_dense()] {
        assert_eq!(values[33], series.truth[4][33]);
    }
}

#[test]
fn bounds_that_contradict_the_loads_are_proved_to() {
    let series = Series::usual(1, 3);
    let (mut too_much, mut too_little) = (MeasuredDemands::new(), MeasuredDemands::new());
    too_much.add(None, (1, 2), 1e4, f64::INFINITY).unwrap();
    (0..NODES).for_each(|target| too_little.add(None, (1, target), 0.0, 1e-3).unwrap());
    for measured in [too_much, too_little] {
        let mut options = tomogravity();
        options.measured = measured;
        let estimate = series.estimator(&options).interval(0).unwrap();
        assert_eq!(estimate.solution().status, Status::Infeasible);
        assert!(estimate.solution().ray.is_some() && estimate.is_contradictory());
        assert!(estimate.to_dense().iter().all(|x| x.is_finite()));
    }
}

#[test]
fn statements_that_cannot_hold_are_refused() {
    let (series, mut options) = (Series::usual(1, 3), EstimateOptions::default());
    for [lower, upper] in [[-1.0, 1.0], [2.0, 1.0], [f64::NAN, 1.0], [0.0, f64::NAN]] {
        assert!(options.measured.add(None, (0, 1), lower, upper).is_err());
    }
    options.measured.add(None, (0, 1), 1.0, 1.0).unwrap();
    assert!(options.measured.add(None, (0, 1), 1.0, 1.0).is_err());
    for roles in [vec![Role::Peer; NODES], vec![Role::Edge; 3]] {
        options.roles = roles;
        assert!(Estimator::new(&series.network, &series.loads, &options).is_err());
    }
}

/// Options with each demand out of the first three nodes off by `actual`, and said to be by `stated`.
fn sampled(series: &Series, actual: f64, stated: f64) -> EstimateOptions {
    let (mut options, mut random) =
        (EstimateOptions::default(), Xoshiro256PlusPlus::seed_from_u64(5));
    for (k, truth) in series.truth.iter().enumerate() {
        for pair in (0..NODES * NODES).filter(|pair| pair % NODES < 3) {
            let value = truth[pair] * (1.0 + actual * 3f64.sqrt() * random.random_range(-1.0..1.0));
            options
                .measured
                .add_sample(Some(k), (pair % NODES, pair / NODES), value, stated)
                .unwrap();
        }
    }
    options
}

#[test]
fn samples_with_their_error_beat_both_ignoring_them_and_believing_them() {
    for intervals in [1, 24] {
        let series = Series::usual(intervals, 2);
        let without = series.nmae(&EstimateOptions::default());
        let [weighed, believed] =
            [0.3, 0.0].map(|stated| series.nmae(&sampled(&series, 0.3, stated)));
        assert!(weighed < without.min(believed), "{weighed}, {without}, {believed}");
    }
}

#[test]
fn a_sample_with_next_to_no_error_acts_as_its_value() {
    let series = Series::usual(1, 3);
    let [firm, exact] =
        [1e-4, 0.0].map(|stated| series.estimates(&sampled(&series, 0.0, stated)).concat());
    assert!(firm.iter().zip(&exact).all(|(a, b)| (a - b).abs() <= 2e-3 * b), "{firm:?}\n{exact:?}");
}
