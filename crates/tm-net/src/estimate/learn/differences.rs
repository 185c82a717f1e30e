//! The steps of the loads under one routing and at one time scale, under a normal model of the demands.

use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;
use tm_core::{Operator, Stop, Sweeper, vector};

use super::budget::stores_entries;
use super::columns::Columns;
use super::dense::{invert, multiply, square};
use super::steps::{LoadSteps, TimeScale};
use super::training::TrainingSeries;
use super::tuning::steps::{CLEAR, FEWEST_BLOCKS, LONG};
use super::tuning::variances::JITTER;
use crate::estimate::learning::MOST_ROWS;
use crate::measure::median;
use crate::network::Network;

/// The square of the mean size of a normal number of variance 1.
pub(super) const ROBUST_SHARE: f64 = std::f64::consts::FRAC_2_PI;

/// Changes d = A·(change of demands) + noise, with covariance S = A·diag(v)·Aᵀ + R.
///
/// Only the rows that are measured most of the time and that some demand crosses are kept. Where
/// those are too many, the node totals go first, and then the links that carry most.
pub(super) struct LoadDifferences<'a> {
    pub(super) operator: &'a dyn Operator,
    /// The layout's row for each that is kept.
    pub(super) rows: Vec<usize>,
    pub(super) columns: Arc<Columns<'a>>,
    /// d and the diagonal of R. Those of a long scale are divided until v is that of single intervals.
    pub(super) steps: LoadSteps,
}

/// What the changes say of the demands, given their variances.
pub(super) struct Posterior {
    /// S⁻¹d by step and kept row. The likeliest change of the demands is v·Aᵀ of it.
    pub(super) duals: Array2<f64>,
    /// dᵀS⁻¹d by step.
    pub(super) distances: Vec<f64>,
    /// v·aᵀS⁻¹a by demand, on average over the steps: the share of its variance that is seen.
    pub(super) leverages: Vec<f64>,
}

impl<'a> LoadDifferences<'a> {
    /// The changes within `intervals`, in multiples of `unit`, of the demands whose first `variances`
    /// are above zero: those of single intervals, and then those of long blocks if there are enough.
    pub(super) fn at_each_scale(
        training: &TrainingSeries,
        network: &'a Network,
        variances: &[f64],
        intervals: &[usize],
        unit: f64,
    ) -> Option<Vec<Self>> {
        let (operator, series) = (network.operator(), training.trusted);
        let single = TimeScale::new(intervals, 1);
        let mut crossed = vec![0.0; operator.rows()];
        Sweeper::new(operator).apply(variances, &mut crossed);
        let is_kept = |&row: &usize| {
            let is_read = |&&k: &&usize| series[k - 1].get(row).and(series[k].get(row)).is_some();
            crossed[row] > 0.0
                && 3 * single.middles.iter().filter(is_read).count() > single.middles.len()
        };
        let mut rows: Vec<_> = (0..operator.rows()).into_par_iter().filter(is_kept).collect();
        if rows.len() > MOST_ROWS {
            let rank = |&row: &usize| {
                if row < network.layout().links() { crossed[row] } else { f64::INFINITY }
            };
            let ranks: Vec<_> = rows.iter().map(rank).collect();
            rows =
                vector::largest(&ranks, MOST_ROWS).into_iter().map(|place| rows[place]).collect();
            rows.sort_unstable();
        } else if rows.is_empty() {
            return None;
        }
        let columns = match stores_entries(network, training.options) {
            true => Columns::stored(operator, &rows, variances),
            false => Columns::on_routes(operator, &rows, variances, &|| training.is_cut_off()),
        }?;
        let long = TimeScale::new(intervals, LONG[1].min(intervals.len() / FEWEST_BLOCKS).max(1));
        let single = LoadSteps::new(training, single, &rows, unit);
        let has_long = long.length >= LONG[0] && !long.middles.is_empty();
        let long = (has_long && !training.repeats_version_1()).then(|| {
            let mut long = LoadSteps::new(training, long, &rows, unit);
            long.divide(first_gain(&single, &long)?);
            Some(long)
        });
        let columns = Arc::new(columns);
        let new = |steps| Self { operator, rows: rows.clone(), columns: columns.clone(), steps };
        Some([single].into_iter().chain(long.flatten()).map(new).collect())
    }

    /// Whether its steps are between blocks of several intervals.
    pub(super) fn is_long(&self) -> bool {
        self.steps.scale.length > 1
    }

    /// About how many multiplications [`posterior`](Self::posterior) takes, at dense speed.
    pub(super) fn cost(&self) -> f64 {
        let (steps, m) = (self.steps.values.nrows() as f64, self.rows.len() as f64);
        let gaps: f64 = self.steps.gaps.iter().map(|gap| (gap.len() as f64).powi(3)).sum();
        let for_gaps = if gaps > 0.0 { gaps + 2.0 * m.powi(3) + steps * m * m } else { 0.0 };
        0.5 * m.powi(3) + steps * m * m + self.columns.cost() + for_gaps
    }

    /// The posterior for these variances. `None` if it was stopped.
    pub(super) fn posterior(&self, variances: &[f64], stop: Stop) -> Option<Posterior> {
        let mut inverse = self.columns.covariance(variances, stop)?;
        for (entry, noise) in inverse.diag_mut().iter_mut().zip(&self.steps.noise) {
            *entry += JITTER * *entry + noise;
        }
        invert(&mut inverse, stop)?;
        let mut duals = Array2::zeros(self.steps.values.dim());
        multiply(&mut duals, [0.0, 1.0], self.steps.values.view(), inverse.view(), stop)?;
        if self.steps.gaps.iter().any(|gap| !gap.is_empty()) {
            self.leave_out_gaps(&mut inverse, &mut duals, stop)?;
        }
        let mut leverages = self.columns.quadratic_forms(&inverse, stop)?;
        leverages
            .iter_mut()
            .zip(variances)
            .for_each(|(form, v)| *form = (v * *form).clamp(0.0, 1.0));
        let steps = duals.outer_iter().zip(self.steps.values.outer_iter());
        let distances = steps.map(|(dual, change)| dual.dot(&change).max(0.0)).collect();
        Some(Posterior { duals, distances, leverages })
    }

    /// Each step's dual over all rows of the layout.
    pub(super) fn spread(&self, posterior: &Posterior) -> Vec<Vec<f64>> {
        let spread = |dual: ndarray::ArrayView1<f64>| {
            let mut all = vec![0.0; self.operator.rows()];
            self.rows.iter().zip(dual).for_each(|(&row, &value)| all[row] = value);
            all
        };
        posterior.duals.outer_iter().map(spread).collect()
    }

    /// For each demand, the sum over the steps of share·(aᵀS⁻¹d)², and the passes that it took.
    /// `None` if it was stopped.
    pub(super) fn seen_variances(
        &self,
        posterior: &Posterior,
        shares: &[f64],
        stop: Stop,
    ) -> Option<(Vec<f64>, u64)> {
        if let Columns::Routes(_) = *self.columns {
            // That is the quadratic form of one matrix, however many steps there are.
            let mut weighted = posterior.duals.clone();
            weighted
                .outer_iter_mut()
                .zip(shares)
                .for_each(|(mut dual, share)| dual *= share.sqrt());
            let mut seen = self.columns.quadratic_forms(&square(weighted.t(), stop)?, stop)?;
            seen.iter_mut().for_each(|form| *form = form.max(0.0));
            return Some((seen, 1));
        }
        let (mut seen, duals) = (vec![0.0; self.operator.cols()], self.spread(posterior));
        Sweeper::new(self.operator).sweep_stored(&mut seen, None, |block| {
            let steps = if stop() { 0 } else { duals.len() };
            for (dual, share) in duals[..steps].iter().zip(shares) {
                block.gather(dual);
                block
                    .stored
                    .iter_mut()
                    .zip(&*block.values)
                    .for_each(|(sum, z)| *sum += share * z * z);
            }
            []
        });
        (!stop()).then_some((seen, shares.len() as u64))
    }

    /// Without the rows G of a gap, the inverse P becomes P − P\[:,G\]·P\[G,G\]⁻¹·P\[G,:\].
    /// Applies that to each step's dual, and replaces P by its mean over the steps.
    fn leave_out_gaps(
        &self,
        inverse: &mut Array2<f64>,
        duals: &mut Array2<f64>,
        stop: Stop,
    ) -> Option<()> {
        let (mut lost, mut fills) = (Array2::zeros(inverse.dim()), Array2::zeros(duals.dim()));
        let corner = |gap: &Vec<usize>| {
            let size = (gap.len(), gap.len());
            let mut corner = Array2::from_shape_fn(size, |(i, j)| inverse[[gap[i], gap[j]]]);
            invert(&mut corner, stop).map(|()| corner)
        };
        const BATCH: usize = 32;
        for (batch, gaps) in self.steps.gaps.chunks(BATCH).enumerate() {
            let corners: Vec<_> = gaps.par_iter().map(corner).collect::<Option<_>>()?;
            for ((gap, corner), step) in gaps.iter().zip(corners).zip(batch * BATCH..) {
                let dual: Vec<_> = gap.iter().map(|&row| duals[[step, row]]).collect();
                for (&row, entries) in gap.iter().zip(corner.outer_iter()) {
                    fills[[step, row]] = vector::dot(entries.as_slice().unwrap_or_default(), &dual);
                    gap.iter().zip(entries).for_each(|(&other, entry)| lost[[row, other]] += entry);
                }
            }
        }
        multiply(duals, [1.0, -1.0], fills.view(), inverse.view(), stop)?;
        let mut half = Array2::zeros(inverse.dim());
        multiply(&mut half, [0.0, 1.0], lost.view(), inverse.view(), stop)?;
        multiply(
            &mut lost,
            [0.0, (self.steps.gaps.len() as f64).recip()],
            inverse.view(),
            half.view(),
            stop,
        )?;
        *inverse -= &lost;
        Some(())
    }
}

/// About how many times as far the demands move in `long` steps as in `single` ones, in variance:
/// by the rows that move clearly more than their noise, or else by those that come nearest to it.
fn first_gain(single: &LoadSteps, long: &LoadSteps) -> Option<f64> {
    let [near, far] = [single, long].map(LoadSteps::robust_variances);
    let clarity = |row: usize| near[row] / (near[row] + ROBUST_SHARE * single.noise[row]);
    let mut rows: Vec<_> = (0..near.len()).filter(|&row| near[row] > 0.0).collect();
    rows.sort_by(|&a, &b| clarity(b).total_cmp(&clarity(a)));
    rows.truncate(rows.partition_point(|&row| clarity(row) > CLEAR).max(rows.len().div_ceil(8)));
    let own = |seen: f64, noise: f64| (seen - ROBUST_SHARE * noise).max(0.25 * seen);
    let gain = |&row: &usize| own(far[row], long.noise[row]) / own(near[row], single.noise[row]);
    median(rows.iter().map(gain).collect()).filter(|gain| gain.is_normal())
}
