//! Many fits over one routing, which share a factor where that pays.

use rayon::prelude::*;
use tm_core::Operator;
use tm_dual::{Problem, SeriesSolver, Settings, Solution};

use super::{FitTolerance, PriorTerm};
use crate::Error;
use crate::estimate::DemandModel;
use crate::measure::Readings;

/// A prior, the loads that it is to be fitted to, and how closely.
pub(crate) struct Fit<'a> {
    pub(crate) prior_term: PriorTerm<'a>,
    pub(crate) readings: Readings,
    lambda: Option<f64>,
    weights: Option<Vec<f64>>,
    /// The passes that it took to set up, which its solution counts.
    pub(crate) passes: u64,
}

impl<'a> Fit<'a> {
    /// An exact fit, or with a `lambda` plain least squares.
    pub(crate) fn plain(
        prior_term: PriorTerm<'a>,
        readings: Readings,
        lambda: Option<f64>,
    ) -> Self {
        Self { prior_term, readings, lambda, weights: None, passes: 0 }
    }

    /// Least squares with these row weights.
    pub(crate) fn weighted(
        prior_term: PriorTerm<'a>,
        readings: Readings,
        weights: Vec<f64>,
    ) -> Self {
        Self { prior_term, readings, lambda: None, weights: Some(weights), passes: 0 }
    }

    /// The fit to counters that each have a relative error of `noise`.
    pub(crate) fn noisy(prior_term: PriorTerm<'a>, readings: Readings, noise: f64) -> Self {
        let weights = prior_term.weights(&readings, noise);
        let passes = 1 + u64::from(prior_term.mobility.is_some());
        Self { passes, ..Self::weighted(prior_term, readings, weights) }
    }

    /// Whether it is an exact fit in which a lower bound forces traffic onto a load of zero.
    pub(crate) fn is_plainly_infeasible(&self) -> bool {
        matches!(self.tolerance(), FitTolerance::Exact)
            && self.prior_term.overfills_empty_row(&self.readings)
    }

    /// Solves it by itself.
    pub(crate) fn solve(&self, settings: &Settings) -> Result<Solution, Error> {
        self.prior_term.solve(&self.readings, self.tolerance(), settings)
    }

    fn tolerance(&self) -> FitTolerance<'_> {
        match (&self.weights, self.lambda) {
            (Some(weights), _) => FitTolerance::Weighted(weights),
            (None, lambda) => lambda.map_or(FitTolerance::Exact, FitTolerance::Lambda),
        }
    }
}

/// Solves fits that are alike. A solution does not depend on which are solved together.
pub(crate) struct BatchSolver(SeriesSolver);

impl BatchSolver {
    /// A solver for `count` fits, of which `fit` makes any. A factor may take `memory` bytes.
    pub(crate) fn new<'p>(
        operator: &dyn Operator,
        count: usize,
        fit: impl Fn(usize) -> Fit<'p> + Sync,
        settings: &Settings,
        memory: u64,
    ) -> Result<Self, Error> {
        let samples = SeriesSolver::samples(operator, count, settings, memory);
        // On a cluster the passes of two fits would meet in the same all-reduce.
        let samples: Vec<_> = match operator.cluster().is_alone() {
            true => samples.into_par_iter().map(&fit).collect(),
            false => samples.into_iter().map(&fit).collect(),
        };
        let new =
            |samples: &[Problem]| SeriesSolver::new(operator, samples, count, settings, memory);
        Ok(Self(if are_entropies(&samples) { with_problems(&samples, new)? } else { new(&[])? }))
    }

    /// The passes that it took to set up.
    pub(crate) fn passes(&self) -> u64 {
        self.0.passes()
    }

    /// The bytes that it holds.
    pub(crate) fn memory(&self) -> u64 {
        self.0.memory()
    }

    /// Whether fits are solved eight at a time, on the calling thread.
    pub(crate) fn is_shared(&self) -> bool {
        self.0.is_shared()
    }

    /// Solves `fits`, whose numbers in a journal count from `first`.
    pub(crate) fn solve(
        &self,
        first: usize,
        fits: &[Fit],
        settings: &Settings,
    ) -> Result<Vec<Solution>, Error> {
        let mut solutions = if are_entropies(fits) {
            with_problems(fits, |problems| self.0.solve(first, problems, settings))?
        } else {
            fits.iter().map(|fit| fit.solve(settings)).collect::<Result<_, _>>()?
        };
        solutions.iter_mut().zip(fits).for_each(|(solution, fit)| solution.passes += fit.passes);
        Ok(solutions)
    }
}

fn are_entropies(fits: &[Fit]) -> bool {
    fits.iter().all(|fit| fit.prior_term.model == DemandModel::Mmi)
}

fn with_problems<T>(
    fits: &[Fit],
    act: impl FnOnce(&[Problem]) -> Result<T, tm_dual::Error>,
) -> Result<T, tm_dual::Error> {
    let entropies: Vec<_> = fits.iter().map(|fit| fit.prior_term.weighted_entropy()).collect();
    let problems = fits.iter().zip(&entropies).map(|(fit, entropy)| {
        let term = &fit.prior_term;
        let problem =
            Problem::new(term.prior.operator(), &fit.readings.loads, term.entropy_model(entropy))?;
        fit.tolerance().apply(problem, &fit.readings, 1.0)
    });
    act(&problems.collect::<Result<Vec<_>, _>>()?)
}
