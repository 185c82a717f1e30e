//! The series that is learned from, and what each step of the learning needs of it.

use std::sync::atomic::{AtomicU64, Ordering};

use tm_core::{ColumnValues, Sweeper};
use tm_dual::{Settings, Solution};

use super::traffic::Earlier;
use super::tuning::{CAUTION, solves};
use crate::Error;
use crate::estimate::EstimateOptions;
use crate::estimate::fit::{BatchSolver, Fit};
use crate::estimate::prior::{RoutingSeries, Support, Totals, gravity_until};
use crate::measure::Readings;

/// What is learned from.
#[derive(Clone, Copy)]
pub(crate) struct TrainingSeries<'a> {
    pub(crate) routings: &'a RoutingSeries<'a>,
    pub(crate) options: &'a EstimateOptions,
    /// Here intervals count from 0. This is the number that each has among the measured demands.
    pub(crate) numbers: &'a [usize],
    /// The trusted loads, and the same with their gaps filled.
    pub(crate) trusted: &'a [Readings],
    pub(crate) series: &'a [Readings],
    pub(crate) earlier: Earlier<'a>,
    pub(crate) noise: f64,
    /// How many numbers an interval holds beyond the node totals.
    pub(crate) freedom: f64,
    /// The passes so far.
    pub(crate) passes: &'a AtomicU64,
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
        let (mut prior, passes) = gravity_until(support, readings, &self.options.solver.limits);
        self.count_passes(passes + 1);
        let mut loads = prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        loads
            .iter_mut()
            .enumerate()
            .for_each(|(row, load)| *load = readings.get(row).unwrap_or(*load));
        (prior.to_dense(), Totals::in_loads(support.network.layout(), &loads))
    }

    /// How much of what was learned to believe, for the length of the series.
    pub(super) fn confidence(&self) -> f64 {
        let steps = (self.instructive().count().saturating_sub(1) + self.earlier.steps()) as f64;
        steps / (steps + CAUTION)
    }

    /// Whether it has to learn the very prior that a checkpoint of [version 1](super::version_1) rests on.
    pub(super) fn repeats_version_1(&self) -> bool {
        self.options.resumes_solves_alone()
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.limits = self.options.solver.limits.clone();
        (settings.tolerance, settings.limits.max_iterations) =
            (solves::TOLERANCE, Some(solves::MOST_ITERATIONS));
        settings
    }

    /// A solver for `count` fits on the routes of `support`, of which `fit` makes any.
    pub(super) fn solver<'p>(
        &self,
        support: Support,
        count: usize,
        fit: impl Fn(usize) -> Fit<'p> + Sync,
    ) -> Result<BatchSolver, Error> {
        // Half is left for the matrices that are fitted.
        let memory = if self.repeats_version_1() { 0 } else { self.options.spare_memory() / 2 };
        let solver =
            BatchSolver::new(support.network.operator(), count, fit, &self.settings(), memory)?;
        self.count_passes(solver.passes());
        Ok(solver)
    }

    pub(super) fn solve(&self, solver: &BatchSolver, fits: &[Fit]) -> Result<Vec<Solution>, Error> {
        let solutions = solver.solve(0, fits, &self.settings())?;
        self.count_passes(solutions.iter().map(|solution| solution.passes).sum());
        Ok(solutions)
    }

    pub(super) fn count_passes(&self, passes: u64) {
        self.passes.fetch_add(passes, Ordering::Relaxed);
    }

    /// Whether the run was interrupted or is out of time.
    pub(super) fn is_cut_off(&self) -> bool {
        self.options.solver.limits.is_cut_off()
    }

    /// Tells that `done` of `all` parts of a step are finished.
    pub(super) fn report(&self, step: &'static str, done: usize, all: usize) {
        tracing::debug!(step, done, all, passes = self.passes.load(Ordering::Relaxed), "learning");
        self.options.report(step, done, all);
    }

    pub(super) fn mean_noise(&self, intervals: usize) -> f64 {
        solves::MEAN_NOISE + self.noise / (intervals as f64).sqrt()
    }
}
