//! The learning that a checkpoint of version 1 rests on.
//!
//! Such a checkpoint holds dual points, which give the demands only with the same prior. That prior
//! has single steps alone, with the common growth left in and no regard to noise at the start, and
//! takes all its rounds. Spans keep their own deviations and are fitted with no mobility. Gaps are filled along
//! lines, the trial allows for no noise, and the law is found as here.

use std::cell::Cell;

use super::RoutingMean;
use super::mean_variance::{MeanVarianceFit, minimize};
use super::training::TrainingSeries;
use super::tuning::mean_variance::{LEAST_FREEDOM, MOST_POWER, PARAMETERS};
use crate::Error;
use crate::estimate::fit::{FitTolerance, PriorTerm};
use crate::estimate::prior::{PriorMatrix, Shape};

/// The law whose matrix must be bent least to give the `mean` loads, with a symmetry of 0, ½ or 1.
pub(super) fn fit_law(
    training: &TrainingSeries,
    deviations: &[f64],
    mean: &RoutingMean,
) -> Result<MeanVarianceFit, Error> {
    let weight_of_totals = mean.totals.slope_weight(deviations);
    if training.freedom < LEAST_FREEDOM {
        return Ok(MeanVarianceFit::blind(training, weight_of_totals));
    }
    let support = training.routings.supports[mean.routing];
    let term =
        |matrix: Vec<f64>| PriorTerm::new(PriorMatrix::new(support, Shape::Owned(matrix.into())));
    let weights =
        term(mean.gravity.clone()).weights(&mean.loads, training.mean_noise(mean.intervals.len()));
    let failure = Cell::new(None);
    let misfit = |power, symmetry| {
        let term = term(MeanVarianceFit { power, symmetry }.means(deviations, &mean.totals));
        let solution =
            term.solve(&mean.loads, FitTolerance::Weighted(&weights), &training.settings());
        let solution = solution.map_err(|error| failure.set(Some(error)));
        solution.map_or(0.0, |solution| solution.certificate.objective)
    };
    let (mut law, mut least) = (MeanVarianceFit { power: 0.0, symmetry: 0.0 }, f64::INFINITY);
    for &symmetry in &[0.0, 0.5, 1.0][..if training.freedom > PARAMETERS { 3 } else { 1 }] {
        let (power, lowest) = minimize(|power| misfit(power, symmetry), MOST_POWER);
        if lowest.max(0.0) >= least {
            break;
        }
        (law, least) = (MeanVarianceFit { power, symmetry }, lowest.max(0.0));
    }
    let law = law.cut_back(training, least / misfit(0.0, 0.0), weight_of_totals);
    failure.take().map_or(Ok(law), Err)
}
