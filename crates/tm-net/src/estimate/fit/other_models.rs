//! The fit under the models beside minimum mutual information.

use tm_core::{ColumnValues, Operator, Sweeper, vector};
use tm_dual::{Model, Problem, Settings, Solution, solve};
use tm_prox::{Lasso, Regularizer, Ridge};

use super::restricted::Restricted;
use super::{FitTolerance, PriorTerm};
use crate::Error;
use crate::estimate::DemandModel;
use crate::measure::Readings;

impl PriorTerm<'_> {
    /// Solves under any model but the entropy.
    pub(super) fn solve_restricted(
        &self,
        readings: &Readings,
        tolerance: FitTolerance,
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
        Ok(solve(&tolerance.apply(problem, readings, unit)?, settings)?)
    }

    /// Reads the demands of a solution of [`solve_restricted`](Self::solve_restricted).
    pub(super) fn read_restricted(&self, solution: &Solution, start: usize, out: &mut [f64]) {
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
