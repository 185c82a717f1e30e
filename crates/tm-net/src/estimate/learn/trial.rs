//! Tries priors on a few intervals whose link loads are hidden from them.

use rayon::prelude::*;
use tm_core::vector;

use super::learned::{LearnedPrior, LearningOutcome};
use super::training::TrainingSeries;
use super::tuning::trial::{GROWTHS, HANDICAP, NOISE_FLOOR, SAMPLE};
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::gravity;
use crate::estimate::{Basis, Shortfall};

/// `learned` with the growth that best predicts the link loads from the node totals, unless
/// gravity does that as well.
pub(super) fn choose_growth(
    training: &TrainingSeries,
    mut learned: LearnedPrior,
) -> Result<LearningOutcome, Error> {
    let links = training.routings.supports[0].network.layout().links();
    if training.instructive().count() <= 1 || !training.series[0].present[links..].contains(&1.0) {
        return Ok(LearningOutcome::Learned(learned));
    }
    let mut best = (f64::INFINITY, 0.0);
    for (done, growth) in GROWTHS.into_iter().enumerate() {
        training.report("trial", done, GROWTHS.len() + 1);
        learned.growth = growth;
        let miss = miss(training, |k| {
            learned.prior_term(training.routings.support(k), k, &training.series[k])
        })?;
        best = if miss < best.0 { (miss, growth) } else { best };
    }
    learned.growth = best.1;
    let plain = miss(training, |k| {
        PriorTerm::new(gravity(training.routings.support(k), &training.series[k]).0)
    })?;
    tracing::debug!(growth = best.1, miss = best.0, gravity_miss = plain, "tried the prior");
    let noise = if training.repeats_version_1() { 0.0 } else { NOISE_FLOOR * training.noise };
    let hidden =
        sample(training).into_iter().map(|k| vector::sum(&training.trusted[k].loads[..links]));
    let floor = noise * hidden.sum::<f64>();
    let allowed = (HANDICAP * plain).hypot((1.0 - HANDICAP * HANDICAP).sqrt() * floor.min(plain));
    let fails = matches!(learned.basis, Basis::Series { .. }) && allowed < best.0;
    Ok(if fails {
        LearningOutcome::Gravity(Shortfall::GravityFits)
    } else {
        LearningOutcome::Learned(learned)
    })
}

/// The intervals of a trial.
fn sample(training: &TrainingSeries) -> Vec<usize> {
    let instructive: Vec<_> = training.instructive().collect();
    let (all, count) = (instructive.len(), SAMPLE.min(instructive.len()));
    (0..count).map(|k| instructive[(2 * k + 1) * all / (2 * count)]).collect()
}

/// Σ|predicted − measured| over the links of the sample.
fn miss<'a>(
    training: &TrainingSeries,
    prior_term: impl Fn(usize) -> PriorTerm<'a> + Sync,
) -> Result<f64, Error> {
    let links = training.routings.supports[0].network.layout().links();
    let miss = |interval: usize| {
        if training.is_cut_off() {
            return Ok(0.0);
        }
        let (readings, mut totals) =
            (&training.trusted[interval], training.series[interval].clone());
        totals.loads[..links].fill(0.0);
        totals.present[..links].fill(0.0);
        let fit = prior_term(interval).solve_noisy(
            &totals,
            training.mean_noise(1),
            &training.settings(),
        )?;
        training.count_passes(fit.passes + 1);
        let misses = (0..links).filter_map(|row| Some(readings.get(row)? - fit.product[row]));
        Ok(misses.map(f64::abs).sum::<f64>())
    };
    let misses: Result<Vec<_>, Error> = sample(training).into_par_iter().map(miss).collect();
    Ok(misses?.iter().sum())
}
