//! The changes of the loads from one interval to the next, under a normal model of the demands.

use ndarray::Array2;
use rayon::prelude::*;
use tm_core::{Operator, vector};

use super::dense::{for_each_panel, invert, multiply};
use super::tuning::variances::JITTER;
use crate::measure::Readings;

/// Changes d = A·(change of demands) + noise, with covariance S = A·diag(v)·Aᵀ + R.
///
/// Only the rows that are measured most of the time and that some demand crosses are kept.
pub(super) struct LoadDifferences<'a> {
    pub(super) operator: &'a dyn Operator,
    /// For each step, the interval that it starts from.
    pub(super) steps: Vec<usize>,
    /// The layout's row for each that is kept.
    pub(super) rows: Vec<usize>,
    /// Where each demand's entries start, and the entries as (kept row, share), in rising order.
    starts: Vec<usize>,
    entries: Vec<(u32, f32)>,
    /// By step and kept row; 0 in a gap.
    pub(super) values: Array2<f64>,
    /// By step, the kept rows that are missing at either end of it.
    pub(super) gaps: Vec<Vec<usize>>,
    /// The diagonal of R.
    noise: Vec<f64>,
}

/// What the changes say of the demands, given their variances.
pub(super) struct Posterior {
    /// S⁻¹d by step, over the layout's rows. The likeliest change of the demands is v·Aᵀ of it.
    pub(super) duals: Vec<Vec<f64>>,
    /// dᵀS⁻¹d by step.
    pub(super) distances: Vec<f64>,
    /// v·aᵀS⁻¹a by demand, on average over the steps: the share of its variance that is seen.
    pub(super) leverages: Vec<f64>,
}

impl<'a> LoadDifferences<'a> {
    /// The changes in multiples of `unit`, of the demands that are `active`, `from` each of some
    /// intervals to the next.
    pub(super) fn new(
        operator: &'a dyn Operator,
        active: impl Fn(usize) -> bool,
        series: &[Readings],
        from: Vec<usize>,
        (noise, unit): (f64, f64),
    ) -> Option<Self> {
        let matrix = operator.explicit()?;
        let change = |step: usize, row| {
            Some(series[from[step] + 1].get(row)? - series[from[step]].get(row)?)
        };
        let steps = from.len();
        let mut crossed = vec![0.0; operator.rows()];
        for pair in (0..operator.cols()).filter(|&pair| active(pair)) {
            matrix.column(pair).add_to(1.0, &mut crossed);
        }
        let is_kept = |&row: &usize| {
            crossed[row] > 0.0 && 3 * (0..steps).filter_map(|k| change(k, row)).count() > steps
        };
        let rows: Vec<_> = (0..operator.rows()).filter(is_kept).collect();
        let mut places = vec![None; operator.rows()];
        rows.iter().zip(0..).for_each(|(&row, place)| places[row] = Some(place));

        let (mut starts, mut entries) = (vec![0], Vec::new());
        for pair in 0..operator.cols() {
            if active(pair) {
                let column = matrix.column(pair).iter();
                entries
                    .extend(column.filter_map(|(row, share)| Some((places[row]?, share as f32))));
            }
            starts.push(entries.len());
        }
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
        (!rows.is_empty()).then_some(Self {
            operator,
            steps: from,
            rows,
            starts,
            entries,
            values,
            gaps,
            noise,
        })
    }

    pub(super) fn column(&self, pair: usize) -> &[(u32, f32)] {
        &self.entries[self.starts[pair]..self.starts[pair + 1]]
    }

    /// About how many multiplications [`posterior`](Self::posterior) takes, at dense speed.
    pub(super) fn cost(&self) -> f64 {
        let (steps, m) = (self.values.nrows() as f64, self.rows.len() as f64);
        let pairs: usize = self.starts.windows(2).map(|ends| (ends[1] - ends[0]).pow(2)).sum();
        let gaps: f64 = self.gaps.iter().map(|gap| (gap.len() as f64).powi(3)).sum();
        let for_gaps = if gaps > 0.0 { gaps + 2.0 * m.powi(3) + steps * m * m } else { 0.0 };
        0.5 * m.powi(3) + steps * m * m + 30.0 * pairs as f64 + for_gaps
    }

    /// The posterior for these variances.
    pub(super) fn posterior(&self, variances: &[f64]) -> Posterior {
        let mut inverse = self.covariance(variances);
        invert(&mut inverse);
        let mut duals = Array2::zeros(self.values.dim());
        multiply(&mut duals, 0.0, 1.0, self.values.view(), inverse.view());
        if self.gaps.iter().any(|gap| !gap.is_empty()) {
            self.leave_out_gaps(&mut inverse, &mut duals);
        }
        let steps = || duals.outer_iter().zip(self.values.outer_iter());
        let spread = |dual: ndarray::ArrayView1<f64>| {
            let mut all = vec![0.0; self.operator.rows()];
            self.rows.iter().zip(dual).for_each(|(&row, &value)| all[row] = value);
            all
        };
        let (m, entries) = (self.rows.len(), inverse.as_slice().unwrap_or_default());
        let leverage = |(pair, variance): (usize, &f64)| {
            let column = self.column(pair);
            let mut form = 0.0;
            for (count, &(i, a)) in column.iter().enumerate() {
                let row = &entries[i as usize * m..][..m];
                let before = column[..count].iter().map(|&(k, b)| row[k as usize] * f64::from(b));
                form += f64::from(a) * (2.0 * before.sum::<f64>() + f64::from(a) * row[i as usize]);
            }
            (variance * form).clamp(0.0, 1.0)
        };
        Posterior {
            duals: duals.outer_iter().map(spread).collect(),
            distances: steps().map(|(dual, change)| dual.dot(&change).max(0.0)).collect(),
            leverages: variances.par_iter().enumerate().with_min_len(1024).map(leverage).collect(),
        }
    }

    /// The lower triangle of S.
    fn covariance(&self, variances: &[f64]) -> Array2<f64> {
        let m = self.rows.len();
        let mut covariance = Array2::zeros((m, m));
        for_each_panel(&mut covariance, |first, mut panel| {
            let end = first + panel.nrows();
            let Some(panel) = panel.as_slice_mut() else { return };
            for (pair, variance) in variances.iter().enumerate() {
                let column = self.column(pair);
                for (count, &(i, a)) in column.iter().enumerate() {
                    if (first..end).contains(&(i as usize)) {
                        let (row, scale) =
                            (&mut panel[(i as usize - first) * m..], variance * f64::from(a));
                        for &(k, b) in &column[..=count] {
                            row[k as usize] += scale * f64::from(b);
                        }
                    }
                }
            }
        });
        for (entry, noise) in covariance.diag_mut().iter_mut().zip(&self.noise) {
            *entry += JITTER * *entry + noise;
        }
        covariance
    }

    /// Without the rows G of a gap, the inverse P becomes P − P\[:,G\]·P\[G,G\]⁻¹·P\[G,:\].
    /// Applies that to each step's dual, and replaces P by its mean over the steps.
    fn leave_out_gaps(&self, inverse: &mut Array2<f64>, duals: &mut Array2<f64>) {
        let (mut lost, mut fills) = (Array2::zeros(inverse.dim()), Array2::zeros(duals.dim()));
        let corner = |gap: &Vec<usize>| {
            let size = (gap.len(), gap.len());
            let mut corner = Array2::from_shape_fn(size, |(i, j)| inverse[[gap[i], gap[j]]]);
            invert(&mut corner);
            corner
        };
        const BATCH: usize = 32;
        for (batch, gaps) in self.gaps.chunks(BATCH).enumerate() {
            let corners: Vec<_> = gaps.par_iter().map(corner).collect();
            for ((gap, corner), step) in gaps.iter().zip(corners).zip(batch * BATCH..) {
                let dual: Vec<_> = gap.iter().map(|&row| duals[[step, row]]).collect();
                for (&row, entries) in gap.iter().zip(corner.outer_iter()) {
                    fills[[step, row]] = vector::dot(entries.as_slice().unwrap_or_default(), &dual);
                    gap.iter().zip(entries).for_each(|(&other, entry)| lost[[row, other]] += entry);
                }
            }
        }
        multiply(duals, 1.0, -1.0, fills.view(), inverse.view());
        let mut half = Array2::zeros(inverse.dim());
        multiply(&mut half, 0.0, 1.0, lost.view(), inverse.view());
        multiply(&mut lost, 0.0, (self.gaps.len() as f64).recip(), inverse.view(), half.view());
        *inverse -= &lost;
    }
}
