//! Mehrotra's predictor and corrector along the central path.

use tm_methods::{Method, Step};

use super::newton::NewtonSystem;
use super::program::Program;
use super::sparse::SparseLines;
use super::sparse_factor::Pattern;
use crate::proof::DoubleDouble;

/// A step stops short of the boundary by this share of the way.
const MARGIN: f64 = 0.01;
/// The first μ over the largest term of the objective. A start that is too large costs a few
/// steps, and one that is too small costs many.
const HEADROOM: f64 = 1e4;

/// One bound of a variable, with its multiplier s. On the central path distance·s = μ.
#[derive(Clone, Copy)]
struct Bound {
    variable: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    sign: f64,
    distance: DoubleDouble,
    multiplier: DoubleDouble,
}

struct Direction {
    point: Vec<DoubleDouble>,
    dual: Vec<DoubleDouble>,
    multipliers: Vec<DoubleDouble>,
    /// The step at which it meets a bound.
    longest: f64,
}

/// An infeasible primal-dual interior-point method (Mehrotra 1992), in 32 digits.
///
/// A step linearises ∇f(v) = Mᵀy + s, Mv + softness·y = rhs and distance·s = σμ, and costs one
/// factorisation. Some tens of steps do, whatever the scales of rows, columns and λ.
pub(super) struct CentralPath<'a> {
    pub(super) program: Program<'a>,
    /// v and y.
    pub(super) point: Vec<DoubleDouble>,
    pub(super) dual: Vec<DoubleDouble>,
    /// The lower bounds in the order of the variables, and then the upper ones.
    bounds: Vec<Bound>,
    /// For each variable, whether the last step took it toward zero faster than its multiplier.
    pub(super) vanishing: Vec<bool>,
    /// That of a sparse factor; `None` for a dense one.
    pattern: Option<Pattern>,
    is_precise: bool,
}

impl<'a> CentralPath<'a> {
    pub(super) fn new(mut program: Program<'a>, pattern: Option<Pattern>) -> Self {
        let point: Vec<DoubleDouble> = program.variables.iter().map(|v| v.start.into()).collect();
        let dual = vec![DoubleDouble::ZERO; program.rhs.len()];
        let (gradient, hessian) = program.linearize(&point, &dual);
        let columns = point.iter().zip(gradient).zip(hessian);
        let costs =
            columns.map(|((v, slope), second)| v.high * (slope.high.abs() + second * v.high));
        let misses = row_residuals(&program, &point, &dual);
        let losses = misses.iter().zip(&program.softness).filter(|(_, v)| **v > 0.0);
        let largest = costs.chain(losses.map(|(r, v)| r.high * r.high / v)).fold(0.0, f64::max);
        let mu = HEADROOM * if largest.is_normal() { largest } else { 1.0 };

        let bound = |variable, sign, distance: f64| Bound {
            variable,
            sign,
            distance: distance.into(),
            multiplier: (mu / distance).into(),
        };
        let variables = || program.variables.iter().enumerate();
        let upper = variables().filter(|(_, v)| v.upper.is_finite());
        let bounds = variables()
            .map(|(k, v)| bound(k, 1.0, v.start))
            .chain(upper.map(|(k, v)| bound(k, -1.0, v.upper - v.start)))
            .collect();
        Self {
            vanishing: vec![false; point.len()],
            program,
            point,
            dual,
            bounds,
            pattern,
            is_precise: false,
        }
    }

    /// Σ distance·s, which is the gap once the equations hold.
    pub(super) fn complementarity(&self) -> f64 {
        self.bounds.iter().map(|bound| bound.distance.high * bound.multiplier.high).sum()
    }

    fn find_direction(&mut self) -> Direction {
        let (gradient, hessian) = self.program.linearize(&self.point, &self.dual);
        let mut hessian: Vec<DoubleDouble> = hessian.into_iter().map(Into::into).collect();
        for bound in &self.bounds {
            hessian[bound.variable] += bound.multiplier / bound.distance;
        }
        let mut descent = self.program.columns.dots(&self.dual);
        descent.iter_mut().zip(gradient).for_each(|(pull, slope)| *pull -= slope);
        let misses = row_residuals(&self.program, &self.point, &self.dual);
        let mut rows = SparseLines::default();
        let mut system = NewtonSystem::new(
            &self.program,
            &hessian,
            &mut rows,
            self.pattern.as_ref(),
            self.is_precise,
        );

        // The direction that aims each distance·s at its target.
        let mut toward = |targets: &[f64]| {
            let mut h = descent.clone();
            for (bound, &target) in self.bounds.iter().zip(targets) {
                h[bound.variable] += DoubleDouble::from(bound.sign * target) / bound.distance;
            }
            let [point, dual] = system.solve(&h, &misses);
            let mut steepest = 0.0_f64;
            let change = |(bound, &target): (&Bound, &f64)| {
                let moved = point[bound.variable] * bound.sign;
                let change =
                    (-bound.multiplier * moved + target) / bound.distance - bound.multiplier;
                steepest = steepest.max(-moved.high / bound.distance.high);
                steepest = steepest.max(-change.high / bound.multiplier.high);
                change
            };
            let multipliers = self.bounds.iter().zip(targets).map(change).collect();
            Direction { point, dual, multipliers, longest: steepest.recip() }
        };
        let count = self.bounds.len();
        let mu = self.complementarity() / count as f64;
        let predictor = toward(&vec![0.0; count]);
        let centring = (1.0 - predictor.longest.min(1.0)).powi(2).max(1e-3);
        let second_order = |(bound, change): (&Bound, &DoubleDouble)| {
            centring * mu - bound.sign * predictor.point[bound.variable].high * change.high
        };
        let targets: Vec<_> =
            self.bounds.iter().zip(&predictor.multipliers).map(second_order).collect();
        let mut direction = toward(&targets);
        if direction.longest < 0.5 || predictor.longest < 0.1 {
            // A short predictor says little of the second order.
            let plain = toward(&vec![centring.clamp(0.1, 0.5) * mu; count]);
            if plain.longest > direction.longest || predictor.longest < 0.1 {
                direction = plain;
            }
        }
        self.is_precise = system.is_precise();
        direction
    }
}

/// rhs − Mv − softness·y.
fn row_residuals(
    program: &Program,
    point: &[DoubleDouble],
    dual: &[DoubleDouble],
) -> Vec<DoubleDouble> {
    let rows = program.rhs.iter().zip(dual).zip(&program.softness);
    let mut residuals: Vec<_> = rows.map(|((&b, &y), &softness)| b - y * softness).collect();
    program.columns.add_to(point.iter().map(|&v| -v), &mut residuals);
    residuals
}

impl Method for CentralPath<'_> {
    fn step(&mut self) -> Step {
        let Direction { point, dual, multipliers, longest } = self.find_direction();
        let step = ((1.0 - MARGIN) * longest).min(1.0);
        let mut changes = point.iter().chain(&dual).chain(&multipliers);
        if step < 1e-14 || !changes.all(|change| change.high.abs() < 1e140) {
            return Step::Stalled;
        }
        for (bound, change) in self.bounds.iter_mut().zip(multipliers) {
            let moved = point[bound.variable] * bound.sign;
            if bound.sign > 0.0 {
                let shares =
                    (moved.high / bound.distance.high, change.high / bound.multiplier.high);
                self.vanishing[bound.variable] = shares.0 < shares.1 - 0.5;
            }
            bound.distance += moved * step;
            bound.multiplier += change * step;
        }
        self.point.iter_mut().zip(point).for_each(|(v, change)| *v += change * step);
        self.dual.iter_mut().zip(dual).for_each(|(y, change)| *y += change * step);
        Step::Moved
    }
}
