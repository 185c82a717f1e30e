//! The models beside minimum mutual information: ridge and the LASSO.

mod restricted;

use tm_core::{ColumnValues, Operator, Sweeper, vector};
use tm_dual::{Form, Model, ModelKind, Problem, Settings, Solution, methods, solve};
use tm_prox::{Lasso, Ridge};

use self::restricted::Restricted;
use crate::fit::{Belief, Loss};
use crate::readings::Readings;
use crate::{Error, Options};

/// Which demands are preferred among those that explain the loads.
///
/// Under each, a demand that is zero in the prior stays zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preference {
    /// The least divergence from the prior.
    #[default]
    Mmi,
    /// The least squared distance from the prior.
    Ridge,
    /// The least sum. If all ingress or all egress totals are fitted, that sum is fixed, and this
    /// chooses nothing.
    Lasso,
    /// The least sum of demands weighted by the prior's mean over their own prior.
    WeightedLasso,
}

pub(crate) fn check(options: &Options) -> Result<(), Error> {
    if options.model == Preference::Mmi || options.measured.is_empty() {
        return Ok(());
    }
    Err(Error::Mismatch("measured demands need the model mmi".into()))
}

/// The settings for loads that contradict each other, which a method for exact fits cannot weigh.
pub(crate) fn for_best_fit(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    let method = methods().iter().find(|method| method.name == settings.method);
    if method.is_some_and(|method| !method.forms.contains(&Form::Regularized)) {
        (settings.method, settings.dual_norm) = ("auto".into(), 2.0);
    }
    settings
}

impl Belief<'_> {
    /// Takes the model of `options`. A method that knows only the plain entropy gets that.
    pub(crate) fn preferring(mut self, options: &Options) -> Self {
        let method = methods().iter().find(|method| method.name == options.solver.method);
        let takes_any = method.is_some_and(|method| method.models.contains(&ModelKind::Custom));
        if options.model != Preference::Mmi || !takes_any {
            self.mobility = None;
        }
        Self { preference: options.model, ..self }
    }

    /// Solves under ridge or the LASSO.
    pub(crate) fn solve_restricted(
        &self,
        readings: &Readings,
        loss: Loss,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let operator = Restricted::new(self.prior.operator(), &self.prior);
        let [total, count] = Sweeper::new(&operator).sweep(None, |block| {
            block.load(&self.prior);
            [vector::sum(block.values), block.values.iter().filter(|&&p| p > 0.0).count() as f64]
        });
        let mean = if total > 0.0 { total / count } else { 1.0 };
        let mut weights = Vec::new();
        let model = match self.preference {
            Preference::Ridge => Model::Ridge(Ridge::new(&self.prior)),
            Preference::WeightedLasso => {
                weights.extend(self.prior.to_dense().iter().map(|p| (mean / p).min(1e9)));
                Model::Lasso(Lasso::weighted(&weights))
            }
            _ => Model::Lasso(Lasso::new(operator.cols())),
        };
        // Weights are made for the entropy, which near a prior p is (x − p)²/2p.
        let unit = if self.preference == Preference::Ridge { 0.5 / mean } else { 1.0 };
        let problem = Problem::new(&operator, &readings.loads, model)?;
        Ok(solve(&loss.apply(problem, readings, unit)?, settings)?)
    }

    /// Reads the demands of a solution of [`solve_restricted`](Self::solve_restricted).
    pub(crate) fn read_restricted(&self, solution: &Solution, start: usize, out: &mut [f64]) {
        // The LASSO's x is stored, so only ridge needs its model again.
        let operator = Restricted::new(self.prior.operator(), &self.prior);
        solution.x(&operator, Model::Ridge(Ridge::new(&self.prior))).read(start, out);
    }
}
