//! The mean loads under each routing of a series.

use super::training::TrainingSeries;
use super::tuning::mean_variance::{MAIN_ROUTINGS, MAIN_SHARE};
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{PriorMatrix, Shape, Totals};
use crate::measure::Readings;

/// The mean of all that may be learned from under one routing.
pub(super) struct RoutingMean {
    pub(super) routing: usize,
    pub(super) intervals: Vec<usize>,
    pub(super) loads: Readings,
    pub(super) gravity: Vec<f64>,
    pub(super) totals: Totals,
}

impl RoutingMean {
    pub(super) fn new(training: &TrainingSeries, routing: usize, intervals: Vec<usize>) -> Self {
        let loads = training.mean(&intervals);
        let (gravity, totals) = training.gravity(training.routings.supports[routing], &loads);
        Self { routing, intervals, loads, gravity, totals }
    }

    /// The demands nearest to `guess` that give its loads to within `noise`.
    pub(super) fn fit(
        &self,
        training: &TrainingSeries,
        guess: Vec<f64>,
        noise: f64,
    ) -> Result<Vec<f64>, Error> {
        let support = training.routings.supports[self.routing];
        let prior_term = PriorTerm::new(PriorMatrix::new(support, Shape::Owned(guess.into())));
        let solution = prior_term.solve_noisy(&self.loads, noise, &training.settings())?;
        training.count_passes(solution.passes + 1);
        let mut demands = vec![0.0; self.gravity.len()];
        prior_term.read(&solution, 0, &mut demands);
        Ok(demands)
    }
}

/// Those of the routings that teach something, the one with the most intervals first.
pub(super) fn routing_means(training: &TrainingSeries) -> Vec<RoutingMean> {
    let mean = |routing: usize| {
        let intervals = training.routings.instructive(routing, 0..training.series.len());
        (!intervals.is_empty()).then(|| RoutingMean::new(training, routing, intervals))
    };
    let mut means: Vec<_> = (0..training.routings.supports.len()).filter_map(mean).collect();
    means.sort_by_key(|mean| std::cmp::Reverse(mean.intervals.len()));
    means
}

/// Those of the `means` that last about as long as the first. The law is fitted to them.
pub(super) fn main_routings(means: &[RoutingMean]) -> &[RoutingMean] {
    let least = MAIN_SHARE * means[0].intervals.len() as f64;
    &means[..means.partition_point(|mean| mean.intervals.len() as f64 >= least).min(MAIN_ROUTINGS)]
}
