//! The models beside minimum mutual information.

mod restricted;

use tm_core::{ColumnValues, Operator, Sweeper, vector};
use tm_dual::{Form, Model, Problem, Settings, Solution, method, solve};
use tm_prox::{Lasso, NamedRegularizer, Regularizer, Ridge};

use self::restricted::Restricted;
use crate::Error;
use crate::fit::{Belief, Closeness};
use crate::readings::Readings;

/// Which demands are preferred among those that explain the loads.
///
/// Under each, a demand that is zero in the prior stays zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DemandModel {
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
    /// The least of one of the [`named_regularizers`](tm_prox::named_regularizers).
    Named(&'static NamedRegularizer),
}

/// The settings for loads that contradict each other, which a method for exact fits cannot weigh.
pub(crate) fn for_best_fit(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    if method(&settings.method).is_some_and(|method| !method.forms.contains(&Form::Regularized)) {
        (settings.method, settings.dual_norm) = ("auto".into(), 2.0);
    }
    settings
}

impl Belief<'_> {
    /// Solves under any model but the entropy.
    pub(crate) fn solve_restricted(
        &self,
        readings: &Readings,
        closeness: Closeness,
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let operator = Restricted::new(self.prior.operator(), &self.prior);
        let [total, count] = Sweeper::new(&operator).sweep(None, |block| {
            block.load(&self.prior);
            [vector::sum(block.values), block.values.iter().filter(|&&p| p > 0.0).count() as f64]
        });
        let mean = if total > 0.0 { total / count } else { 1.0 };
        let (mut weights, named) = (Vec::new(), self.named());
        let model = match self.model {
            DemandModel::Lasso => Model::Lasso(Lasso::new(operator.cols())),
            DemandModel::WeightedLasso => {
                weights.extend(self.prior.to_dense().iter().map(|p| (mean / p).min(1e9)));
                Model::Lasso(Lasso::weighted(&weights))
            }
            _ => self.smooth_model(named.as_deref()),
        };
        // Weights are made for the entropy, which near a prior p is (x − p)²/2p.
        let unit = if self.model == DemandModel::Ridge { 0.5 / mean } else { 1.0 };
        let problem = Problem::new(&operator, &readings.loads, model)?;
        Ok(solve(&closeness.apply(problem, readings, unit)?, settings)?)
    }

    /// Reads the demands of a solution of [`solve_restricted`](Self::solve_restricted).
    pub(crate) fn read_restricted(&self, solution: &Solution, start: usize, out: &mut [f64]) {
        let operator = Restricted::new(self.prior.operator(), &self.prior);
        // The LASSO's x is stored, so it does not need its model again.
        solution.x(&operator, self.smooth_model(self.named().as_deref())).read(start, out);
    }

    fn named(&self) -> Option<Box<dyn Regularizer + '_>> {
        let DemandModel::Named(named) = self.model else { return None };
        Some(named.with_prior(&self.prior))
    }

    fn smooth_model<'s>(&'s self, named: Option<&'s (dyn Regularizer + 's)>) -> Model<'s> {
        named.map_or(Model::Ridge(Ridge::new(&self.prior)), Model::Custom)
    }
}
