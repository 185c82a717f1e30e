//! How a demand's mean follows its variance, as far as the loads bear that out.

use rayon::prelude::*;
use tm_core::vector;

use super::RoutingMean;
use super::load_errors::LoadErrors;
use super::span::raise_to_floor;
use super::training::TrainingSeries;
use super::tuning::mean_variance::{
    BLIND_POWER, IDLE_SYMMETRY, LEAST_FREEDOM, MOST_POWER, PARAMETERS, SLOPE_MARGIN, SLOPES,
};
use crate::Error;
use crate::estimate::prior::Totals;

/// mean(s, t) ∝ a(s) · b(t) · (deviation(s, t)^(1 − symmetry/2) · deviation(t, s)^(symmetry/2))^power.
///
/// A power of 0 is the gravity model.
#[derive(Clone, Copy)]
pub(super) struct MeanVarianceFit {
    pub(super) power: f64,
    /// From 0 to 1, how alike the two directions of a pair are.
    pub(super) symmetry: f64,
}

impl MeanVarianceFit {
    /// The law whose matrix misses the mean loads of some routings least, with its power cut back as
    /// far as it leaves gravity's misfit unexplained, and on a short series.
    pub(super) fn fit(
        training: &TrainingSeries,
        deviations: &[f64],
        means: &[RoutingMean],
    ) -> Result<Self, Error> {
        let weight_of_totals = means[0].totals.slope_weight(deviations);
        training.report("means", 0, 1);
        let mut errors = Vec::new();
        for mean in means.iter().filter(|_| training.freedom >= LEAST_FREEDOM) {
            let guess = Self { power: 0.5 * MOST_POWER, symmetry: 0.0 }.under(mean, deviations);
            errors.extend(LoadErrors::new(training, mean, guess)?.map(|own| (mean, own)));
        }
        if errors.is_empty() {
            return Ok(Self::blind(training, weight_of_totals));
        }
        let all: usize = errors.iter().map(|(mean, _)| mean.intervals.len()).sum();
        // In logarithms, since gravity may miss by orders of magnitude more than the best law.
        let log_misfit = |power, symmetry| {
            let term = |(mean, own): &(&RoutingMean, LoadErrors)| {
                let distance = own.distance(&Self { power, symmetry }.under(mean, deviations));
                distance.max(f64::MIN_POSITIVE).ln() * mean.intervals.len() as f64 / all as f64
            };
            training.count_passes(errors.len() as u64);
            errors.iter().take_while(|_| !training.is_cut_off()).map(term).sum::<f64>()
        };
        let best = |symmetry| {
            let (power, least) = minimize(|power| log_misfit(power, symmetry), MOST_POWER);
            (power, least.exp())
        };
        let ((mut power, mut least), mut symmetry) = (best(0.0), 0.0);
        let half = (training.freedom > PARAMETERS).then(|| best(0.5));
        if let Some(half) = half.filter(|half| half.1 < least) {
            let whole = best(1.0);
            symmetry = likeliest_symmetry([least, half.1, whole.1]);
            let (from, to) = if symmetry < 0.5 { ((power, least), half) } else { (whole, half) };
            let share = 1.0 - (2.0 * symmetry - 1.0).abs();
            (power, least) = (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1));
        }
        Ok(Self { power, symmetry }.cut_back(
            training,
            least / log_misfit(0.0, 0.0).exp(),
            weight_of_totals,
        ))
    }

    /// The law where the loads hold nothing beyond the node totals.
    pub(super) fn blind(training: &TrainingSeries, weight_of_totals: f64) -> Self {
        Self { power: weight_of_totals * BLIND_POWER * training.confidence(), symmetry: 0.0 }
    }

    /// As much of the best law as is borne out, where it leaves this share of gravity's misfit.
    pub(super) fn cut_back(
        self,
        training: &TrainingSeries,
        left: f64,
        weight_of_totals: f64,
    ) -> Self {
        let (Self { power, symmetry }, freedom) = (self, training.freedom);
        // The adjusted R², which with few loads gives way to what the totals say.
        let spare = (freedom - PARAMETERS).max(0.0);
        let explained = (spare * (1.0 - (left * freedom / spare).min(1.0))
            + (freedom - spare) * weight_of_totals)
            / freedom;
        tracing::debug!(power, symmetry, explained, "fitted the law");
        let shrinkage = weight_of_totals * explained.powf(training.options.learning.doubt)
            + (1.0 - weight_of_totals) * explained.powi(2);
        Self { power: shrinkage * power * training.confidence(), symmetry }
    }

    /// The means under one routing, which has no demands at a node that is down.
    pub(super) fn under(self, mean: &RoutingMean, deviations: &[f64]) -> Vec<f64> {
        let both = deviations.iter().zip(&mean.gravity);
        let active: Vec<_> = both.map(|(own, usual)| own * f64::from(*usual > 0.0)).collect();
        let mut means = self.means(&active, &mean.totals);
        raise_to_floor(&mut means, &mean.gravity);
        means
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
    pub(super) fn slope_weight(&self, deviations: &[f64]) -> f64 {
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

/// Where on `[0, end]` a function with one valley is least, and about how low it is there: the
/// vertex of the parabola through the best three of a few golden-section points.
pub(super) fn minimize(function: impl Fn(f64) -> f64, end: f64) -> (f64, f64) {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let point = |at| (at, function(at));
    let (mut left, mut best, mut right) = (point(0.0), point(GOLDEN * end), point(end));
    for _ in 0..3 {
        let far = if right.0 - best.0 > best.0 - left.0 { right } else { left };
        let mut next = point(best.0 + GOLDEN * (far.0 - best.0));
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
    if bend > 0.0 { (at, value) } else { lowest }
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
            let (at, _) = minimize(|x: f64| (x - valley).cosh(), 2.0);
            assert!((at - expected).abs() < 0.02, "{at} for {valley}");
        }
    }
}
