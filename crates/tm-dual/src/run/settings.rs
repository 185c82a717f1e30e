//! How to solve, and how to watch.

use std::sync::Arc;

use tm_methods::{Limits, repeats_for_confidence};

use crate::error::{Error, check_positive};
use crate::problem::{Form, PrimalValues, Problem};
use crate::proof::Certificate;

/// An exact fit meets each row to this share of its own value, or to a looser tolerance.
const ROW_TOLERANCE: f64 = 1e-3;

/// The state of a run when its stopping rule was tested.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The steps so far.
    pub iteration: u64,
    /// The sweeps over the operator so far.
    pub passes: u64,
    /// The accuracy so far.
    pub certificate: Certificate,
    /// The part of it that has to fall below the tolerance.
    pub error: f64,
}

/// Called at each test of the stopping rule.
pub type Observer = Arc<dyn Fn(&Check) + Send + Sync>;

/// How λ is found for a bound on the residual.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LambdaSearch {
    /// The secant method on ln ‖Ax − b‖₂ against ln λ.
    #[default]
    Secant,
    /// The paper's golden-section search, which takes several times as many solves.
    GoldenSection,
}

/// Where solves keep their progress. One journal serves any number of them.
///
/// A key stands for a problem, a method and a tolerance. A solve that finds a record under its key
/// goes on from it, and one that had ended returns after a few passes. The methods with
/// [`MethodInfo::resumes`](crate::MethodInfo::resumes) use it.
///
/// On a cluster every rank hands in the same records, and must recall the same.
pub trait Journal: Send + Sync {
    /// The last record that was kept under `key`.
    fn recall(&self, key: u64) -> Option<Vec<u64>>;

    /// Whether a solve that is under way should hand in a record now.
    fn is_due(&self) -> bool;

    /// Replaces the record under `key`.
    fn keep(&self, key: u64, record: Vec<u64>);

    /// Whether its records are of a run in which every problem was solved alone, as in version 1 of a
    /// checkpoint. A [`SeriesSolver`](crate::SeriesSolver) then goes on in that way, to find them again.
    #[doc(hidden)]
    fn predates_series(&self) -> bool {
        false
    }
}

/// The options of [`solve`](crate::solve). Change the fields of the default.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// A name from [`methods`](crate::methods). The default, `auto`, picks the fastest.
    pub method: String,
    /// The most [`Certificate::relative_gap`], and for a projection also the most
    /// [`Certificate::relative_residual`], of an optimal point. The default is 10⁻⁶.
    /// In Ax = b and Ax ≤ b, [`Certificate::worst_row`] must also be within this or 10⁻³, whichever is
    /// looser, unless `residual_tolerance` or `relative_to_start` asks for a rule of its own.
    pub tolerance: f64,
    /// The most relative residual of Ax = b or Ax ≤ b, if it is to differ from `tolerance`.
    pub residual_tolerance: Option<f64>,
    /// The p of the ℓ_p set-up in the dual, from 1 to 2, which is the default.
    pub dual_norm: f64,
    /// For [`Goal::Within`](crate::Goal::Within). Each λ costs one solve by `method`, and counts as
    /// one iteration.
    pub lambda_search: LambdaSearch,
    /// When to give up. With no limit on iterations, each method has a generous one of its own.
    pub limits: Limits,
    /// The seed of the randomised methods.
    pub seed: u64,
    /// How many coordinates `rcd`, `approx` and `dual-arca` change in one step, in parallel. The default is 1.
    pub batch: usize,
    /// Measures the gap against the loss at the starting point instead, and a projection's
    /// residual against the residual there.
    pub relative_to_start: bool,
    /// If a randomised method uses up its iterations, repeats it with other seeds and keeps the
    /// best run. That is within twice a run's expected error with this probability.
    pub confidence: Option<f64>,
    /// Who watches the run.
    pub observer: Option<Observer>,
    /// Where to save progress, and to look for progress that was saved.
    pub journal: Option<Arc<dyn Journal>>,
    /// Whether another method takes over, so that `auto` need not try for long.
    pub(crate) has_fallback: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: "auto".into(),
            tolerance: 1e-6,
            residual_tolerance: None,
            dual_norm: 2.0,
            lambda_search: LambdaSearch::default(),
            limits: Limits::default(),
            seed: 0,
            batch: 1,
            relative_to_start: false,
            confidence: None,
            observer: None,
            journal: None,
            has_fallback: false,
        }
    }
}

impl Settings {
    pub(crate) fn tolerance_of_residual(&self) -> f64 {
        self.residual_tolerance.unwrap_or(self.tolerance)
    }

    /// The limits, with `default` iterations unless the caller set a number.
    pub(crate) fn limits_or(&self, default: u64) -> Limits {
        let mut limits = self.limits.clone();
        limits.max_iterations.get_or_insert(default);
        limits
    }

    /// How many runs of a randomised method give the confidence.
    pub(crate) fn repeats(&self) -> Result<u32, Error> {
        self.confidence.map_or(Some(1), repeats_for_confidence).ok_or_else(|| {
            Error::Value("the confidence must lie between 0 and 1, as 0.99 does".into())
        })
    }

    /// The limits of a solve within a step: time, but no count.
    pub(crate) fn inner_limits(&self) -> Limits {
        let mut limits = self.limits.clone();
        limits.max_iterations = None;
        limits
    }

    pub(crate) fn report(&self, iteration: u64, passes: u64, certificate: Certificate, form: Form) {
        let Certificate { objective, gap, relative_residual, .. } = certificate;
        tracing::trace!(iteration, passes, objective, gap, relative_residual);
        if let Some(observer) = &self.observer {
            observer(&Check { iteration, passes, certificate, error: certificate.error(form) });
        }
    }
}

impl Problem<'_> {
    /// The problem with what `settings` make its errors relative to.
    pub(crate) fn with_tolerances(mut self, settings: &Settings) -> Result<Self, Error> {
        check_positive("the tolerance", settings.tolerance)?;
        if let Some(tolerance) = settings.residual_tolerance {
            check_positive("the tolerance of the residual", tolerance)?;
            self.residual_share = tolerance / settings.tolerance;
        }
        let is_own_rule = settings.relative_to_start || settings.residual_tolerance.is_some();
        self.row_strictness =
            if is_own_rule { 0.0 } else { (settings.tolerance / ROW_TOLERANCE).min(1.0) };
        if settings.relative_to_start {
            let first = PrimalValues::of(&self, &self.start()).discrepancy(&self);
            self.first_discrepancy = first.is_normal().then_some(first);
        }
        Ok(self)
    }
}
