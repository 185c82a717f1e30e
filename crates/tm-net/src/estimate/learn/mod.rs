//! The prior that a series of loads, or a history of demands, gives.
//!
//! The series is cut into spans of about a dozen intervals. Each span gets a guess at its mean
//! demands, which is fitted to its mean loads, and a mobility for each demand that lets those
//! which vary most take up most of a single interval's difference from that mean.

mod dense;
mod differences;
mod history;
mod learned;
mod mean_variance;
mod span;
mod training;
mod trial;
mod tuning;
mod variance;

use std::ops::Range;

use rayon::prelude::*;
use tm_core::vector;

pub(crate) use learned::{LearnedPrior, LearningOutcome};
pub(crate) use training::TrainingSeries;

use super::learning::{LEAST_INTERVALS, MOST_NODES, MOST_ROWS};
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{PriorMatrix, Shape, Support, Totals};
use crate::estimate::{Basis, Shortfall};
use crate::measure::Readings;
use differences::LoadDifferences;
use history::History;
use mean_variance::{MeanLoads, MeanVarianceFit};
use span::{Source, blend, fit_span, neighbors};
use tuning::spans::MOST_STORED;
use tuning::variances::{BUDGET, ROUNDS, START_POWER};
use variance::Variances;

/// The prior, or why there is none better than gravity.
pub(crate) fn learn(training: &TrainingSeries) -> Result<LearningOutcome, Error> {
    let TrainingSeries { support: Support { network, .. }, options, series, .. } = *training;
    let history = options.history.as_ref().map(|demands| {
        History::new(demands).ok_or_else(|| Error::Invalid("the history has no traffic".into()))
    });
    let (history, intervals) = (history.transpose()?, series.len());
    let too_large = network.layout().rows() > MOST_ROWS || network.nodes().len() > MOST_NODES;
    let shortfall = (intervals < LEAST_INTERVALS).then_some(Shortfall::FewIntervals);
    let shortfall = shortfall.or(too_large.then_some(Shortfall::LargeNetwork));
    if let (None, Some(shortfall)) = (&history, shortfall) {
        return Ok(LearningOutcome::Gravity(shortfall));
    } else if !network.cluster().is_alone() {
        return learn_on_each_rank(training);
    }
    let count = (intervals / options.learning.check()?.span)
        .min(MOST_STORED / network.operator().cols())
        .max(1);
    let cuts: Vec<_> =
        (0..count).map(|k| k * intervals / count..(k + 1) * intervals / count).collect();
    let mean = training.mean(0..intervals);
    let (base, totals) = training.gravity(&mean);
    let variances = shortfall.is_none().then(|| fit_variances(training, &base, history.as_ref()));
    let deviations: Option<Vec<_>> = variances
        .flatten()
        .map(|fit| cuts.par_iter().map(|cut| fit.deviations(cut.clone())).collect());

    let (source, basis) = match (history, &deviations) {
        (Some(history), _) => {
            let intervals = options.history.as_ref().map_or(0, |past| past.intervals());
            (Source::History(history), Basis::History { intervals })
        }
        (None, Some(deviations)) => {
            let law = fit_means_to_variances(training, deviations, &mean, &base, &totals)?;
            (Source::Variances(law), Basis::Series { intervals, exponent: 0.5 * law.power })
        }
        (None, None) => return Ok(LearningOutcome::Gravity(Shortfall::SteadyLoads)),
    };
    let means: Vec<_> = cuts.iter().map(|cut| training.mean(cut.clone())).collect();
    let span = |(k, cut): (usize, &Range<usize>)| {
        let near = neighbors(k, count).map(|(other, weight)| (weight, means[other].clone()));
        let deviations = deviations.as_ref().map(|all| blend(all, neighbors(k, count)));
        let loads = Readings::mean(mean.loads.len(), near);
        fit_span(training, cut.clone(), &loads, &source, deviations)
    };
    let spans = cuts.par_iter().enumerate().map(span).collect::<Result<Vec<_>, _>>()?;
    let misfit = spans.iter().map(|span| span.misfit).sum::<f64>() / count as f64;
    trial::choose_growth(training, LearnedPrior { spans, basis, misfit, growth: 0.0 })
}

/// The fit is dense, so every rank learns the same from the whole network.
fn learn_on_each_rank(training: &TrainingSeries) -> Result<LearningOutcome, Error> {
    let shared = training.support.network;
    let whole = shared.gathered()?;
    let outcome = learn(&TrainingSeries {
        support: Support { network: &whole, ..training.support },
        ..*training
    })?;
    // Ranks that were stopped at different points have learned different things.
    let mut limits = training.settings().limits;
    limits.cluster = shared.cluster().clone();
    if limits.reached(0).is_some() {
        return Ok(LearningOutcome::Gravity(Shortfall::CutShort));
    }
    // Processors may round the dense products differently, and all ranks must take one way.
    let is_learned = matches!(outcome, LearningOutcome::Learned(_));
    let is_refuted = limits.cluster.any(!is_learned) && is_learned;
    Ok(if is_refuted { LearningOutcome::Gravity(Shortfall::GravityFits) } else { outcome })
}

fn fit_variances<'a>(
    training: &TrainingSeries<'a>,
    gravity: &[f64],
    history: Option<&History>,
) -> Option<Variances<'a>> {
    let operator = training.support.network.operator();
    let unit = Some(vector::sum(gravity) / gravity.len() as f64).filter(|u| u.is_normal())?;
    let start = |(pair, mean): (usize, &f64)| match history {
        _ if *mean == 0.0 => 0.0,
        Some(history) => history.steps[pair].powi(2),
        None => (mean / unit).max(1e-9).powf(START_POWER),
    };
    let start: Vec<_> = gravity.iter().enumerate().map(start).collect();
    let active = |pair: usize| start[pair] > 0.0;
    let changes =
        LoadDifferences::new(operator, active, training.audit.series(), (training.noise, unit))?;
    let budget = BUDGET[0] + BUDGET[1] * (operator.work() * training.series.len()) as f64;
    let rounds = (budget / changes.cost()).clamp(ROUNDS[0], ROUNDS[1]) as usize;
    tracing::debug!(rounds, rows = changes.rows.len(), "fitting variances");
    Variances::fit(operator, &changes, &start, rounds, training.options.solver.limits.deadline)
}

fn fit_means_to_variances(
    training: &TrainingSeries,
    deviations: &[Vec<f64>],
    mean: &Readings,
    gravity: &[f64],
    totals: &Totals,
) -> Result<MeanVarianceFit, Error> {
    let count = deviations.len();
    let overall = blend(deviations, (0..count).map(|span| (span, 1.0)));
    let prior_term = PriorTerm::new(PriorMatrix::new(training.support, Shape::Given(gravity)));
    let evidence = MeanLoads {
        support: training.support,
        mean,
        totals,
        weights: &prior_term.weights(mean, training.mean_noise(training.series.len())),
        settings: &training.settings(),
        freedom: training.audit.freedom(training.support.network),
    };
    let mut law = MeanVarianceFit::fit(&overall, &evidence, training.options.learning.doubt)?;
    law.power *= training.confidence();
    Ok(law)
}
