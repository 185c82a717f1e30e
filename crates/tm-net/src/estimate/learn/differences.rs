//! The changes of the loads from one interval to the next, under a normal model of the demands.

use ndarray::Array2;
use rayon::prelude::*;
use tm_core::{Operator, Stop, Sweeper, vector};

use super::budget::stores_entries;
use super::columns::Columns;
use super::dense::{invert, multiply, square};
use super::training::TrainingSeries;
use super::tuning::variances::JITTER;
use crate::estimate::learning::MOST_ROWS;
use crate::network::Network;

/// Changes d = A·(change of demands) + noise, with covariance S = A·diag(v)·Aᵀ + R.
///
/// Only the rows that are measured most of the time and that some demand crosses are kept. Where
/// those are too many, the node totals go first, and then the links that carry most.
pub(super) struct LoadDifferences<'a> {
    pub(super) operator: &'a dyn Operator,
    /// For each step, the interval that it starts from.
    pub(super) steps: Vec<usize>,
    /// The layout's row for each that is kept.
    pub(super) rows: Vec<usize>,
    pub(super) columns: Columns<'a>,
    /// By step and kept row; 0 in a gap.
    pub(super) values: Array2<f64>,
    /// By step, the kept rows that are missing at either end of it.
    pub(super) gaps: Vec<Vec<usize>>,
    /// The diagonal of R.
    noise: Vec<f64>,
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
    /// The changes in multiples of `unit`, `from` each of some intervals to the next, of the demands
    /// whose first `variances` are above zero.
    pub(super) fn new(
        training: &TrainingSeries,
        network: &'a Network,
        variances: &[f64],
        from: Vec<usize>,
        unit: f64,
    ) -> Option<Self> {
        let (operator, series, noise) = (network.operator(), training.trusted, training.noise);
        let change = |step: usize, row| {
            Some(series[from[step] + 1].get(row)? - series[from[step]].get(row)?)
        };
        let steps = from.len();
        let mut crossed = vec![0.0; operator.rows()];
        Sweeper::new(operator).apply(variances, &mut crossed);
        let is_kept = |&row: &usize| {
            crossed[row] > 0.0 && 3 * (0..steps).filter_map(|k| change(k, row)).count() > steps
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
        let values = Array2::from_shape_fn((steps, rows.len()), |(step, place)| {
            change(step, rows[place]).unwrap_or(0.0) / unit
        });
        let gaps = |step| (0..rows.len()).filter(|&at| change(step, rows[at]).is_none()).collect();
        let noise = |&row: &usize| {
            let intervals = from.iter().copied().chain(from.last().map(|last| last + 1));
            let squares = intervals.filter_map(|k| Some((series[k].get(row)? / unit).powi(2)));
            2.0 * noise * noise * squares.clone().sum::<f64>() / squares.count() as f64
        };
        let (gaps, noise) = ((0..steps).map(gaps).collect(), rows.iter().map(noise).collect());
        Some(Self { operator, steps: from, rows, columns, values, gaps, noise })
    }

    /// About how many multiplications [`posterior`](Self::posterior) takes, at dense speed.
    pub(super) fn cost(&self) -> f64 {
        let (steps, m) = (self.values.nrows() as f64, self.rows.len() as f64);
        let gaps: f64 = self.gaps.iter().map(|gap| (gap.len() as f64).powi(3)).sum();
        let for_gaps = if gaps > 0.0 { gaps + 2.0 * m.powi(3) + steps * m * m } else { 0.0 };
        0.5 * m.powi(3) + steps * m * m + self.columns.cost() + for_gaps
    }

    /// The posterior for these variances. `None` if it was stopped.
    pub(super) fn posterior(&self, variances: &[f64], stop: Stop) -> Option<Posterior> {
        let mut inverse = self.columns.covariance(variances, stop)?;
        for (entry, noise) in inverse.diag_mut().iter_mut().zip(&self.noise) {
            *entry += JITTER * *entry + noise;
        }
        invert(&mut inverse, stop)?;
        let mut duals = Array2::zeros(self.values.dim());
        multiply(&mut duals, [0.0, 1.0], self.values.view(), inverse.view(), stop)?;
        if self.gaps.iter().any(|gap| !gap.is_empty()) {
            self.leave_out_gaps(&mut inverse, &mut duals, stop)?;
        }
        let mut leverages = self.columns.quadratic_forms(&inverse, stop)?;
        leverages
            .iter_mut()
            .zip(variances)
            .for_each(|(form, v)| *form = (v * *form).clamp(0.0, 1.0));
        let steps = duals.outer_iter().zip(self.values.outer_iter());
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
        if let Columns::Routes(_) = self.columns {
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
        for (batch, gaps) in self.gaps.chunks(BATCH).enumerate() {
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
            [0.0, (self.gaps.len() as f64).recip()],
            inverse.view(),
            half.view(),
            stop,
        )?;
        *inverse -= &lost;
        Some(())
    }
}
