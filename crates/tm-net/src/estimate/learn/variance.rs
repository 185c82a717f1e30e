//! How much each demand varies, told from how the loads move together.
//!
//! Loads that share a demand share its changes, so their covariance is linear in the demands'
//! variances v (Vardi 1996; Cao, Davis, Vander Wiel and Yu 2000). v is fitted by maximum
//! likelihood: each step multiplies it by the ratio of the variance seen along a demand to that
//! expected. Student weights keep a few wild intervals from ruling the fit, and a log-normal
//! prior, whose width is fitted too, holds the demands that the loads say little about.

use std::ops::Range;

use rayon::prelude::*;
use tm_core::{LANES, LaneSweeper, Operator, vector};

use super::differences::{LoadDifferences, Posterior, ROBUST_SHARE};
use super::steps::TimeScale;
use super::traffic::{DemandVariances, Earlier};
use super::training::TrainingSeries;
use super::tuning::steps::CLEAR;
use super::tuning::variances::{
    FIRST_WIDTH, LEAST_VARIANCE, LONGEST_STEP, MOMENTUM, MOST_WEIGHT, SETTLED, STUDENT, WARM_UP,
};
use crate::measure::median;

/// Matrices of up to so many rows are worked on side by side.
const SMALL_ROWS: usize = 1024;

/// The fitted variances of the demands' changes.
pub(super) struct Variances<'a> {
    variances: Vec<f64>,
    seen: Vec<SeenSteps<'a>>,
}

/// What the steps under one routing and at one time scale show.
struct SeenSteps<'a> {
    operator: &'a dyn Operator,
    scale: TimeScale,
    /// Those of the [`Posterior`], with the duals over all rows.
    duals: Vec<Vec<f64>>,
    leverages: Vec<f64>,
}

impl<'a> Variances<'a> {
    /// Takes up to `rounds` steps from `start`, whose scale does not matter and whose zeros stay.
    /// There are `changes` for each routing and time scale, first the single steps of the longest
    /// routing. `None` if the loads never change, or if the run is cut off.
    pub(super) fn fit(
        training: &TrainingSeries,
        mut changes: Vec<LoadDifferences<'a>>,
        (start, unit): (&[f64], f64),
        rounds: usize,
    ) -> Option<Self> {
        let stop = || training.is_cut_off();
        let mut variances = match_rows(training, changes.first()?, start)?;
        training.count_passes(2 * WARM_UP as u64);
        let centre: Vec<_> = start.iter().map(|variance| variance.ln()).collect();
        let (mut steps, mut width) = (vec![0.0; start.len()], FIRST_WIDTH);
        let count = changes.iter().map(|own| own.steps.scale.count()).sum::<f64>();
        // Earlier variances count as so many steps that showed just what they would.
        let earlier = |pair: usize| match training.earlier {
            Earlier::Variances(old, steps) if old.variances[pair] > 0.0 => {
                (steps as f64 / count * old.leverages[pair], old.variances[pair] / (unit * unit))
            }
            _ => (0.0, 0.0),
        };
        let mut inferred = posteriors(training, &changes, &variances)?;
        for round in 0..rounds {
            training.report("variances", round + 1, rounds + 1);
            let [mut seen, mut leverages, mut information] =
                [(); 3].map(|()| vec![0.0; start.len()]);
            let mut single_excess = 1.0;
            let shown = side_by_side(&changes, |place, own| {
                own.seen_variances(&inferred[place], &step_shares(own, &inferred[place]), &stop)
            })?;
            for ((own, posterior), (squares, passes)) in changes.iter_mut().zip(inferred).zip(shown)
            {
                let steps = own.steps.scale.count();
                training.count_passes(passes);
                vector::add_scaled(&mut seen, steps / count, &squares);
                vector::add_scaled(&mut leverages, steps / count, &posterior.leverages);
                for (sum, leverage) in information.iter_mut().zip(&posterior.leverages) {
                    *sum += 0.5 * steps * leverage * leverage;
                }
                // What all demands move beyond their variances, and only in long steps, is the scale's.
                let excess = vector::dot(&variances, &squares) / vector::sum(&posterior.leverages);
                if !own.is_long() {
                    single_excess = excess;
                } else if (excess / single_excess).is_normal() {
                    own.steps.divide((excess / single_excess).clamp(0.5, 2.0));
                }
            }
            let offsets = pair_offsets(&variances, &centre);
            width = next_width(width, &offsets, &information);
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
            inferred = posteriors(training, &changes, &variances)?;
            if is_settled(&variances, &steps) && !training.repeats_version_1() {
                break;
            }
        }
        Self::of(changes, variances, inferred)
    }

    /// What the `changes` show under known `variances`. `None` if there are none, or the run is cut off.
    pub(super) fn given(
        training: &TrainingSeries,
        changes: Vec<LoadDifferences<'a>>,
        variances: Vec<f64>,
    ) -> Option<Self> {
        changes.first()?;
        let posteriors = posteriors(training, &changes, &variances)?;
        Self::of(changes, variances, posteriors)
    }

    /// The variances in the square of the loads' unit, where those here are in that of `unit`.
    pub(super) fn to_keep(&self, unit: f64, earlier_steps: usize) -> DemandVariances {
        let single = self.seen.iter().filter(|own| own.scale.length == 1);
        let steps: usize = single.map(|own| own.scale.middles.len()).sum();
        // Information goes with the square of a leverage.
        let mut leverages = vec![0.0; self.variances.len()];
        for own in &self.seen {
            let share = own.scale.count() / steps as f64;
            leverages
                .iter_mut()
                .zip(&own.leverages)
                .for_each(|(sum, own)| *sum += share * own * own);
        }
        leverages.iter_mut().for_each(|square| *square = square.sqrt().min(1.0));
        let variances = self.variances.iter().map(|variance| variance * unit * unit).collect();
        DemandVariances { variances, leverages, steps: steps + earlier_steps }
    }

    fn of(
        changes: Vec<LoadDifferences<'a>>,
        variances: Vec<f64>,
        posteriors: Vec<Posterior>,
    ) -> Option<Self> {
        let distances = posteriors.iter().flat_map(|posterior| &posterior.distances);
        let is_sound = distances.chain(&variances).all(|x| x.is_finite());
        let seen = changes.into_iter().zip(posteriors).map(|(own, posterior)| SeenSteps {
            operator: own.operator,
            duals: own.spread(&posterior),
            leverages: posterior.leverages,
            scale: own.steps.scale,
        });
        is_sound.then(|| Self { variances, seen: seen.collect() })
    }

    /// The mean size of each demand's change in these intervals, where a change's size is the root of
    /// its expected square. Both time scales count alike.
    pub(super) fn deviations(
        &self,
        training: &TrainingSeries,
        intervals: Range<usize>,
    ) -> Vec<f64> {
        let (mut sums, steps) = self.sum_sizes(training, &intervals, false);
        // Where no step is seen, a demand is taken to move as it usually does.
        let (all, unseen) = (intervals.len() as f64, (intervals.len() - steps) as f64);
        let sums_and_variances = sums.iter_mut().zip(&self.variances);
        sums_and_variances.for_each(|(sum, v)| *sum = (*sum + unseen * v.sqrt()) / all);
        let around = intervals.start.saturating_sub(2)..intervals.end + 2;
        if let (long, steps @ 1..) = self.sum_sizes(training, &around, true) {
            sums.iter_mut()
                .zip(long)
                .for_each(|(sum, long)| *sum = 0.5 * (*sum + long / steps as f64));
        }
        sums
    }

    /// The sum of those sizes over the long or the single steps into `intervals`, and their number.
    fn sum_sizes(
        &self,
        training: &TrainingSeries,
        intervals: &Range<usize>,
        is_long: bool,
    ) -> (Vec<f64>, usize) {
        let (mut sums, mut steps) = (vec![0.0; self.variances.len()], 0);
        let wanted = self.seen.iter().filter(|own| (own.scale.length > 1) == is_long);
        for SeenSteps { operator, scale, duals, leverages } in wanted {
            let [from, to] = [intervals.start, intervals.end]
                .map(|end| scale.middles.partition_point(|&middle| middle < end));
            // The first interval has no step into it, and takes that out of it.
            let is_first = intervals.start == 0 && scale.middles.first() == Some(&1);
            let own = duals[..usize::from(is_first)].iter().chain(&duals[from..to]);
            let duals: Vec<_> = own.collect();
            steps += duals.len();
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
                        *sum += ((v * along).powi(2) + v * (1.0 - leverage)).sqrt();
                    }
                });
            }
        }
        training.count_passes(steps as u64);
        (sums, steps)
    }
}

fn posteriors(
    training: &TrainingSeries,
    changes: &[LoadDifferences],
    variances: &[f64],
) -> Option<Vec<Posterior>> {
    training.count_passes(2 * changes.len() as u64);
    side_by_side(changes, |_, own| own.posterior(variances, &|| training.is_cut_off()))
}

/// What `work` makes of each of the `changes`: in turn, unless their matrices are too small to
/// keep all cores busy.
fn side_by_side<T: Send>(
    changes: &[LoadDifferences],
    work: impl Fn(usize, &LoadDifferences) -> Option<T> + Sync,
) -> Option<Vec<T>> {
    let least = if changes[0].rows.len() <= SMALL_ROWS { 1 } else { changes.len() };
    changes
        .par_iter()
        .enumerate()
        .with_min_len(least)
        .map(|(place, own)| work(place, own))
        .collect()
}

/// `start`, scaled along each demand's rows until those vary about as much as they were seen to.
fn match_rows(
    training: &TrainingSeries,
    changes: &LoadDifferences,
    start: &[f64],
) -> Option<Vec<f64>> {
    let (seen, mut variances) = (changes.steps.robust_variances(), start.to_vec());
    let share = if training.repeats_version_1() { 0.0 } else { ROBUST_SHARE };
    let noise: Vec<_> = changes.steps.noise.iter().map(|noise| share * noise).collect();
    let modeled = changes.columns.row_variances(start);
    // Only the rows that move clearly more than their noise tell the scale.
    let scale = |is_wanted: &dyn Fn(usize) -> bool| {
        let ratio = |row: usize| (seen[row] - noise[row]).max(0.1 * seen[row]) / modeled[row];
        let ratios = (0..seen.len()).filter(|&row| is_wanted(row)).map(ratio);
        median(ratios.filter(|ratio| ratio.is_normal()).collect())
    };
    let is_clear = |row: usize| seen[row] > CLEAR * (seen[row] + noise[row]);
    let scale = scale(&is_clear).or_else(|| scale(&|_| true))?;
    variances.iter_mut().filter(|v| **v > 0.0).for_each(|v| *v = (*v * scale).max(LEAST_VARIANCE));
    for _ in (0..WARM_UP).take_while(|_| !training.is_cut_off()) {
        let mut ratios = changes.columns.row_variances(&variances);
        for (ratio, (seen, noise)) in ratios.iter_mut().zip(seen.iter().zip(&noise)) {
            *ratio = seen / (*ratio + noise);
        }
        let overall = median(ratios.iter().copied().filter(|ratio| ratio.is_normal()).collect())?;
        let means = changes.columns.means_along(&ratios);
        for (variance, mean) in variances.iter_mut().zip(means).filter(|(v, _)| **v > 0.0) {
            *variance =
                (*variance * if mean.is_nan() { overall } else { mean }).max(LEAST_VARIANCE);
        }
    }
    Some(variances)
}

/// Whether the last `steps` of ln v were short, on the mean over the demands' deviations.
fn is_settled(variances: &[f64], steps: &[f64]) -> bool {
    let excess = |(variance, step): (&f64, &f64)| variance.sqrt() * (step.abs() - SETTLED);
    variances.iter().zip(steps).map(excess).sum::<f64>() < 0.0
}

/// The Student weights of the steps, which add up to 1.
fn step_shares(changes: &LoadDifferences, posterior: &Posterior) -> Vec<f64> {
    let weight = |(distance, gap): (&f64, &Vec<usize>)| {
        let rows = (changes.rows.len() - gap.len()) as f64;
        // A step in which nothing changes is a repeated poll.
        f64::from(*distance > 0.0) * ((STUDENT + rows) / (STUDENT + distance)).min(MOST_WEIGHT)
    };
    let weights: Vec<_> = posterior.distances.iter().zip(&changes.steps.gaps).map(weight).collect();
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
fn next_width(width: f64, offsets: &[f64], information: &[f64]) -> f64 {
    let (mut squares, mut count) = (FIRST_WIDTH, 1.0);
    for (offset, information) in offsets.iter().zip(information) {
        let reliability = information / (information + width.recip());
        squares += reliability * offset * offset;
        count += reliability * reliability;
    }
    squares / count
}
