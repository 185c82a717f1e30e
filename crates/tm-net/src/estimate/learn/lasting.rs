//! What several routings show together of the demands' means.
//!
//! The demands go on when their routes change, so each routing shows the same errors of the law from
//! another side (Nucci, Cruz, Taft and Diot 2004).

use tm_core::vector;

use super::RoutingMean;
use super::mean_variance::MeanVarianceFit;
use super::span::raise_to_floor;
use super::training::TrainingSeries;
use super::tuning::lasting::{DRIFT, LARGEST_FACTOR, LEAST_INTERVALS, MOST_ROUTINGS, SWEEPS};
use crate::Error;

/// For each demand, the factor on the `law` with which it comes near the mean loads of every routing
/// that lasts. Empty if there is only one.
pub(super) fn factors(
    training: &TrainingSeries,
    law: MeanVarianceFit,
    deviations: &[f64],
    means: &[RoutingMean],
) -> Result<Vec<f64>, Error> {
    let lasting = means.partition_point(|mean| mean.intervals.len() >= LEAST_INTERVALS);
    let lasting = &means[..lasting.min(MOST_ROUTINGS)];
    if lasting.len() < 2 {
        return Ok(Vec::new());
    }
    let mut factors = vec![1.0; deviations.len()];
    let turns = lasting.iter().rev().cycle().take(SWEEPS * lasting.len());
    for mean in turns.take_while(|_| !training.is_cut_off()) {
        let mut guess = law.means(deviations, &mean.totals);
        raise_to_floor(&mut guess, &mean.gravity);
        vector::multiply(&mut guess, &factors);
        mean.totals.impose(&mut guess);
        let noise = training.mean_noise(mean.intervals.len())
            + DRIFT / (mean.intervals.len() as f64).sqrt();
        let fitted = mean.fit(training, guess.clone(), noise)?;
        for (factor, (fitted, guess)) in factors.iter_mut().zip(fitted.iter().zip(guess)) {
            *factor *= Some(fitted / guess).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
            *factor = factor.clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR);
        }
    }
    Ok(factors)
}
