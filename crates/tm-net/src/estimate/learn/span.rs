//! The mean demands of a stretch of intervals, and how freely each leaves its mean.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use tm_core::{LANES, Sweeper, vector};
use tm_dual::Solution;

use super::history::History;
use super::learned::Span;
use super::mean_variance::MeanVarianceFit;
use super::training::TrainingSeries;
use super::tuning::spans::{
    FLOOR, HISTORY_MOBILITY, MOBILITY_RANGE, NEIGHBORS, SIZE_MOBILITY, SMOOTHING,
};
use crate::Error;
use crate::estimate::fit::{Fit, PriorTerm};
use crate::estimate::prior::{PriorMatrix, Shape, Support, Totals, divergence};
use crate::measure::Readings;

/// Where the guess at a span's means comes from.
pub(super) enum Source {
    /// With the [factors](super::lasting::factors) that several routings show, or none.
    Variances(MeanVarianceFit, Vec<f64>),
    History(History),
}

/// A span for each routing in each of the `cuts`, and for each interval the number of its own.
/// An interval that teaches nothing takes the nearest of its routing. Spans are missing if the run
/// is cut off.
pub(super) fn fit_spans(
    training: &TrainingSeries,
    cuts: &[Range<usize>],
    source: &Source,
    deviations: Option<&[Vec<f64>]>,
) -> Result<(Vec<Span>, Vec<usize>), Error> {
    let (routings, rows) = (training.routings, training.series[0].loads.len());
    let (mut spans, mut span_of) = (Vec::new(), vec![0; training.series.len()]);
    let done = AtomicUsize::new(0);
    for (routing, &support) in routings.supports.iter().enumerate() {
        let own = |cut: &Range<usize>| {
            cut.clone().filter(|&k| routings.routing[k] == routing).collect::<Vec<_>>()
        };
        let mut parts: Vec<_> =
            cuts.iter().map(|cut| routings.instructive(routing, cut.clone())).collect();
        let is_taught = parts.iter().any(|part| !part.is_empty());
        if !is_taught {
            parts = cuts.iter().map(own).collect();
        }
        let means: Vec<_> =
            parts.iter().map(|part| (!part.is_empty()).then(|| training.mean(part))).collect();
        let taught: Vec<_> = (0..cuts.len()).filter(|&k| means[k].is_some()).collect();
        let mut held = Vec::new();
        for (k, cut) in cuts.iter().enumerate() {
            let next = taught.partition_point(|&other| other < k);
            let around = &taught[next.saturating_sub(1)..taught.len().min(next + 1)];
            let Some(&nearest) = around.iter().min_by_key(|other| other.abs_diff(k)) else { break };
            for interval in own(cut).into_iter().filter(|&at| training.earlier.wants(at)) {
                held.extend((held.last() != Some(&nearest)).then_some(nearest));
                span_of[interval] = spans.len() + held.len() - 1;
            }
        }
        let guess = |place: usize| {
            let k = held[place];
            let near = neighbors(k, cuts.len()).filter_map(|(other, weight)| {
                Some((
                    weight * (parts[other].len() as f64 / cuts[other].len() as f64),
                    means[other].clone()?,
                ))
            });
            let (mut loads, links) = (Readings::mean(rows, near), support.network.layout().links());
            // Node totals hold whatever the routes were.
            if !is_taught && loads.present[links..].contains(&1.0) {
                loads.loads[..links].fill(0.0);
                loads.present[..links].fill(0.0);
            }
            let deviations = deviations.map(|all| blend(all, neighbors(k, cuts.len())));
            guess_span(training, support, &parts[k], loads, source, deviations)
        };
        let solver = training.solver(support, held.len(), |place| guess(place).0)?;
        let task = if solver.is_shared() { LANES } else { 1 };
        let fit = |first: usize| {
            let places =
                (first..held.len().min(first + task)).take_while(|_| !training.is_cut_off());
            let (fits, guesses): (Vec<_>, Vec<_>) = places.map(guess).unzip();
            let solutions = training.solve(&solver, &fits)?;
            training.report("spans", done.fetch_add(fits.len(), Ordering::Relaxed), cuts.len());
            let parts = fits.into_iter().zip(guesses).zip(&solutions);
            Ok(parts
                .map(|((fit, guess), solution)| guess.finish(training, fit, solution))
                .collect())
        };
        let fitted: Result<Vec<Vec<_>>, Error> =
            (0..held.len()).into_par_iter().step_by(task).map(fit).collect();
        spans.extend(fitted?.into_iter().flatten());
    }
    Ok((spans, span_of))
}

/// What is needed of a span once its guess is fitted.
struct Guess {
    gravity: Vec<f64>,
    /// The guess before any factors of other routings, whose misfit says how good the law is.
    lawful: Option<Vec<f64>>,
    deviations: Option<Vec<f64>>,
    past_mobility: Option<Arc<[f64]>>,
}

/// The fit of the guess of `source` to the mean `loads` of `intervals`.
fn guess_span<'a>(
    training: &TrainingSeries,
    support: Support<'a>,
    intervals: &[usize],
    loads: Readings,
    source: &Source,
    deviations: Option<Vec<f64>>,
) -> (Fit<'a>, Guess) {
    let (gravity, totals) = training.gravity(support, &loads);
    let (mut guess, past_deviations) = match source {
        Source::Variances(law, _) => {
            (law.means(deviations.as_deref().unwrap_or(&gravity), &totals), None)
        }
        Source::History(history) => {
            let (guess, past_deviations) = history.guess(&totals, deviations.as_deref());
            (guess, Some(past_deviations))
        }
    };
    raise_to_floor(&mut guess, &gravity);
    let past_mobility = past_deviations.map(|past| mobility(&past, &guess, HISTORY_MOBILITY));
    let lawful = match source {
        Source::Variances(_, factors) if !factors.is_empty() => {
            let lawful = guess.clone();
            vector::multiply(&mut guess, factors);
            Some(lawful)
        }
        _ => None,
    };
    let by_size =
        || (!training.repeats_version_1()).then(|| mobility(&guess, &guess, SIZE_MOBILITY));
    let own_mobility = past_mobility.clone().or_else(by_size);
    let mut prior_term = PriorTerm::new(PriorMatrix::new(support, Shape::Owned(guess.into())));
    prior_term.prior.scale_to(&loads, &mut Sweeper::new(prior_term.prior.operator()));
    prior_term.mobility = own_mobility;
    let in_series: Vec<_> = intervals.iter().map(|&k| training.numbers[k]).collect();
    let prior_term =
        prior_term.bounded(training.options.measured.mean(&in_series, support.network.nodes()));
    let samples = training.options.measured.samples(&in_series, support.network.nodes());
    let prior_term = prior_term.sampled(samples, &loads);
    (
        Fit::noisy(prior_term, loads, training.mean_noise(intervals.len())),
        Guess { gravity, lawful, deviations, past_mobility },
    )
}

impl Guess {
    fn finish(self, training: &TrainingSeries, fit: Fit, solution: &Solution) -> Span {
        let (prior_term, mut means) = (fit.prior_term, vec![0.0; self.gravity.len()]);
        prior_term.read(solution, 0, &mut means);
        raise_to_floor(&mut means, &self.gravity);
        let operator = prior_term.prior.operator();
        let misfit = match &self.lawful {
            Some(lawful) => divergence(&means, lawful, operator),
            None => divergence(&means, &prior_term.prior, operator),
        };
        let power = training.options.learning.mobility * training.confidence();
        let mobility =
            self.deviations.map(|own| mobility(&own, &means, power)).or(self.past_mobility);
        training.count_passes(2);
        Span { totals: Totals::of(&means), means: means.into(), mobility, misfit }
    }
}

/// The spans that count in the means of span `k`, with their weights.
fn neighbors(k: usize, count: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let near = k.saturating_sub(NEIGHBORS)..count.min(k + NEIGHBORS + 1);
    near.map(move |other| (other, SMOOTHING.powi(other.abs_diff(k) as i32)))
}

/// The weighted mean of some of `vectors`.
pub(super) fn blend(
    vectors: &[Vec<f64>],
    parts: impl Iterator<Item = (usize, f64)> + Clone,
) -> Vec<f64> {
    let total: f64 = parts.clone().map(|(_, weight)| weight).sum();
    let mut mean = vec![0.0; vectors[0].len()];
    parts.for_each(|(k, weight)| vector::add_scaled(&mut mean, weight / total, &vectors[k]));
    mean
}

/// Moves the `deviations` of a span toward the `usual` ones, by this `share` of their logarithm.
pub(super) fn temper(deviations: &mut [f64], usual: &[f64], share: f64) {
    for (own, usual) in deviations.iter_mut().zip(usual).filter(|(own, _)| **own > 0.0) {
        *own *= (usual / *own).powf(share);
    }
}

pub(super) fn raise_to_floor(matrix: &mut [f64], gravity: &[f64]) {
    let scale = Some(vector::sum(matrix) / vector::sum(gravity)).filter(|scale| scale.is_normal());
    let floor = FLOOR * scale.unwrap_or(1.0);
    matrix.iter_mut().zip(gravity).for_each(|(x, gravity)| *x = x.max(floor * gravity));
}

/// (deviation² ÷ mean)^power, scaled to a geometric mean of 1 over the traffic.
fn mobility(deviations: &[f64], means: &[f64], power: f64) -> Arc<[f64]> {
    let log = |(deviation, mean): (&f64, &f64)| {
        Some(power * (deviation * deviation / mean).ln()).filter(|log| log.is_finite())
    };
    let logs: Vec<_> = deviations.iter().zip(means).map(log).collect();
    let weighted = logs.iter().zip(means).filter_map(|(log, mean)| Some((*log)? * mean));
    let centre = weighted.sum::<f64>() / vector::sum(means);
    let scaled = |log: f64| (log - centre).exp().clamp(MOBILITY_RANGE.recip(), MOBILITY_RANGE);
    logs.into_iter().map(|log| log.map_or(1.0, scaled)).collect()
}
