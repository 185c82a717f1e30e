//! The tables on generated traffic.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_core::ColumnValues;
use tm_io::Reader;
use tm_net::synthetic::Family;
use tm_net::{EstimateOptions, Estimator, Network, Simulator};

use super::case::{Case, DataSet, distance, header, row, tomogravity};
use super::real::WINDOWS;
use crate::table;

const INTERVALS: usize = 288;
const SEEDS: u64 = 2;

/// A kind of traffic. A mean is a source, a target and a pair factor, each log-normal, and a
/// demand is log-normal about its mean, on top of a daily wave.
#[derive(Clone, Copy)]
struct Kind {
    name: &'static str,
    /// The σ of the node factors and of the pair factor.
    spreads: [f64; 2],
    /// A demand's deviation goes with its mean to this power, times a log-normal factor of this σ.
    power: f64,
    scatter: f64,
    /// The σ by which each node's factors move from interval to interval.
    swing: f64,
}

const UNRELATED: Kind = Kind {
    name: "Variance unrelated to the mean",
    spreads: [1.0, 1.0],
    power: 0.0,
    scatter: 1.0,
    swing: 0.0,
};
const FOLLOWING: Kind =
    Kind { name: "Variance with mean^1.5", power: 0.75, scatter: 0.3, ..UNRELATED };
const KINDS: [Kind; 8] = [
    UNRELATED,
    Kind { name: "The same, means near gravity", spreads: [1.0, 0.2], ..UNRELATED },
    Kind { name: "The same, nodes of one size", spreads: [0.0, 0.3], ..UNRELATED },
    Kind { name: "One variance for all", scatter: 0.0, ..UNRELATED },
    Kind { name: "Variance falls with the mean", power: -0.5, scatter: 0.0, ..UNRELATED },
    Kind {
        name: "Random variance ÷ mean², near gravity",
        spreads: [1.0, 0.2],
        power: 1.0,
        ..UNRELATED
    },
    Kind { name: "Whole nodes swing, near gravity", spreads: [1.0, 0.1], swing: 0.5, ..UNRELATED },
    FOLLOWING,
];

impl Kind {
    fn generate(self, network: &Network, seed: u64) -> Vec<Vec<f64>> {
        let (n, mut random) = (network.nodes().len(), Random::seed_from_u64(seed));
        let mut draw = |count: usize, sigma: f64| -> Vec<f64> {
            (0..count).map(|_| (sigma * random.sample::<f64, _>(StandardNormal)).exp()).collect()
        };
        let by_nodes = |factors: &[f64], pair: usize| factors[pair % n] * factors[n + pair / n];
        let (nodes, mut means) = (draw(2 * n, self.spreads[0]), draw(n * n, self.spreads[1]));
        means.iter_mut().enumerate().for_each(|(pair, mean)| *mean *= by_nodes(&nodes, pair));
        let sigma = |(mean, scatter): (&f64, f64)| {
            let variation = (0.2 * scatter * mean.powf(self.power - 1.0)).min(2.0);
            (variation * variation).ln_1p().sqrt()
        };
        let sigmas: Vec<_> = means.iter().zip(draw(n * n, self.scatter)).map(sigma).collect();
        let interval = |k: usize| {
            let wave = 1.0 + 0.3 * (std::f64::consts::TAU * k as f64 / INTERVALS as f64).sin();
            let (swings, mut demands) = (draw(2 * n, self.swing), draw(n * n, 1.0));
            for (pair, (x, sigma)) in demands.iter_mut().zip(&sigmas).enumerate() {
                let own = (sigma * (x.ln() - 0.5 * sigma)).exp();
                *x = wave * means[pair] * by_nodes(&swings, pair) * own;
            }
            demands
        };
        (0..INTERVALS).map(interval).collect()
    }
}

fn case<'a>(network: &'a Network, truth: &'a [Vec<f64>]) -> Result<Case<'a>> {
    let mut simulator = Simulator::new(network);
    truth.iter().try_for_each(|demands| simulator.add(None, demands))?;
    Ok(Case { network, loads: simulator.finish(), truth })
}

pub(super) fn carry_over(sets: &[DataSet]) -> Result<()> {
    let title =
        "Generated traffic: the default's mean NMAE ÷ tomogravity's, on windows of 12, 48 and 288";
    header(title, "Traffic", sets);
    KINDS.iter().try_for_each(|kind| {
        row(kind.name, sets, |set| {
            let mut sums = [[0.0; 2]; WINDOWS.len()];
            for seed in 0..SEEDS {
                let truth = kind.generate(&set.network, seed);
                let case = case(&set.network, &truth)?;
                for (sum, length) in sums.iter_mut().zip(WINDOWS) {
                    let part = case.part(0..INTERVALS.min(3 * length))?;
                    tm_core::vector::add(sum, &part.windows(length)?);
                }
            }
            Ok(sums.map(|[default, classical]| format!("{:.2}", default / classical)).join(", "))
        })
    })
}

pub(super) fn ranges() -> Result<()> {
    let columns = ["Instance", "Traffic inside (width)", "Of the 1% largest estimates"];
    table::header("90% ranges on one interval of generated traffic", &columns);
    for (&family, nodes) in Family::ALL.iter().zip([100, 300, 100, 30]) {
        let (topology, traffic) = family.generate(nodes, 1)?;
        let (network, truth) = (Network::from_topology(&topology)?, [traffic.to_dense()]);
        let (case, options) = (case(&network, &truth)?, EstimateOptions::default());
        let estimate = Estimator::new(&network, &case.loads, &options)?.interval(0)?;
        let (range, demands) = (estimate.range(0.9)?, estimate.to_dense());
        let (low, high) = (range.low().to_dense(), range.high().to_dense());
        let mut pairs: Vec<_> = (0..demands.len()).collect();
        pairs.sort_by(|&a, &b| demands[b].total_cmp(&demands[a]));
        pairs.truncate(demands.len() / 100);
        let inside = pairs.iter().filter(|&&j| (low[j]..=high[j]).contains(&truth[0][j])).count();
        let largest = format!("{:.0}%", 100.0 * inside as f64 / pairs.len() as f64);
        table::row(&[
            format!("{}, {nodes} nodes", family.name()),
            case.cover(&options, 0.9)?,
            largest,
        ]);
    }
    Ok(())
}

pub(super) fn speed(topology: Option<&Path>) -> Result<()> {
    let network = Network::from_topology(&match topology {
        Some(path) => Reader::new().topology(path)?,
        None => Family::EcmpHeavy.generate_sparse(315, 972, 1)?.0,
    })?;
    let truth = FOLLOWING.generate(&network, 0);
    let case = case(&network, &truth)?;
    let (nodes, links) = (network.nodes().len(), network.layout().links());
    let title = format!("{nodes} nodes, {links} links, {INTERVALS} intervals of generated traffic");
    table::header(&title, &["Estimator", "Time", "Of that, set-up", "÷ tomogravity", "NMAE"]);
    let mut first = None;
    for (name, options) in [("Tomogravity", tomogravity()), ("Default", EstimateOptions::default())]
    {
        let start = Instant::now();
        let estimator = Estimator::new(&network, &case.loads, &options)?;
        let set_up = start.elapsed().as_secs_f64();
        let (mut missed, mut scoring) = (0.0, 0.0);
        estimator.for_each(|interval, estimate| {
            let start = Instant::now();
            missed += distance(&estimate, &truth[interval]);
            scoring += start.elapsed().as_secs_f64();
            anyhow::Ok(())
        })?;
        let time = start.elapsed().as_secs_f64() - scoring;
        let ratio = format!("{:.1}", time / *first.get_or_insert(time));
        let nmae = format!("{:.3}", missed / truth.iter().flatten().sum::<f64>());
        table::row(&[name.into(), table::seconds(time), table::seconds(set_up), ratio, nmae]);
    }
    Ok(())
}
