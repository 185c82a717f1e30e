//! How a demand's mean follows its variance, as far as the loads bear that out.

use std::cell::Cell;

use rayon::prelude::*;
use tm_core::vector;

use super::training::TrainingSeries;
use super::tuning::mean_variance::{
    BLIND_POWER, FITS, IDLE_SYMMETRY, MOST_POWER, PARAMETERS, SLOPE_MARGIN, SLOPES,
};
use crate::Error;
use crate::estimate::fit::{Fit, PriorTerm};
use crate::estimate::prior::{PriorMatrix, Shape, Support, Totals};
use crate::measure::Readings;

/// mean(s, t) ∝ a(s) · b(t) · (deviation(s, t)^(1 − symmetry/2) · deviation(t, s)^(symmetry/2))^power.
///
/// A power of 0 is the gravity model.
#[derive(Clone, Copy)]
pub(super) struct MeanVarianceFit {
    pub(super) power: f64,
    /// From 0 to 1, how alike the two directions of a pair are.
    pub(super) symmetry: f64,
}

/// The mean loads of a series, and what is needed to fit a law to them.
pub(super) struct MeanLoads<'a> {
    pub(super) support: Support<'a>,
    pub(super) mean: &'a Readings,
    pub(super) totals: &'a Totals,
    pub(super) weights: &'a [f64],
}

impl MeanVarianceFit {
    /// The law whose matrix must be bent least to give the mean loads, with its power cut back
    /// as far as it leaves gravity's misfit unexplained.
    pub(super) fn fit(
        training: &TrainingSeries,
        deviations: &[f64],
        loads: &MeanLoads,
    ) -> Result<Self, Error> {
        let MeanLoads { support, mean, totals, weights } = *loads;
        let (freedom, r2_power) = (training.freedom, training.options.learning.doubt);
        let weight_of_totals = totals.slope_weight(deviations);
        if freedom < 0.5 {
            return Ok(Self { power: weight_of_totals * BLIND_POWER, symmetry: 0.0 });
        }
        let fit = |power, symmetry| {
            let matrix = Self { power, symmetry }.means(deviations, totals);
            let prior_term = PriorTerm::new(PriorMatrix::new(support, Shape::Owned(matrix.into())));
            Fit::weighted(prior_term, mean.clone(), weights.to_vec())
        };
        let solver =
            training.solver(support, FITS, |k| fit(MOST_POWER * k as f64 / FITS as f64, 0.0))?;
        let done = Cell::new(0);
        let misfit = |power, symmetry| {
            training.report("means", done.replace(done.get() + 1), FITS);
            if training.is_cut_off() {
                return Ok(0.0);
            }
            Ok(training.solve(&solver, &[fit(power, symmetry)])?[0].certificate.objective)
        };
        let (mut power, mut least) = minimize(|power| misfit(power, 0.0), MOST_POWER)?;
        let (mut symmetry, mut explained) = (0.0, weight_of_totals);
        let spare = (freedom - PARAMETERS).max(0.0);
        if spare > 0.0 {
            let half = minimize(|power| misfit(power, 0.5), MOST_POWER)?;
            if half.1 < least {
                let whole = minimize(|power| misfit(power, 1.0), MOST_POWER)?;
                symmetry = likeliest_symmetry([least, half.1, whole.1]);
                let (from, to) =
                    if symmetry < 0.5 { ((power, least), half) } else { (whole, half) };
                let share = 1.0 - (2.0 * symmetry - 1.0).abs();
                (power, least) =
                    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
            }
            // The adjusted R², which with few loads gives way to what the totals say.
            let left = least / misfit(0.0, 0.0)? * freedom / spare;
            explained = (spare * (1.0 - left.min(1.0)) + PARAMETERS * weight_of_totals) / freedom;
        }
        let shrinkage = weight_of_totals * explained.powf(r2_power)
            + (1.0 - weight_of_totals) * explained.powi(2);
        Ok(Self { power: shrinkage * power, symmetry })
    }

    /// The means for these deviations, whose zeros stay, with the sums of `totals`.
    pub(super) fn means(self, deviations: &[f64], totals: &Totals) -> Vec<f64> {
        let n = totals.sources.len();
        let logs: Vec<_> = deviations.par_iter().with_min_len(4096).map(|d| d.ln()).collect();
        let exponent = |(pair, &own): (usize, &f64)| {
            let back = logs[pair % n * n + pair / n];
            match (own.is_finite(), back.is_finite()) {
                (true, true) => self.power * (own + 0.5 * self.symmetry * (back - own)),
                (true, false) => self.power * own,
                (false, _) => 0.0,
            }
        };
        let exponents: Vec<_> = logs.iter().enumerate().map(exponent).collect();
        let mut means: Vec<_> = deviations.iter().map(|&d| f64::from(d > 0.0)).collect();
        vector::scale_by_exp(&mut means, &exponents);
        totals.impose(&mut means);
        means
    }
}

impl Totals {
    /// From 0 to 1, how surely the nodes with more traffic are also those whose traffic varies more.
    fn slope_weight(&self, deviations: &[f64]) -> f64 {
        let squares: Vec<_> = deviations.iter().map(|deviation| deviation * deviation).collect();
        let variances = Self::of(&squares);
        let means = self.sources.iter().chain(&self.targets);
        let points = means.zip(variances.sources.iter().chain(&variances.targets));
        let (mut xs, mut ys): (Vec<_>, Vec<_>) = points
            .filter(|(mean, variance)| **mean > 0.0 && **variance > 0.0)
            .map(|(mean, variance)| (mean.ln(), 0.5 * variance.ln()))
            .unzip();
        let count = xs.len() as f64;
        for values in [&mut xs, &mut ys] {
            let mean = vector::sum(values) / count;
            values.iter_mut().for_each(|value| *value -= mean);
        }
        let spread = vector::dot(&xs, &xs);
        let slope = vector::dot(&xs, &ys) / spread;
        vector::add_scaled(&mut ys, -slope, &xs);
        let error = (vector::dot(&ys, &ys) / ((count - 2.0) * spread)).sqrt();
        let weight = (slope - SLOPE_MARGIN * error - SLOPES[0]) / (SLOPES[1] - SLOPES[0]);
        if weight.is_finite() { weight.clamp(0.0, 1.0) } else { 0.0 }
    }
}

/// The symmetry for the `misfits` at 0, ½ and 1, of which the second is below the first. It follows
/// them with no jump, so that a little noise cannot change the prior by much.
fn likeliest_symmetry([none, half, whole]: [f64; 3]) -> f64 {
    let bend = none - 2.0 * half + whole;
    let lowest = if bend > 0.0 { 0.25 + 0.5 * (none - half) / bend } else { 1.0 };
    ((lowest - IDLE_SYMMETRY) / (1.0 - IDLE_SYMMETRY)).clamp(0.0, 1.0)
}

/// Where on `[0, end]` a function ≥ 0 with one valley is least, and about how low it is there: the
/// vertex of the parabola through the best three of a few golden-section points.
fn minimize(function: impl Fn(f64) -> Result<f64, Error>, end: f64) -> Result<(f64, f64), Error> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let point = |at| Ok::<_, Error>((at, function(at)?));
    let (mut left, mut best, mut right) = (point(0.0)?, point(GOLDEN * end)?, point(end)?);
    for _ in 0..3 {
        let far = if right.0 - best.0 > best.0 - left.0 { right } else { left };
        let mut next = point(best.0 + GOLDEN * (far.0 - best.0))?;
        if next.1 < best.1 {
            std::mem::swap(&mut next, &mut best);
        }
        *(if next.0 < best.0 { &mut left } else { &mut right }) = next;
    }
    let slopes = [(best.1 - left.1) / (best.0 - left.0), (right.1 - best.1) / (right.0 - best.0)];
    let bend = (slopes[1] - slopes[0]) / (right.0 - left.0);
    let lowest = [left, right].into_iter().fold(best, |a, b| if b.1 < a.1 { b } else { a });
    let at = (0.5 * (left.0 + best.0 - slopes[0] / bend)).clamp(left.0, right.0);
    let value = left.1 + (at - left.0) * (slopes[0] + bend * (at - best.0));
    Ok(if bend > 0.0 { (at, value.max(0.0)) } else { lowest })
}

#[cfg(test)]
mod tests {
    use super::{likeliest_symmetry, minimize};

    #[test]
    fn the_symmetry_follows_the_misfits_with_no_jump() {
        let at = |valley: f64| likeliest_symmetry([0.0, 0.5, 1.0].map(|s| (s - valley).powi(2)));
        for (valley, expected) in [(0.25, 0.0), (0.28, 0.04), (0.625, 0.5), (1.0, 1.0), (3.0, 1.0)]
        {
            assert!((at(valley) - expected).abs() < 1e-9, "{valley}");
        }
    }

    #[test]
    fn the_search_finds_a_valley_inside_or_at_either_end() {
        for (valley, expected) in [(0.9, 0.9), (-1.0, 0.0), (3.0, 2.0)] {
            let (at, _) = minimize(|x: f64| Ok((x - valley).cosh()), 2.0).unwrap();
            assert!((at - expected).abs() < 0.02, "{at} for {valley}");
        }
    }
}
