//! The classical estimate on generated networks.

use tm_core::{ColumnValues, Sweeper, vector};
use tm_dual::Status;
use tm_net::synthetic::Family;
use tm_net::{EstimateOptions, Estimator, Loads, Network, Noise, Prior, Simulator};

fn instance(family: Family, nodes: usize, seed: u64) -> (Network, Loads) {
    let (topology, traffic) = family.generate(nodes, seed).unwrap();
    assert_eq!(topology.links().len(), (10 * nodes).min(nodes * (nodes - 1)));
    let network = Network::from_topology(&topology).unwrap();
    let loads = loads_of(&network, &traffic);
    (network, loads)
}

fn loads_of(network: &Network, demands: &dyn ColumnValues) -> Loads {
    let mut simulator = Simulator::new(network);
    simulator.add(None, demands).unwrap();
    assert_eq!(simulator.unrouted(), 0.0);
    simulator.finish()
}

fn classical() -> EstimateOptions {
    let mut options = EstimateOptions::default();
    (options.prior, options.noise) = (Prior::Gravity, Noise::Relative(0.0));
    options
}

fn error(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / vector::sum(b)
}

#[test]
fn it_is_the_limit_of_iterative_proportional_fitting() {
    let (topology, traffic) = Family::GeoHeavy.generate_sparse(9, 13, 3).unwrap();
    let network = Network::from_topology(&topology).unwrap();
    let loads = loads_of(&network, &traffic);
    let (matrix, mut options) = (network.operator().explicit().unwrap(), classical());
    // From a flat start, fitting the totals gives gravity, so the limit is the same.
    let mut x: Vec<f64> = (0..81).map(|pair| f64::from(pair % 10 != 0)).collect();
    for row in (0..loads.rows()).cycle().take(20_000 * loads.rows()) {
        let factor = loads.get(0, row).unwrap() / matrix.row(row).dot(&x);
        matrix.row(row).iter().for_each(|(pair, _)| x[pair] *= factor);
    }
    (options.self_traffic, options.solver.tolerance) = (Some(false), 1e-10);
    let estimate = Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap();
    assert!(error(&estimate.to_dense(), &x) < 1e-6);
}

#[test]
fn each_family_is_fitted_in_few_passes() {
    for (&family, most_passes) in Family::ALL.iter().zip([25, 30, 70, 40]) {
        let (network, loads) = instance(family, 200, 2);
        let mut options = classical();
        options.self_traffic = Some(false);
        let estimate = Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap();
        assert_eq!(estimate.solution().status, Status::Optimal);
        assert!(
            estimate.solution().passes <= most_passes,
            "{family:?}: {}",
            estimate.solution().passes
        );

        let rhs: Vec<f64> = loads.interval(0).flatten().collect();
        let mut misfit = rhs.clone();
        Sweeper::new(network.operator()).apply(&estimate.to_dense(), &mut misfit);
        vector::add_scaled(&mut misfit, -1.0, &rhs);
        assert!(vector::norm(&misfit) <= 1e-6 * vector::norm(&rhs));
    }
}

#[test]
fn demands_that_must_vanish_do_not_slow_the_solve_much() {
    // The traffic has no demand from a node to itself, but the prior has.
    let (network, loads) = instance(Family::GeoHeavy, 120, 1);
    let mut options = classical();
    options.solver.tolerance = 1e-9;
    let estimate = Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap();
    assert_eq!(estimate.solution().status, Status::Optimal);
    assert!(estimate.solution().passes <= 300, "{}", estimate.solution().passes);
}

#[test]
fn missing_loads_units_and_contradictions_never_give_nan() {
    for (seed, nodes) in (0..24).zip([6, 15, 60].into_iter().cycle()) {
        let (network, exact) = instance(Family::ALL[seed / 3 % 4], nodes, seed as u64);
        let unit = [1e-6, 1.0, 1e12][seed / 2 % 3];
        for spoiled in [false, true] {
            let mut loads = exact.clone();
            for (row, load) in exact.interval(0).enumerate() {
                // A first link that carries more than all traffic contradicts the totals.
                let load = if spoiled && row == 0 {
                    Some(1e3 * exact.interval(0).flatten().sum::<f64>())
                } else {
                    load
                };
                let kept = row == 0 || row >= network.layout().links() || row % (2 + seed) != 1;
                loads.set(0, row, load.filter(|_| kept).map(|load| load * unit)).unwrap();
            }
            let options = classical();
            let estimate = Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap();
            let expected = if spoiled { Status::Infeasible } else { Status::Optimal };
            assert_eq!(estimate.solution().status, expected, "seed {seed}");
            assert!(estimate.to_dense().iter().all(|x| x.is_finite() && *x >= 0.0));
            assert!(estimate.solution().passes < 3000, "seed {seed}");
        }
    }
}

#[test]
fn without_totals_gravity_is_fitted_to_the_links() {
    let (network, _) = instance(Family::FlatUniform, 40, 1);
    let size = |node: usize| (1.0 + (node % 7) as f64).powi(2);
    let truth: Vec<_> = (0..1600)
        .map(|pair| f64::from(pair % 41 != 0) * size(pair % 40) * size(pair / 40 + 3))
        .collect();
    let mut loads = loads_of(&network, &truth);
    (network.layout().links()..loads.rows()).for_each(|row| loads.set(0, row, None).unwrap());

    let [gravity, uniform] = [Prior::Gravity, Prior::Uniform].map(|prior| {
        let mut options = classical();
        options.prior = prior;
        error(
            &Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap().to_dense(),
            &truth,
        )
    });
    assert!(gravity < 0.05 && uniform > 5.0 * gravity, "{gravity} and {uniform}");
}

#[test]
fn any_stretch_of_a_lazy_matrix_is_that_of_the_whole() {
    let (network, loads) = instance(Family::EcmpHeavy, 12, 1);
    let options = classical();
    let estimate = Estimator::new(&network, &loads, &options).unwrap().interval(0).unwrap();
    let traffic = Family::FlatHeavy.generate(12, 1).unwrap().1.varied(3, 0.2);
    for matrix in [&estimate as &dyn ColumnValues, &traffic] {
        let mut part = [0.0; 30];
        matrix.read(17, &mut part);
        assert_eq!(part, matrix.to_dense()[17..47]);
    }
}
