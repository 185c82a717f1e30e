//! Generated series on a small network, shared by the tests of learning and of the audit.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_core::ColumnValues;
use tm_dual::Status;
use tm_net::synthetic::Family;
use tm_net::{EstimateOptions, Estimator, Loads, Network, Noise, Prior, Simulator, Topology};

pub(crate) const NODES: usize = 10;

pub(crate) struct Series {
    pub(crate) topology: Topology,
    pub(crate) network: Network,
    pub(crate) truth: Vec<Vec<f64>>,
    pub(crate) loads: Loads,
}

pub(crate) fn tomogravity() -> EstimateOptions {
    let mut options = EstimateOptions::default();
    (options.prior, options.noise) = (Prior::Gravity, Noise::Relative(0.0));
    options
}

impl Series {
    /// Heavy-tailed means, and log-normal demands whose σ is `sigma(mean)`.
    pub(crate) fn new(intervals: usize, seed: u64, sigma: impl Fn(f64) -> f64) -> Self {
        let (topology, traffic) = Family::FlatHeavy.generate_sparse(NODES, 15, seed).unwrap();
        let (means, mut random) = (traffic.to_dense(), Random::seed_from_u64(seed));
        let mut draw = |mean: &f64| {
            let mean = mean + 0.05;
            mean * (sigma(mean) * random.sample::<f64, _>(StandardNormal)).exp()
        };
        let truth = (0..intervals).map(|_| means.iter().map(&mut draw).collect()).collect();
        Self::of(topology, truth)
    }

    /// One whose deviations are a fifth of the means.
    pub(crate) fn usual(intervals: usize, seed: u64) -> Self {
        Self::new(intervals, seed, |_| 0.2)
    }

    pub(crate) fn of(topology: Topology, truth: Vec<Vec<f64>>) -> Self {
        let network = Network::from_topology(&topology).unwrap();
        let mut simulator = Simulator::new(&network);
        truth.iter().for_each(|demands| simulator.add(None, demands).unwrap());
        let loads = simulator.finish();
        Self { topology, network, truth, loads }
    }

    /// Replaces each load by `change(interval, row, load)`.
    pub(crate) fn change(&mut self, mut change: impl FnMut(usize, usize, f64) -> Option<f64>) {
        for k in 0..self.loads.intervals() {
            for row in 0..self.loads.rows() {
                let load = self.loads.get(k, row).and_then(|load| change(k, row, load));
                self.loads.set(k, row, load).unwrap();
            }
        }
    }

    /// Gives each counter this relative error, and drops this share of the readings.
    pub(crate) fn spoil(&mut self, noise: f64, missing: f64) {
        let mut random = Random::seed_from_u64(7);
        self.change(|_, _, load| {
            let error: f64 = random.sample(StandardNormal);
            (!random.random_bool(missing)).then_some(load * (1.0 + noise * error))
        });
    }

    /// The link with the median load.
    pub(crate) fn middling_link(&self) -> usize {
        let mut links: Vec<_> = (0..self.network.layout().links()).collect();
        links.sort_by(|&a, &b| self.loads.get(0, a).partial_cmp(&self.loads.get(0, b)).unwrap());
        links[links.len() / 2]
    }

    pub(crate) fn estimator<'a>(&'a self, options: &'a EstimateOptions) -> Estimator<'a> {
        Estimator::new(&self.network, &self.loads, options).unwrap()
    }

    /// Each interval's demands, all of which must be optimal.
    pub(crate) fn estimates(&self, options: &EstimateOptions) -> Vec<Vec<f64>> {
        let estimator = self.estimator(options);
        let demands = |k| {
            let estimate = estimator.interval(k).unwrap();
            assert_eq!(estimate.solution().status, Status::Optimal, "interval {k}");
            estimate.to_dense()
        };
        (0..self.truth.len()).map(demands).collect()
    }

    pub(crate) fn nmae(&self, options: &EstimateOptions) -> f64 {
        let pairs = self.estimates(options).concat().into_iter().zip(self.truth.concat());
        pairs.map(|(a, b)| (a - b).abs()).sum::<f64>() / self.truth.iter().flatten().sum::<f64>()
    }
}
