//! Whether a direction is a Farkas ray, and how to make it one.

use tm_core::{Exponent, Sweeper, vector};
use tm_prox::Norm;

use super::precise::is_receding;
use crate::oracle::largest_pull;
use crate::problem::{Goal, Problem};

/// A proof must hold by this share of its terms, which is far more than rounding can add.
const MARGIN: f64 = 1e-12;

/// A ray d has ⟨b, d⟩ above ⟨Aᵀd, x⟩ for every x in g's domain. So Aᵀd ≤ 0 in every column that can
/// grow without end, and what the other columns, a total or an allowed residual can add is taken
/// off ⟨b, d⟩.
pub(crate) struct RayChecker<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) sweeper: Sweeper<'a>,
}

impl<'a> RayChecker<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, sweeper: Sweeper::new(problem.operator) }
    }

    pub(crate) fn accepts(&mut self, ray: &[f64]) -> bool {
        self.has_gain(ray)
            && (self.problem.model.total().is_some() || self.excess(ray, None) <= 0.0)
    }

    /// The same with Aᵀd in 32 digits.
    pub(crate) fn accepts_precisely(&mut self, ray: &[f64]) -> bool {
        self.has_gain(ray)
            && (self.problem.model.total().is_some() || is_receding(self.problem, ray))
    }

    fn has_gain(&mut self, ray: &[f64]) -> bool {
        let problem = self.problem;
        let fits = |(row, &d): (usize, &f64)| {
            d == 0.0 || (problem.weight(row) > 0.0 && (d < 0.0 || problem.goal != Goal::AtMost))
        };
        ray.iter().enumerate().all(fits) && self.gain(ray) > 0.0
    }

    /// The ray along a dual point that is accurate to its last digits, if there is one.
    pub(crate) fn precise_ray(&mut self, y: &[f64]) -> Option<Vec<f64>> {
        // A power of two changes no digit.
        let unit = Norm::LARGEST.of(y.iter().copied()).log2().ceil().exp2();
        let mut ray: Vec<f64> = y.iter().map(|y| y / unit).collect();
        self.problem.goal.restrict_dual(&mut ray);
        if !unit.is_normal() {
            None
        } else if self.accepts_precisely(&ray) {
            Some(ray)
        } else {
            self.repair(ray, &self.problem.measured())
        }
    }

    /// Lowers the `open` rows of `ray` by the least constant that makes Aᵀd ≤ 0, and keeps the
    /// result if it is a proof. `open` holds ones and zeros.
    pub(crate) fn repair(&mut self, mut ray: Vec<f64>, open: &[f64]) -> Option<Vec<f64>> {
        if self.problem.model.total().is_none() {
            if self.gain(&ray) <= 0.0 {
                return None;
            }
            let excess = self.excess(&ray, Some(open));
            if excess.is_infinite() {
                // Negative entries of A leave no safe way down.
                return self.rounded(&ray);
            } else if excess > 0.0 {
                vector::add_scaled(&mut ray, -(excess + 0.01 * MARGIN), open);
            }
        }
        self.accepts(&ray).then_some(ray)
    }

    /// A proof in small whole numbers, if one lies near `ray`.
    pub(crate) fn rounded(&mut self, ray: &[f64]) -> Option<Vec<f64>> {
        let open = |d: &f64| *d > Exponent::CLOSED;
        let largest = ray.iter().copied().filter(open).map(f64::abs).fold(0.0, f64::max);
        [1.0, 2.0, 12.0].into_iter().find_map(|levels| {
            // Adding zero turns −0 into 0.
            let whole = |d: &f64| if open(d) { (levels * d / largest).round() + 0.0 } else { *d };
            let trial: Vec<f64> = ray.iter().map(whole).collect();
            self.accepts(&trial).then_some(trial)
        })
    }

    /// ⟨b, d⟩ less all that can be set against it.
    fn gain(&mut self, ray: &[f64]) -> f64 {
        let (problem, regularizer) = (self.problem, self.problem.model.regularizer());
        let mut terms: f64 = ray.iter().zip(problem.rhs).map(|(d, b)| (d * b).abs()).sum();
        let reach = if let Some(total) = problem.model.total() {
            // On a simplex ⟨Aᵀd, x⟩ is at most R·max Aᵀd, whatever its sign.
            let most = largest_pull(regularizer, &mut self.sweeper, ray);
            terms += total.bound() * ray.iter().copied().fold(1.0, f64::max);
            (total.bound() * most).max(if total.nearest(0.0) == 0.0 { 0.0 } else { f64::MIN })
        } else if problem.is_bounded() {
            self.sweeper.sweep(None, |block| {
                block.gather(ray);
                [regularizer.reach(block.start(), block.values)]
            })[0]
        } else {
            0.0
        };
        vector::dot(ray, problem.rhs) - reach - problem.goal.support(ray) - MARGIN * terms
    }

    /// The largest Aᵀd of a column that can grow, over Aᵀ`open` if that is given; or 0.
    fn excess(&mut self, ray: &[f64], open: Option<&[f64]>) -> f64 {
        let regularizer = self.problem.model.regularizer();
        self.sweeper.sweep_max(|block| {
            block.gather(ray);
            regularizer.mask(block.start(), block.values, block.spare);
            std::mem::swap(&mut block.values, &mut block.spare);
            match open {
                Some(open) => block.gather(open),
                None => block.values.fill(1.0),
            }
            let excess = |(&z, &count): (&f64, &f64)| match (z <= 0.0, count > 0.0) {
                (true, _) => 0.0,
                (false, true) if z.is_finite() => z / count,
                _ => f64::INFINITY,
            };
            block.spare.iter().zip(&*block.values).map(excess).fold(0.0, f64::max)
        })
    }
}

/// Whether the contradiction that `ray` proves is beyond the relative `tolerance` of each row. One that is
/// not, as between loads that were rounded, may still leave an optimal point.
pub(crate) fn is_decisive(problem: &Problem, ray: &[f64], tolerance: f64) -> bool {
    let terms = ray.iter().zip(problem.rhs).map(|(d, b)| (d * b).abs()).sum::<f64>();
    RayChecker::new(problem).gain(ray) > tolerance * terms
}
