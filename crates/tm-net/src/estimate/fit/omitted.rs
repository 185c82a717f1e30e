//! What the zeros of a given prior do to a fit: they hold their demands at zero.

use tm_core::Sweeper;
use tm_dual::{Model, Problem, pinned_columns};
use tm_prox::Entropy;

use super::PriorTerm;
use crate::Error;
use crate::estimate::prior::PriorMatrix;
use crate::measure::Readings;

impl PriorTerm<'_> {
    /// The rows that carry traffic, though the prior omits every demand that crosses them. `fitted`
    /// are the loads of any fit, and spare the passes as a rule. Collective.
    pub(crate) fn omitted_rows(&self, readings: &Readings, fitted: &[f64]) -> Vec<usize> {
        let is_unmet =
            |&row: &usize| fitted[row] == 0.0 && readings.get(row).is_some_and(|load| load > 0.0);
        let mut rows: Vec<usize> = (0..fitted.len()).filter(is_unmet).collect();
        if !rows.is_empty() {
            let mut sweeper = Sweeper::new(self.prior.operator());
            let (mut given, mut possible) = (fitted.to_vec(), fitted.to_vec());
            sweeper.apply(&self.prior, &mut given);
            sweeper.apply(&PriorMatrix::uniform(self.prior.support), &mut possible);
            rows.retain(|&row| given[row] == 0.0 && possible[row] > 0.0);
        }
        rows
    }

    /// The pairs that the prior omits, and that could resolve the contradiction which `ray` proves.
    /// Collective.
    pub(crate) fn omitted_pairs(
        &self,
        readings: &Readings,
        ray: &[f64],
    ) -> Result<Vec<usize>, Error> {
        let pinned = |prior: &PriorMatrix| -> Result<Vec<usize>, Error> {
            let model = Model::Mmi(Entropy::new(prior));
            Ok(pinned_columns(&Problem::new(prior.operator(), &readings.loads, model)?, ray))
        };
        let (mut pairs, impossible) =
            (pinned(&self.prior)?, pinned(&PriorMatrix::uniform(self.prior.support))?);
        pairs.retain(|pair| impossible.binary_search(pair).is_err());
        Ok(pairs)
    }
}
