//! Loads with the demands behind them. An estimator is handed the loads alone.

use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use tm_core::{ColumnValues, vector};
use tm_dual::Status;
use tm_io::Reader;
use tm_net::{
    Demands, Estimate, EstimateOptions, Estimator, Loads, Network, Noise, Prior, Topology,
};

use crate::table;

pub(super) struct DataSet {
    pub(super) name: String,
    pub(super) network: Network,
    pub(super) topology: Option<Topology>,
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
        let topology = topology.is_file().then(|| reader.topology(&topology)).transpose()?;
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
        Ok(Self { name, network, topology, loads, truth })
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
        let [inside, width] = self.shares(options, |estimate: &Estimate, truth| {
            let range = estimate.range(level)?;
            let ends = range.low().to_dense().into_iter().zip(range.high().to_dense());
            Ok(ends.zip(truth).fold([0.0; 2], |[inside, width], ((low, high), x)| {
                [inside + x * f64::from((low..=high).contains(x)), width + high - low]
            }))
        })?;
        Ok(format!("{:.1}% ({width:.2})", 100.0 * inside))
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
