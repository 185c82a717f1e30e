//! The prior of the newest intervals, from the variances and the law that were learned before them.

use rayon::prelude::*;

use super::history::History;
use super::learned::{LearnedPrior, LearningOutcome};
use super::mean_variance::MeanVarianceFit;
use super::span::{Source, fit_spans, temper};
use super::traffic::{LearnedTraffic, completed};
use super::training::TrainingSeries;
use super::tuning::spans::USUAL_SHARE;
use super::variance::Variances;
use super::{VarianceStart, cuts_of, routing_means};
use crate::Error;
use crate::estimate::{Basis, Shortfall};

/// Steps 3 and 4 of learning, with `traffic` in place of the first two.
pub(super) fn follow(
    training: &TrainingSeries,
    traffic: &LearnedTraffic,
    history: Option<(History, Basis)>,
    is_brief: bool,
) -> Result<LearningOutcome, Error> {
    let (source, basis) = match (history, traffic.mean_law) {
        (Some((history, basis)), _) => (Source::History(history), basis),
        (None, Some([power, symmetry])) if !traffic.is_refuted => (
            Source::Variances(MeanVarianceFit { power, symmetry }, Vec::new()),
            Basis::Series { intervals: traffic.intervals, exponent: 0.5 * power },
        ),
        (None, _) => return Ok(LearningOutcome::Gravity(Shortfall::GravityFits)),
    };
    let (cuts, means) = (cuts_of(training)?, routing_means(training));
    let Some(start) = VarianceStart::new(&means, None) else {
        return Ok(LearningOutcome::Gravity(Shortfall::Unexplained));
    };
    let in_units = |known: &[f64], power: i32| -> Vec<_> {
        known.iter().map(|value| value / start.unit.powi(power)).collect()
    };
    let recent = (!is_brief).then(|| {
        let variances = completed(&in_units(&traffic.variances.variances, 2), &start.variances);
        Variances::given(training, start.differences(training, &means), variances)
    });
    let guess: Vec<_> = start.variances.iter().map(|variance| variance.sqrt()).collect();
    let usual = completed(&in_units(&traffic.deviations, 1), &guess);
    let tempered = |mut deviations: Vec<f64>| {
        temper(&mut deviations, &usual, USUAL_SHARE[1]);
        deviations
    };
    let deviations = match recent.flatten() {
        Some(fit) => {
            cuts.par_iter().map(|cut| tempered(fit.deviations(training, cut.clone()))).collect()
        }
        None => vec![usual.clone(); cuts.len()],
    };
    let (spans, span_of) = fit_spans(training, &cuts, &source, Some(&deviations))?;
    Ok(LearningOutcome::Learned(LearnedPrior::new(spans, span_of, basis, Some(traffic))))
}
