//! The mean demands of a stretch of intervals, and how freely each leaves its mean.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use tm_core::{Sweeper, vector};

use super::history::History;
use super::learned::Span;
use super::mean_variance::MeanVarianceFit;
use super::training::TrainingSeries;
use super::tuning::spans::{FLOOR, HISTORY_MOBILITY, MOBILITY_RANGE, NEIGHBORS, SMOOTHING};
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{PriorMatrix, Shape, Support, Totals, divergence};
use crate::measure::Readings;

/// Where the guess at a span's means comes from.
pub(super) enum Source {
    Variances(MeanVarianceFit),
    History(History),
}

/// A span for each routing in each of the `cuts`, and for each interval the number of its own.
/// An interval that teaches nothing takes the nearest of its routing.
pub(super) fn fit_spans(
    training: &TrainingSeries,
    cuts: &[Range<usize>],
    source: &Source,
    deviations: Option<&[Vec<f64>]>,
) -> Result<(Vec<Span>, Vec<usize>), Error> {
    let (routings, rows) = (training.routings, training.series[0].loads.len());
    let (mut spans, mut span_of) = (Vec::new(), vec![0; training.series.len()]);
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
        let held: Vec<_> = (0..cuts.len()).filter(|&k| means[k].is_some()).collect();
        let span = |&k: &usize| {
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
            fit_span(training, support, &parts[k], &loads, source, deviations)
        };
        for (k, cut) in cuts.iter().enumerate() {
            let next = held.partition_point(|&other| other < k);
            let nearest = (next.saturating_sub(1)..held.len().min(next + 1))
                .min_by_key(|&place| held[place].abs_diff(k));
            own(cut)
                .into_iter()
                .for_each(|interval| span_of[interval] = spans.len() + nearest.unwrap_or(0));
        }
        spans.extend(held.par_iter().map(span).collect::<Result<Vec<_>, _>>()?);
    }
    Ok((spans, span_of))
}

/// Fits the guess of `source` to the mean `loads` of `intervals`.
fn fit_span(
    training: &TrainingSeries,
    support: Support,
    intervals: &[usize],
    loads: &Readings,
    source: &Source,
    deviations: Option<Vec<f64>>,
) -> Result<Span, Error> {
    let (gravity, totals) = training.gravity(support, loads);
    let (mut guess, past_deviations) = match source {
        Source::Variances(law) => {
            (law.means(deviations.as_deref().unwrap_or(&gravity), &totals), None)
        }
        Source::History(history) => {
            let (guess, past_deviations) = history.guess(&totals, deviations.as_deref());
            (guess, Some(past_deviations))
        }
    };
    raise_to_floor(&mut guess, &gravity);
    let mut prior_term = PriorTerm::new(PriorMatrix::new(support, Shape::Given(&guess)));
    prior_term.prior.scale_to(loads, &mut Sweeper::new(prior_term.prior.operator()));
    prior_term.mobility = past_deviations
        .as_ref()
        .map(|past_deviations| mobility(past_deviations, &guess, HISTORY_MOBILITY));
    let nodes = support.network.nodes();
    let prior_term = prior_term.bounded(training.options.measured.mean(intervals, nodes));
    let solution = prior_term.solve_noisy(
        loads,
        training.mean_noise(intervals.len()),
        &training.settings(),
    )?;

    let mut means = vec![0.0; guess.len()];
    prior_term.read(&solution, 0, &mut means);
    raise_to_floor(&mut means, &gravity);
    let misfit = divergence(&means, &prior_term.prior, prior_term.prior.operator());
    let mobility = match &deviations {
        Some(own) => {
            Some(mobility(own, &means, training.options.learning.mobility * training.confidence()))
        }
        None => prior_term.mobility,
    };
    Ok(Span { totals: Totals::of(&means), means: means.into(), mobility, misfit })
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

fn raise_to_floor(matrix: &mut [f64], gravity: &[f64]) {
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
