//! What several routings show together of the demands' means.
//!
//! The demands go on when their routes change, so each routing shows the same errors of the law from
//! another side (Nucci, Cruz, Taft and Diot 2004). That holds only as far as those errors last, which
//! the two halves of the longest routing tell.

use std::ops::Range;

use tm_core::vector;

use super::RoutingMean;
use super::mean_variance::MeanVarianceFit;
use super::span::blend;
use super::training::TrainingSeries;
use super::tuning::lasting::{
    DRIFT, LARGEST_FACTOR, LEAST_INTERVALS, MOST_ROUTINGS, PERSISTENCE, SWEEPS,
};
use crate::Error;

/// For each demand, the factor on the `law` with which it comes near the mean loads of every routing
/// that lasts. Empty if there is only one. There are `deviations` for each of the `cuts`.
pub(super) fn factors(
    training: &TrainingSeries,
    law: MeanVarianceFit,
    (cuts, deviations): (&[Range<usize>], &[Vec<f64>]),
    means: &[RoutingMean],
) -> Result<Vec<f64>, Error> {
    let lasting = means.partition_point(|mean| mean.intervals.len() >= LEAST_INTERVALS);
    let lasting = &means[..lasting.min(MOST_ROUTINGS)];
    if lasting.len() < 2 {
        return Ok(Vec::new());
    }
    // Multiplies the factors by what the loads of `mean` ask for, and returns the demands.
    let correct = |mean: &RoutingMean, factors: &mut [f64]| {
        let place = |end: usize| mean.intervals.partition_point(|&k| k < end);
        let shares = cuts.iter().map(|cut| (place(cut.end) - place(cut.start)) as f64);
        let mut guess = law.under(mean, &blend(deviations, shares.enumerate()));
        vector::multiply(&mut guess, factors);
        mean.totals.impose(&mut guess);
        let count = mean.intervals.len();
        let noise = training.mean_noise(count) + DRIFT / (count as f64).sqrt();
        let fitted = mean.fit(training, guess.clone(), noise)?;
        for (factor, (fitted, guess)) in factors.iter_mut().zip(fitted.iter().zip(guess)) {
            *factor *= Some(fitted / guess).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
            *factor = factor.clamp(LARGEST_FACTOR.recip(), LARGEST_FACTOR);
        }
        Ok::<_, Error>(fitted)
    };
    let (longest, mut factors) = (&lasting[0], vec![1.0; deviations[0].len()]);
    let error = |half: &[usize]| {
        let mut own = factors.clone();
        let sizes = correct(&RoutingMean::new(training, longest.routing, half.to_vec()), &mut own)?;
        Ok::<Vec<_>, Error>(
            own.iter().zip(sizes).map(|(own, size)| size.sqrt() * own.ln()).collect(),
        )
    };
    let (early, late) = longest.intervals.split_at(longest.intervals.len() / 2);
    let (early, late) = (error(early)?, error(late)?);
    let correlation = vector::dot(&early, &late) / (vector::norm(&early) * vector::norm(&late));
    let power = ((correlation - PERSISTENCE[0]) / (PERSISTENCE[1] - PERSISTENCE[0])).min(1.0);
    if power.is_nan() || power <= 0.0 {
        return Ok(Vec::new());
    }
    let turns = lasting.iter().rev().cycle().take(SWEEPS * lasting.len());
    for mean in turns.take_while(|_| !training.is_cut_off()) {
        correct(mean, &mut factors)?;
    }
    Ok(factors.iter().map(|factor| factor.powf(power)).collect())
}
