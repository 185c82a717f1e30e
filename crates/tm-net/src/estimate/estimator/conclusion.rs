//! From an interval's solve to its estimate, by way of a best fit if its loads contradict each other.

use tm_dual::{Solution, Status};

use super::inputs::{ASSUMED_NOISE, Inputs};
use super::window::Window;
use crate::Error;
use crate::estimate::fit::{Fit, for_best_fit};
use crate::estimate::{Estimate, LoadFit, Prior};
use crate::measure::{Noise, Readings};

/// The exact fit or else the best.
struct Outcome {
    solution: Solution,
    /// What rules out an exact fit, where a solve has proved that.
    ray: Option<Vec<f64>>,
    contradictory: bool,
}

/// `first` is the solution of `fit`, or `None` if it is plain that there is none.
pub(super) fn conclude<'a>(
    (inputs, window): (&Inputs<'a>, &Window),
    interval: usize,
    fit: Fit<'a>,
    first: Option<Solution>,
) -> Result<Estimate<'a>, Error> {
    let mut outcome = best_fit(inputs, &fit, first)?;
    let mut omitted = Vec::new();
    if matches!(inputs.options.prior, Prior::Given(_)) {
        outcome = without_omitted_rows(inputs, interval, &fit, outcome)?;
        if let Some(ray) = &outcome.ray {
            omitted = fit.prior_term.omitted_pairs(&fit.readings, ray)?;
        }
    }
    let Outcome { mut solution, ray, contradictory } = outcome;
    let known = if inputs.noise > 0.0 { Some(inputs.noise) } else { inputs.audit.noise() };
    let load_fit = LoadFit::new(&fit.readings, &solution.product, known);
    let gains = inputs.timeline.and_then(|timeline| timeline.gains(interval)).unwrap_or_default();
    solution.product.iter_mut().zip(gains).for_each(|(load, gain)| *load *= gain);
    Ok(Estimate {
        prior_term: fit.prior_term,
        solution,
        contradictory,
        conflicting: ray.as_deref().map_or_else(Vec::new, tm_dual::conflicting_rows),
        omitted,
        fit: load_fit,
        uncertainty: window.uncertainty(inputs, interval, &fit.readings),
    })
}

fn best_fit(inputs: &Inputs, fit: &Fit, first: Option<Solution>) -> Result<Outcome, Error> {
    let exact = match first {
        Some(solution) if solution.status != Status::Infeasible => {
            return Ok(Outcome { solution, ray: None, contradictory: false });
        }
        exact => exact,
    };
    let ray = exact.as_ref().and_then(|exact| exact.ray.clone());
    let proved = ray.as_ref().map_or(0.0, |ray| noise_to_explain(ray, &fit.readings));
    // A level that was measured stands, unless the contradiction is far beyond it.
    let shown = inputs.audit.noise().filter(|&shown| shown > 0.0);
    let noise = shown.map_or(ASSUMED_NOISE.max(proved), |shown| shown.max(proved / 6.0));
    let mut best =
        fit.prior_term.solve_noisy(&fit.readings, noise, &for_best_fit(&inputs.options.solver))?;
    best.iterations += exact.as_ref().map_or(0, |exact| exact.iterations);
    best.passes += exact.as_ref().map_or(fit.passes, |exact| exact.passes);
    if inputs.options.noise != Noise::Auto {
        (best.status, best.ray) = (Status::Infeasible, ray.clone());
    }
    Ok(Outcome { solution: best, ray, contradictory: true })
}

/// Fits again without the loads that no demand of the prior can give, which would only distort the
/// fit of the others.
fn without_omitted_rows(
    inputs: &Inputs,
    interval: usize,
    fit: &Fit,
    outcome: Outcome,
) -> Result<Outcome, Error> {
    let rows = fit.prior_term.omitted_rows(&fit.readings, &outcome.solution.product);
    if rows.is_empty() || inputs.options.lambda.is_some() {
        return Ok(outcome);
    }
    let (mut rest, mut proof) = (fit.readings.clone(), vec![0.0; fit.readings.loads.len()]);
    for row in rows {
        (rest.loads[row], rest.present[row], proof[row]) = (0.0, 0.0, 1.0);
    }
    let fit = inputs.fit(interval, fit.prior_term.clone(), rest);
    let first = (!fit.is_plainly_infeasible()).then(|| fit.solve(&inputs.settings(interval)));
    let mut solution = best_fit(inputs, &fit, first.transpose()?)?.solution;
    if outcome.solution.status == Status::Infeasible {
        (solution.status, solution.ray) = (Status::Infeasible, Some(proof.clone()));
    }
    Ok(Outcome { solution, ray: Some(proof), contradictory: true })
}

/// The relative error of each counter at which the contradiction that `ray` proves is one
/// standard deviation. With less, the best fit would be forced against the loads.
fn noise_to_explain(ray: &[f64], readings: &Readings) -> f64 {
    let terms = || ray.iter().zip(&readings.loads).map(|(factor, load)| factor * load);
    (terms().sum::<f64>() / terms().map(|term| term * term).sum::<f64>().sqrt()).min(1.0)
}
