//! The steps of the loads at one time scale: from the mean of some intervals to that of the next so many.
//!
//! Single intervals give the most steps. Longer blocks show the slow moves of a demand, which tell
//! more of its size than its bursts do, and they average the counters' noise away.

use ndarray::Array2;
use tm_core::vector;

use super::training::TrainingSeries;
use super::tuning::steps::{LEVEL_REACH, LEVEL_ROWS, SIZABLE};
use crate::measure::median;

/// Which steps are taken.
pub(super) struct TimeScale {
    /// The intervals in a block.
    pub(super) length: usize,
    /// For each step, in rising order, the first interval of its later block.
    pub(super) middles: Vec<usize>,
}

impl TimeScale {
    /// The steps that fit into the runs of neighbours among `intervals`. Blocks overlap by half, and
    /// the last ends with its run.
    pub(super) fn new(intervals: &[usize], length: usize) -> Self {
        let mut middles = Vec::new();
        for run in intervals.chunk_by(|a, b| a + 1 == *b).filter(|run| run.len() >= 2 * length) {
            let (own, stride) = (&run[length..=run.len() - length], length.div_ceil(2));
            middles.extend(own.iter().skip((own.len() - 1) % stride).step_by(stride));
        }
        Self { length, middles }
    }

    /// As how many independent steps they count.
    pub(super) fn count(&self) -> f64 {
        (self.middles.len() * self.length.div_ceil(2)) as f64 / self.length as f64
    }
}

/// The steps of some rows, without the rise and fall that all traffic has in common.
pub(super) struct LoadSteps {
    pub(super) scale: TimeScale,
    /// By step and row; 0 in a gap.
    pub(super) values: Array2<f64>,
    /// By step, the rows that lack half of a block or more.
    pub(super) gaps: Vec<Vec<usize>>,
    /// By row, the variance that the counters' errors and the filled gaps add to a step.
    pub(super) noise: Vec<f64>,
}

impl LoadSteps {
    /// Those of `rows`, in multiples of `unit`.
    pub(super) fn new(
        training: &TrainingSeries,
        scale: TimeScale,
        rows: &[usize],
        unit: f64,
    ) -> Self {
        let (length, shape) = (scale.length, (scale.middles.len(), rows.len()));
        let (mut values, mut levels) = (Array2::zeros(shape), Array2::zeros(shape));
        let (mut gaps, mut filled) = (vec![Vec::new(); shape.0], vec![0.0; shape.1]);
        let mut sums = [(); 4].map(|()| vec![0.0; training.series[0].loads.len()]);
        for (step, &middle) in scale.middles.iter().enumerate() {
            sums.iter_mut().for_each(|sum| sum.fill(0.0));
            for k in middle - length..middle + length {
                let side = usize::from(k >= middle);
                vector::add(&mut sums[side], &training.series[k].loads);
                vector::add(&mut sums[2 + side], &training.trusted[k].present);
            }
            for (place, &row) in rows.iter().enumerate() {
                let [before, after, read @ ..] =
                    sums.each_ref().map(|sum| sum[row] / length as f64);
                if read[0].min(read[1]) <= 0.5 {
                    gaps[step].push(place);
                } else {
                    values[[step, place]] = (after - before) / unit;
                    levels[[step, place]] = 0.5 * (after + before) / unit;
                    filled[place] += (2.0 - read[0] - read[1]) / shape.0 as f64;
                }
            }
        }
        if !training.repeats_version_1() {
            remove_common_growth(&scale.middles, &mut values, &levels);
        }
        let noise = |(filled, &row): (f64, &usize)| {
            let ends = scale.middles.first().map(|first| first - 1).into_iter();
            let loads = ends.chain(scale.middles.iter().copied());
            let counted = 2.0
                * training.noise.powi(2)
                * mean_square(loads.map(|k| training.trusted[k].get(row)));
            let steps =
                training.trusted.windows(2).map(|pair| Some(pair[1].get(row)? - pair[0].get(row)?));
            // A gap that was filled is off by no more than a step.
            let guessed = if filled > 0.0 { filled * mean_square(steps) } else { 0.0 };
            (counted + guessed) / (unit * unit * length as f64)
        };
        let noise = filled.into_iter().zip(rows).map(noise).collect();
        Self { scale, values, gaps, noise }
    }

    /// By row, the square of the mean step, which a burst moves less than it does the variance.
    pub(super) fn robust_variances(&self) -> Vec<f64> {
        let mut counts = vec![self.values.nrows() as f64; self.values.ncols()];
        self.gaps.iter().flatten().for_each(|&row| counts[row] -= 1.0);
        let sums = self.values.abs().sum_axis(ndarray::Axis(0));
        sums.iter().zip(counts).map(|(sum, count)| (sum / count.max(1.0)).powi(2)).collect()
    }

    /// Takes the demands' steps to have had `factor` times the variance, and scales them back.
    pub(super) fn divide(&mut self, factor: f64) {
        self.values *= factor.sqrt().recip();
        self.noise.iter_mut().for_each(|noise| *noise /= factor);
    }
}

/// That of the values that are there, or 0.
fn mean_square(values: impl Iterator<Item = Option<f64>>) -> f64 {
    let (sum, count) = values.flatten().fold((0.0, 0.0), |(sum, n), x| (sum + x * x, n + 1.0));
    sum / f64::max(count, 1.0)
}

/// Takes the time of day out of the `steps` between loads of about these `levels`. It moves all
/// demands at once, which variances of single ones cannot account for.
fn remove_common_growth(middles: &[usize], steps: &mut Array2<f64>, levels: &Array2<f64>) {
    let sizes = levels.sum_axis(ndarray::Axis(0));
    let least = SIZABLE * sizes.mean().unwrap_or(0.0);
    let sizable: Vec<_> = (0..sizes.len()).filter(|&row| sizes[row] > least).collect();
    let growth = |step: usize| {
        let sample = sizable.iter().step_by(sizable.len() / LEVEL_ROWS + 1);
        let rates = sample.map(|&row| steps[[step, row]] / levels[[step, row]]);
        median(rates.filter(|rate| rate.is_finite()).collect()).unwrap_or(0.0)
    };
    let growths: Vec<_> = (0..middles.len()).map(growth).collect();
    for ((mut step, level), &middle) in steps.outer_iter_mut().zip(levels.outer_iter()).zip(middles)
    {
        let first = middles.partition_point(|&other| other + LEVEL_REACH <= middle);
        let near = middles[first..].iter().take_while(|&&other| other < middle + LEVEL_REACH);
        let (sum, weights) =
            near.zip(&growths[first..]).fold((0.0, 0.0), |sums, (other, growth)| {
                let weight = (LEVEL_REACH - other.abs_diff(middle)) as f64;
                (sums.0 + weight * growth, sums.1 + weight)
            });
        // A step in which nothing changes is a repeated poll, and is known by that.
        if step.iter().any(|&change| change != 0.0) {
            step.scaled_add(-sum / weights, &level);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_lie_within_runs_and_reach_their_ends() {
        let intervals: Vec<_> = (0..11).chain(12..15).chain(20..28).collect();
        assert_eq!(TimeScale::new(&intervals, 4).middles, [5, 7, 24]);
        let single = TimeScale::new(&[3, 4, 5, 7, 9, 10], 1);
        assert_eq!((single.count(), single.middles), (3.0, vec![4, 5, 10]));
    }

    #[test]
    fn common_growth_is_taken_out_and_a_single_step_is_kept() {
        let levels = Array2::from_shape_fn((40, 5), |(_, row)| 10.0 + row as f64);
        let mut steps = 0.02 * &levels;
        steps[[7, 2]] += 3.0;
        remove_common_growth(&Vec::from_iter(1..=40), &mut steps, &levels);
        for ((step, row), left) in steps.indexed_iter() {
            let expected = if (step, row) == (7, 2) { 3.0 } else { 0.0 };
            assert!((left - expected).abs() < 1e-12, "{left} at {step}, {row}");
        }
    }
}
