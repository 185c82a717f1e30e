//! How much each demand varies, told from how the loads move together.
//!
//! Loads that share a demand share its changes, so their covariance is linear in the demands'
//! variances v (Vardi 1996; Cao, Davis, Vander Wiel and Yu 2000). v is fitted by maximum
//! likelihood: each step multiplies it by the ratio of the variance seen along a demand to that
//! expected. Student weights keep a few wild intervals from ruling the fit, and a log-normal
//! prior, whose width is fitted too, holds the demands that the loads say little about.

use std::ops::Range;

use rayon::prelude::*;
use tm_core::{LANES, LaneSweeper, Operator, Stop, vector};

use super::differences::{LoadDifferences, Posterior};
use super::traffic::{DemandVariances, Earlier};
use super::training::TrainingSeries;
use super::tuning::variances::{
    FIRST_WIDTH, LEAST_VARIANCE, LONGEST_STEP, MOMENTUM, MOST_WEIGHT, STUDENT, WARM_UP,
};
use crate::measure::median;

/// The fitted variances of the demands' changes.
pub(super) struct Variances<'a> {
    variances: Vec<f64>,
    routings: Vec<Steps<'a>>,
}

/// What the steps under one routing show.
struct Steps<'a> {
    operator: &'a dyn Operator,
    /// The intervals that they start from.
    from: Vec<usize>,
    /// Those of the [`Posterior`], with the duals over all rows.
    duals: Vec<Vec<f64>>,
    leverages: Vec<f64>,
}

impl<'a> Variances<'a> {
    /// Takes `rounds` steps from `start`, whose scale does not matter and whose zeros stay. There
    /// are `changes` for each routing, the longest first. `None` if the loads never change, or
    /// if the run is cut off.
    pub(super) fn fit(
        training: &TrainingSeries,
        changes: &[LoadDifferences<'a>],
        (start, unit): (&[f64], f64),
        rounds: usize,
    ) -> Option<Self> {
        let stop = || training.is_cut_off();
        let mut variances = match_rows(changes.first()?, start, &stop)?;
        training.count_passes(2 * WARM_UP as u64);
        let centre: Vec<_> = start.iter().map(|variance| variance.ln()).collect();
        let (mut steps, mut width) = (vec![0.0; start.len()], FIRST_WIDTH);
        let count = changes.iter().map(|own| own.steps.len()).sum::<usize>() as f64;
        let infer = |variances: &[f64]| posteriors(training, changes, variances);
        // Earlier variances count as so many steps that showed just what they would.
        let earlier = |pair: usize| match training.earlier {
            Earlier::Variances(old, steps) if old.variances[pair] > 0.0 => {
                (steps as f64 / count * old.leverages[pair], old.variances[pair] / (unit * unit))
            }
            _ => (0.0, 0.0),
        };
        let mut posteriors = infer(&variances)?;
        for round in 0..rounds {
            training.report("variances", round + 1, rounds + 1);
            let (mut seen, mut leverages) = (vec![0.0; start.len()], vec![0.0; start.len()]);
            for (own, posterior) in changes.iter().zip(posteriors) {
                let share = own.steps.len() as f64 / count;
                let (squares, passes) =
                    own.seen_variances(&posterior, &step_shares(own, &posterior), &stop)?;
                training.count_passes(passes);
                vector::add_scaled(&mut seen, share, &squares);
                vector::add_scaled(&mut leverages, share, &posterior.leverages);
            }
            let offsets = pair_offsets(&variances, &centre);
            width = next_width(width, &offsets, &leverages, count);
            let pull = 2.0 / (count * width);
            let moved = variances.par_iter_mut().zip(&mut steps).enumerate().with_min_len(1024);
            moved.filter(|(pair, _)| start[*pair] > 0.0).for_each(|(pair, (variance, last))| {
                let up = *variance * seen[pair] + pull * (1.0 + (-offsets[pair]).max(0.0));
                let down = leverages[pair] + pull * (1.0 + offsets[pair].max(0.0));
                let (weight, old) = earlier(pair);
                let step = ((up + weight * old / *variance) / (down + weight)).ln();
                let carried = if step * *last > 0.0 { MOMENTUM * *last } else { 0.0 };
                *last = (step + carried).clamp(-LONGEST_STEP, LONGEST_STEP);
                *variance = (*variance * last.exp()).max(LEAST_VARIANCE);
            });
            posteriors = infer(&variances)?;
        }
        Self::of(changes, variances, posteriors)
    }

    /// What the `changes` show under known `variances`. `None` if there are none, or the run is cut off.
    pub(super) fn given(
        training: &TrainingSeries,
        changes: &[LoadDifferences<'a>],
        variances: Vec<f64>,
    ) -> Option<Self> {
        changes.first()?;
        let posteriors = posteriors(training, changes, &variances)?;
        Self::of(changes, variances, posteriors)
    }

    /// The variances in the square of the loads' unit, where those here are in that of `unit`.
    pub(super) fn to_keep(&self, unit: f64, earlier_steps: usize) -> DemandVariances {
        let steps: usize = self.routings.iter().map(|own| own.from.len()).sum();
        let mut leverages = vec![0.0; self.variances.len()];
        for own in &self.routings {
            vector::add_scaled(
                &mut leverages,
                own.from.len() as f64 / steps as f64,
                &own.leverages,
            );
        }
        let variances = self.variances.iter().map(|variance| variance * unit * unit).collect();
        DemandVariances { variances, leverages, steps: steps + earlier_steps }
    }

    fn of(
        changes: &[LoadDifferences<'a>],
        variances: Vec<f64>,
        posteriors: Vec<Posterior>,
    ) -> Option<Self> {
        let distances = posteriors.iter().flat_map(|posterior| &posterior.distances);
        let is_sound = distances.chain(&variances).all(|x| x.is_finite());
        let routings = changes.iter().zip(posteriors).map(|(own, posterior)| Steps {
            operator: own.operator,
            from: own.steps.clone(),
            duals: own.spread(&posterior),
            leverages: posterior.leverages,
        });
        is_sound.then(|| Self { variances, routings: routings.collect() })
    }

    /// The mean size of each demand's change in these intervals: the root of its expected square.
    pub(super) fn deviations(
        &self,
        training: &TrainingSeries,
        intervals: Range<usize>,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.variances.len()];
        let share = (intervals.len() as f64).recip();
        let mut unseen = intervals.len();
        for Steps { operator, from, duals, leverages } in &self.routings {
            let step = |interval: usize| from.binary_search(&interval.saturating_sub(1)).ok();
            let duals: Vec<_> = intervals.clone().filter_map(step).map(|k| &duals[k]).collect();
            unseen -= duals.len();
            training.count_passes(duals.len() as u64);
            let mut sweeper = LaneSweeper::new(*operator);
            for duals in duals.chunks(LANES).take_while(|_| !training.is_cut_off()) {
                duals
                    .iter()
                    .enumerate()
                    .for_each(|(lane, dual)| sweeper.point(lane).copy_from_slice(dual));
                sweeper.gather(duals.len(), |_, start, values, _| {
                    let own = self.variances[start..].iter().zip(&leverages[start..]);
                    for ((sum, along), (v, leverage)) in
                        sums[start..].iter_mut().zip(&*values).zip(own)
                    {
                        *sum += share * ((v * along).powi(2) + v * (1.0 - leverage)).sqrt();
                    }
                });
            }
        }
        // Where no step is seen, a demand is taken to move as it usually does.
        if unseen > 0 {
            sums.iter_mut()
                .zip(&self.variances)
                .for_each(|(sum, v)| *sum += unseen as f64 * share * v.sqrt());
        }
        sums
    }
}

fn posteriors(
    training: &TrainingSeries,
    changes: &[LoadDifferences],
    variances: &[f64],
) -> Option<Vec<Posterior>> {
    training.count_passes(2 * changes.len() as u64);
    changes.iter().map(|own| own.posterior(variances, &|| training.is_cut_off())).collect()
}

/// `start`, scaled along each demand's rows until those vary about as much as they were seen to.
fn match_rows(changes: &LoadDifferences, start: &[f64], stop: Stop) -> Option<Vec<f64>> {
    let steps = changes.values.nrows() as f64;
    let mut counts = vec![steps; changes.rows.len()];
    changes.gaps.iter().flatten().for_each(|&row| counts[row] -= 1.0);
    let sums = changes.values.abs().sum_axis(ndarray::Axis(0));
    let seen: Vec<_> = sums.iter().zip(counts).map(|(sum, count)| (sum / count).powi(2)).collect();
    let mut variances = start.to_vec();
    for round in (0..=WARM_UP).take_while(|_| !stop()) {
        let mut ratios = changes.columns.row_variances(&variances);
        ratios.iter_mut().zip(&seen).for_each(|(ratio, seen)| *ratio = seen / *ratio);
        let overall = median(ratios.iter().copied().filter(|ratio| ratio.is_normal()).collect())?;
        let means = changes.columns.means_along(&ratios);
        for (variance, mean) in variances.iter_mut().zip(means).filter(|(v, _)| **v > 0.0) {
            let factor = if round > 0 && !mean.is_nan() { mean } else { overall };
            *variance = (*variance * factor).max(LEAST_VARIANCE);
        }
    }
    Some(variances)
}

/// The Student weights of the steps, which add up to 1.
fn step_shares(changes: &LoadDifferences, posterior: &Posterior) -> Vec<f64> {
    let weight = |(distance, gap): (&f64, &Vec<usize>)| {
        let rows = (changes.rows.len() - gap.len()) as f64;
        // A step in which nothing changes is a repeated poll.
        f64::from(*distance > 0.0) * ((STUDENT + rows) / (STUDENT + distance)).min(MOST_WEIGHT)
    };
    let weights: Vec<_> = posterior.distances.iter().zip(&changes.gaps).map(weight).collect();
    let total = vector::sum(&weights).max(f64::MIN_POSITIVE);
    weights.iter().map(|weight| weight / total).collect()
}

/// ln v − centre, less its means by source and by target, which the prior leaves free.
fn pair_offsets(variances: &[f64], centre: &[f64]) -> Vec<f64> {
    let offset = |(v, centre): (&f64, &f64)| if *v > 0.0 { v.ln() - centre } else { 0.0 };
    let mut offsets: Vec<_> = variances.iter().zip(centre).map(offset).collect();
    let n = variances.len().isqrt();
    let active = || (0..n * n).filter(|&pair| variances[pair] > 0.0);
    for stride in [1, n] {
        let mut sums = vec![(0.0, 0.0); n];
        for pair in active() {
            let (sum, count) = &mut sums[pair / stride % n];
            (*sum, *count) = (*sum + offsets[pair], *count + 1.0);
        }
        for pair in active() {
            let (sum, count) = sums[pair / stride % n];
            offsets[pair] -= sum / count;
        }
    }
    offsets
}

/// The prior's width by empirical Bayes: the mean square offset of the demands that are well seen.
fn next_width(width: f64, offsets: &[f64], leverages: &[f64], steps: f64) -> f64 {
    let (mut squares, mut count) = (FIRST_WIDTH, 1.0);
    for (offset, leverage) in offsets.iter().zip(leverages) {
        let information = 0.5 * steps * leverage * leverage;
        let reliability = information / (information + width.recip());
        squares += reliability * offset * offset;
        count += reliability * reliability;
    }
    squares / count
}
