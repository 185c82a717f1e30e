//! The series that is learned from, and what each step of the learning needs of it.

use tm_core::{ColumnValues, Sweeper};
use tm_dual::Settings;

use super::tuning::{CAUTION, solves};
use crate::estimate::EstimateOptions;
use crate::estimate::prior::{RoutingSeries, Support, Totals, gravity};
use crate::measure::{Audit, Readings};

/// What is learned from.
#[derive(Clone, Copy)]
pub(crate) struct TrainingSeries<'a> {
    pub(crate) routings: &'a RoutingSeries<'a>,
    pub(crate) options: &'a EstimateOptions,
    pub(crate) audit: &'a Audit,
    /// The audit's series with its gaps filled.
    pub(crate) series: &'a [Readings],
    pub(crate) noise: f64,
}

impl TrainingSeries<'_> {
    pub(super) fn mean(&self, intervals: &[usize]) -> Readings {
        let parts = intervals.iter().map(|&k| (1.0, self.series[k].clone()));
        Readings::mean(self.series[0].loads.len(), parts)
    }

    /// The intervals that may be learned from.
    pub(super) fn instructive(&self) -> impl Iterator<Item = usize> {
        (0..self.series.len()).filter(|&k| self.routings.is_instructive[k])
    }

    /// The gravity matrix of some loads, and their totals, which are its own where they are missing.
    pub(super) fn gravity(&self, support: Support, readings: &Readings) -> (Vec<f64>, Totals) {
        let (mut prior, _) = gravity(support, readings);
        let mut loads = prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        loads
            .iter_mut()
            .enumerate()
            .for_each(|(row, load)| *load = readings.get(row).unwrap_or(*load));
        (prior.to_dense(), Totals::in_loads(support.network.layout(), &loads))
    }

    /// How much of what was learned to believe, for the length of the series.
    pub(super) fn confidence(&self) -> f64 {
        let steps = self.instructive().count().saturating_sub(1) as f64;
        steps / (steps + CAUTION)
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.limits = self.options.solver.limits.clone();
        (settings.tolerance, settings.limits.max_iterations) =
            (solves::TOLERANCE, Some(solves::MOST_ITERATIONS));
        settings
    }

    pub(super) fn mean_noise(&self, intervals: usize) -> f64 {
        solves::MEAN_NOISE + self.noise / (intervals as f64).sqrt()
    }
}
