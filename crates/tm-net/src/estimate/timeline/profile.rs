//! What each load usually is, and how far it usually moves.

use std::collections::BTreeSet;

use crate::measure::{Audit, NORMAL_MEDIAN, Readings, Suspect, median};

/// The most steps from which a row's usual step is read.
const SAMPLE: usize = 192;
/// With fewer than this many, the usual step is taken to be [`ASSUMED_STEP`] of the load.
const LEAST_STEPS: usize = 5;
const ASSUMED_STEP: f64 = 0.1;
/// No usual step is below this share of the row's load, nor below that of the mean load.
const LEAST_STEP: [f64; 2] = [5e-3, 2e-4];
/// The level of the traffic is read from the rows with at least this share of the mean load.
const SIZABLE: f64 = 0.3;

/// The trusted loads of a series, with the rise and fall of all traffic taken out.
pub(super) struct LoadProfile<'a> {
    pub(super) audit: &'a Audit,
    /// The intervals and rows of readings that were found wrong after the audit.
    set_aside: BTreeSet<(usize, usize)>,
    /// By interval: the traffic, relative to its mean.
    levels: Vec<f64>,
    /// By row: the mean, or 0 if it is never read.
    pub(super) means: Vec<f64>,
    /// By row: the standard deviation of its change over two intervals, bursts aside.
    pub(super) steps: Vec<f64>,
    /// The mean load.
    pub(super) unit: f64,
    pub(super) noise: f64,
}

impl<'a> LoadProfile<'a> {
    pub(super) fn new(audit: &'a Audit, intervals: usize, rows: usize, noise: f64) -> Self {
        let levels = vec![1.0; intervals];
        let mut profile = Self {
            audit,
            set_aside: BTreeSet::new(),
            levels,
            means: vec![0.0; rows],
            steps: Vec::new(),
            unit: 1.0,
            noise,
        };
        let mean = profile.mean(0..intervals);
        (profile.unit, profile.means) = (mean.unit(), mean.loads);
        let sizable: Vec<_> =
            (0..rows).filter(|&row| profile.means[row] >= SIZABLE * profile.unit).collect();
        for interval in 0..intervals {
            let ratio = |&row: &usize| Some(audit.trusted(interval, row)? / profile.means[row]);
            let sample = sizable.iter().step_by(sizable.len() / 64 + 1);
            let ratios = sample.filter_map(ratio).filter(|&ratio| ratio > 0.0);
            profile.levels[interval] = median(ratios.collect()).unwrap_or(1.0);
        }
        profile.steps = (0..rows).map(|row| profile.usual_step(row)).collect();
        profile
    }

    pub(super) fn intervals(&self) -> usize {
        self.levels.len()
    }

    pub(super) fn rows(&self) -> usize {
        self.means.len()
    }

    /// A load as it would be at the mean level of the traffic.
    pub(super) fn get(&self, interval: usize, row: usize) -> Option<f64> {
        let load = self.audit.trusted(interval, row)?;
        (!self.set_aside.contains(&(interval, row))).then(|| load / self.levels[interval])
    }

    /// Does without the readings of `suspects` from here on, and returns each once; none if the audit
    /// has found them all. Those that it has found stay in, since it cannot find them without the rest.
    pub(super) fn set_aside(&mut self, mut suspects: Vec<Suspect>) -> Vec<Suspect> {
        let readings = |suspect: &Suspect| {
            suspect.intervals.iter().map(|&k| (k, suspect.candidates[0].row)).collect::<Vec<_>>()
        };
        if suspects.iter().flat_map(readings).all(|(k, row)| self.get(k, row).is_none()) {
            return Vec::new();
        }
        suspects.retain(|suspect| {
            let before = self.set_aside.len();
            self.set_aside.extend(readings(suspect));
            self.set_aside.len() > before
        });
        suspects
    }

    /// Row by row, the mean of those that are there in `intervals`.
    pub(super) fn mean(&self, intervals: impl IntoIterator<Item = usize>) -> Readings {
        let mut sums = vec![(0.0, 0.0); self.rows()];
        for interval in intervals {
            for (row, (sum, count)) in sums.iter_mut().enumerate() {
                if let Some(load) = self.get(interval, row) {
                    (*sum, *count) = (*sum + load, *count + 1.0);
                }
            }
        }
        Readings::new(sums.into_iter().map(|(sum, count)| (count > 0.0).then(|| sum / count)))
    }

    /// The part of `predicted` that the change from `before` to `after` shows in `rows`, by least
    /// squares, and its precision: one over its variance if the rows moved independently.
    pub(super) fn share_seen(
        &self,
        [before, after]: [&Readings; 2],
        predicted: impl Iterator<Item = (usize, f64)>,
    ) -> (f64, f64) {
        let (mut along, mut precision) = (0.0, 0.0);
        for (row, change) in predicted {
            if let (Some(before), Some(after)) = (before.get(row), after.get(row)) {
                // A prediction is itself only roughly right, so no row settles the matter alone.
                let variance = self.steps[row].powi(2) + (0.1 * change).powi(2);
                along += change * (after - before) / variance;
                precision += change * change / variance;
            }
        }
        (if precision > 0.0 { along / precision } else { 0.0 }, precision)
    }

    fn usual_step(&self, row: usize) -> f64 {
        let starts = (2..self.intervals()).step_by(self.intervals() / SAMPLE + 1);
        let step = |k: usize| Some((self.get(k, row)? - self.get(k - 2, row)?).abs());
        // A link that is down for long says nothing of how it moves when it is up.
        let steps: Vec<_> = starts.filter_map(step).filter(|&step| step > 0.0).collect();
        let usual = match steps.len() {
            LEAST_STEPS.. => median(steps).unwrap_or(0.0) / NORMAL_MEDIAN,
            _ => ASSUMED_STEP * self.means[row],
        };
        usual.max(LEAST_STEP[0].max(self.noise) * self.means[row]).max(LEAST_STEP[1] * self.unit)
    }
}
