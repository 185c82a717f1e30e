//! Loads with the demands behind them. An estimator is handed the loads alone.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use tm_core::{ColumnValues, vector};
use tm_dual::Status;
use tm_io::Reader;
use tm_net::{
    Demands, Estimate, EstimateOptions, Estimator, Loads, Network, Noise, Prior, Role, Simulator,
    Topology,
};

use crate::{bench, table};

pub(super) struct DataSet {
    pub(super) name: String,
    pub(super) network: Network,
    pub(super) topology: Option<Topology>,
    /// The noise that makes its loads those of real counters, if they are generated.
    pub(super) noise: f64,
    roles: Vec<Role>,
    /// By node; empty if it has none.
    sites: Vec<usize>,
    loads: Loads,
    truth: Demands,
}

/// A stretch of a series.
#[derive(Clone)]
pub(super) struct Case<'a> {
    pub(super) network: &'a Network,
    pub(super) loads: Loads,
    pub(super) truth: &'a [Vec<f64>],
}

impl DataSet {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let (mut reader, topology) = (Reader::new(), folder.join("topology.csv"));
        let mut topology = topology.is_file().then(|| reader.topology(&topology)).transpose()?;
        let nodes = match (&mut topology, folder.join("nodes.csv")) {
            (Some(topology), path) if path.is_file() => reader.nodes(&path, topology)?,
            _ => Vec::new(),
        };
        let roles = nodes.iter().map(|node| node.role.unwrap_or_default()).collect();
        let names: BTreeSet<_> = nodes.iter().map(|node| &node.site).collect();
        let sites = nodes
            .iter()
            .map(|node| names.iter().filter(|name| ***name < node.site).count())
            .collect();
        let network = match &topology {
            Some(topology) => Network::from_topology(topology)?,
            None => Network::from_table(&reader.routing(&folder.join("routing.csv"))?)?,
        };
        let loads = reader.loads(&folder.join("loads.csv"), network.layout())?;
        let truth = reader.demands(&folder.join("demands.csv"), Some(network.nodes()))?;
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        ensure!(
            loads.times() == truth.times(),
            "{name}: the loads and demands differ in their times"
        );
        Ok(Self { name, network, topology, noise: 0.0, roles, sites, loads, truth })
    }

    /// The generated backbone of `bench events` and the sparse map of `bench series`, with their
    /// traffic, for two seeds each.
    pub(super) fn generated() -> Result<Vec<Self>> {
        let set =
            |name: String, (topology, roles, demands): (Topology, Vec<Role>, Vec<Vec<f64>>)| {
                let (network, mut truth) =
                    (Network::from_topology(&topology)?, Demands::new(topology.nodes().clone()));
                let mut simulator = Simulator::new(&network);
                for matrix in demands {
                    simulator.add(None, &matrix)?;
                    truth.push(None, matrix)?;
                }
                // A site of the backbone is four routers in a row.
                let (sites, loads) =
                    ((0..roles.len()).map(|node| node / 4).collect(), simulator.finish());
                Ok(Self {
                    name,
                    network,
                    topology: Some(topology),
                    noise: 0.005,
                    roles,
                    sites,
                    loads,
                    truth,
                })
            };
        let backbones = (1..=2).map(|seed| set(format!("backbone {seed}"), bench::backbone(seed)?));
        let maps = (1..=2).map(|seed| {
            let (topology, demands) = bench::sparse_map(60, 288, seed)?;
            set(format!("sparse map {seed}"), (topology, Vec::new(), demands))
        });
        backbones.chain(maps).collect()
    }

    /// The default options, with its roles.
    pub(super) fn options(&self) -> EstimateOptions {
        let mut options = EstimateOptions::default();
        options.roles.clone_from(&self.roles);
        options
    }

    /// The site of each node. Where none is known, a node and its two nearest neighbours make one.
    pub(super) fn sites(&self) -> Vec<usize> {
        if !self.sites.is_empty() {
            return self.sites.clone();
        }
        let n = self.network.nodes().len();
        let (mut sites, mut free) = (vec![0; n], Vec::from_iter(0..n));
        for site in 0..n.div_ceil(3) {
            let paths = self.network.shares_to(free[0]);
            let hops = |node: &usize| paths[*node].iter().map(|(_, share)| share).sum::<f64>();
            free.sort_by(|a, b| hops(a).total_cmp(&hops(b)));
            free.drain(..free.len().min(3)).for_each(|node| sites[node] = site);
        }
        sites
    }

    pub(super) fn whole(&self) -> Result<Case<'_>> {
        Ok(Case { network: &self.network, loads: self.loads.clone(), truth: self.truth.matrices() })
    }

    /// The second half, and options with the first half's demands as history.
    pub(super) fn with_history(&self) -> Result<(Case<'_>, EstimateOptions)> {
        let (all, mut history) =
            (self.truth.intervals(), Demands::new(self.network.nodes().clone()));
        for matrix in &self.truth.matrices()[..all / 2] {
            history.push(None, matrix.clone())?;
        }
        let mut options = EstimateOptions::default();
        options.history = Some(history);
        Ok((self.whole()?.part(all / 2..all)?, options))
    }
}

/// Σ|estimate − truth|.
pub(super) fn distance(estimate: &Estimate, truth: &[f64]) -> f64 {
    estimate.to_dense().iter().zip(truth).map(|(a, b)| (a - b).abs()).sum()
}

/// The traffic in flows that lie inside their range, and the sum of the widths.
pub(super) fn held(low: &dyn ColumnValues, high: &dyn ColumnValues, truth: &[f64]) -> [f64; 2] {
    let ends = low.to_dense().into_iter().zip(high.to_dense());
    ends.zip(truth).fold([0.0; 2], |[inside, width], ((low, high), x)| {
        [inside + x * f64::from((low..=high).contains(x)), width + high - low]
    })
}

/// Those two, relative to the traffic, as a cell.
pub(super) fn cover_cell([inside, width]: [f64; 2]) -> String {
    format!("{:.1}% ({width:.2})", 100.0 * inside)
}

/// Classical tomogravity.
pub(super) fn tomogravity() -> EstimateOptions {
    let mut options = EstimateOptions::default();
    (options.prior, options.noise) = (Prior::Gravity, Noise::Relative(0.0));
    options
}

impl Case<'_> {
    pub(super) fn part(&self, intervals: Range<usize>) -> Result<Self> {
        let mut loads = Loads::new(self.loads.rows());
        for from in intervals.clone() {
            let to = loads.add_interval(None);
            self.loads
                .interval(from)
                .zip(0..)
                .try_for_each(|(load, row)| loads.set(to, row, load))?;
        }
        Ok(Self { network: self.network, loads, truth: &self.truth[intervals] })
    }

    /// The same with each load replaced by `change(row, load)`.
    pub(super) fn changed(
        &self,
        mut change: impl FnMut(usize, f64) -> Option<f64>,
    ) -> Result<Self> {
        let mut changed = self.clone();
        for interval in 0..self.loads.intervals() {
            for (row, load) in self.loads.interval(interval).enumerate() {
                changed.loads.set(interval, row, load.and_then(|load| change(row, load)))?;
            }
        }
        Ok(changed)
    }

    /// The sums over all intervals of what `measure(estimate, truth)` gives, relative to the traffic.
    pub(super) fn shares<const K: usize>(
        &self,
        options: &EstimateOptions,
        measure: impl Fn(&Estimate, &[f64]) -> Result<[f64; K]>,
    ) -> Result<[f64; K]> {
        let (mut sums, mut traffic) = ([0.0; K], 0.0);
        Estimator::new(self.network, &self.loads, options)?.for_each(|interval, estimate| {
            let status = estimate.solution().status;
            if !matches!(status, Status::Optimal | Status::Infeasible) {
                eprintln!("warning: interval {interval} ended as {}", status.name());
            }
            vector::add(&mut sums, &measure(&estimate, &self.truth[interval])?);
            traffic += vector::sum(&self.truth[interval]);
            anyhow::Ok(())
        })?;
        Ok(sums.map(|sum| sum / traffic))
    }

    pub(super) fn nmae(&self, options: &EstimateOptions) -> Result<f64> {
        Ok(self.shares(options, |estimate, truth| Ok([distance(estimate, truth)]))?[0])
    }

    /// The share of the traffic in flows inside their range, and the ranges' width, as a cell.
    pub(super) fn cover(&self, options: &EstimateOptions, level: f64) -> Result<String> {
        let shares = self.shares(options, |estimate: &Estimate, truth| {
            let range = estimate.range(level)?;
            Ok(held(&range.low(), &range.high(), truth))
        })?;
        Ok(cover_cell(shares))
    }

    /// The same with this relative error in each load.
    pub(super) fn noisy(&self, noise: f64) -> Result<Self> {
        let mut random = Random::seed_from_u64(0);
        self.changed(|_, load| Some(load * (1.0 + noise * random.sample::<f64, _>(StandardNormal))))
    }

    /// The mean NMAE over windows of `length`, each estimated alone: the default's and tomogravity's.
    pub(super) fn windows(&self, length: usize) -> Result<[f64; 2]> {
        let length = length.min(self.truth.len());
        let (count, mut means) = (self.truth.len() / length, [0.0; 2]);
        for first in (0..count).map(|window| window * length) {
            let window = self.part(first..first + length)?;
            means[0] += window.nmae(&EstimateOptions::default())? / count as f64;
            means[1] += window.nmae(&tomogravity())? / count as f64;
        }
        Ok(means)
    }
}

/// Prints the head of a table with a column for each data set.
pub(super) fn header(title: &str, corner: &str, sets: &[DataSet]) {
    let names = sets.iter().map(|set| set.name.as_str());
    table::header(title, &std::iter::once(corner).chain(names).collect::<Vec<_>>());
}

/// Prints a row of such a table.
pub(super) fn row<'a, T>(
    label: &str,
    columns: &'a [T],
    cell: impl Fn(&'a T) -> Result<String>,
) -> Result<()> {
    let cells = std::iter::once(Ok(label.to_owned())).chain(columns.iter().map(cell));
    table::row(&cells.collect::<Result<Vec<_>>>()?);
    Ok(())
}
