//! The dual function of the side constraints.

use tm_core::ColumnValues;
use tm_core::vector::{add_scaled, assign_scaled, dot, norm};
use tm_methods::{Cut, CutOracle};

use crate::error::Error;
use crate::oracle::DualValue;
use crate::problem::{Model, PrimalValues, Problem, tilt};
use crate::proof::Certificate;
use crate::run::{Settings, Solution};
use crate::solvers::MethodInfo;

/// The inner solves are this much more accurate than the answer has to be.
const INNER_SHARE: f64 = 1e-3;
/// A prior times exp of more than this could leave the range of numbers.
const STEEPEST_TILT: f64 = 200.0;

/// φ(ν) = min over x of f(x) + λ Σ ν_k (⟨c_k, x⟩ − d_k)/‖c_k‖∞.
///
/// The term ⟨t, x⟩ that the multipliers add to g gives the same model with another prior or other
/// weights, so any method can find φ.
pub(super) struct Lagrangian<'a> {
    pub(super) problem: &'a Problem<'a>,
    method: &'a MethodInfo,
    lambda: f64,
    settings: Settings,
    /// The prior, or the LASSO's weights.
    base: Vec<f64>,
    /// ‖c_k‖∞.
    scales: Vec<f64>,
    radius: f64,
    /// The feasible points of this stage.
    visits: Vec<Evaluation>,
    /// The point with the highest proved value: ν, that value, and the solve there.
    best: Option<(Vec<f64>, f64, Solution)>,
    pub(super) passes: u64,
}

struct Evaluation {
    point: Vec<f64>,
    facts: PrimalValues,
    /// Each constraint's excess, and the size of its terms.
    excesses: Vec<(f64, f64)>,
}

impl<'a> Lagrangian<'a> {
    /// Also visits ν = 0.
    pub(super) fn new(
        method: &'a MethodInfo,
        problem: &'a Problem<'a>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most, v| v.abs().max(most));
        let base = tilt::base(problem);
        let mut settings = settings.clone();
        settings.tolerance = (INNER_SHARE * settings.tolerance).max(1e-12);
        (settings.observer, settings.limits) = (None, settings.inner_limits());
        settings.relative_to_start = false;
        let mut new = Self {
            problem,
            method,
            lambda: problem.lambda.unwrap_or(1.0),
            settings,
            radius: largest(&base),
            base,
            scales: problem.side.iter().map(|side| largest(&side.coefficients)).collect(),
            visits: Vec::new(),
            best: None,
            passes: 0,
        };
        let x = new.visit(&vec![0.0; problem.side.len()])?;
        // A multiplier has the unit of g's gradient.
        new.radius = match problem.model {
            Model::Ridge(_) => new.radius.max(largest(&x)),
            Model::Lasso(_) => new.radius,
            _ => 1.0,
        };
        new.radius = if new.radius.is_normal() { 0.25 * new.radius } else { 0.25 };
        Ok(new)
    }

    /// Forgets the visits, and returns the radius of the next ball.
    pub(super) fn begin_stage(&mut self, growth: f64) -> f64 {
        self.visits.clear();
        self.radius *= growth;
        self.radius
    }

    /// t = Σ ν_k c_k/‖c_k‖∞.
    fn tilt(&self, point: &[f64]) -> Vec<f64> {
        let mut tilt = vec![0.0; self.base.len()];
        for ((nu, side), scale) in point.iter().zip(self.problem.side).zip(&self.scales) {
            add_scaled(&mut tilt, nu / scale, &side.coefficients);
        }
        tilt
    }

    /// A column whose tilt leaves the model's range, with the sign of the excess.
    fn out_of_range(&self, tilt: &[f64]) -> Option<(usize, f64)> {
        let outside = |(t, base): (&f64, &f64)| match self.problem.model {
            Model::Ridge(_) => false,
            Model::Lasso(_) => base + t <= 1e-9 * base,
            _ => t.abs() > STEEPEST_TILT,
        };
        tilt.iter().zip(&self.base).position(outside).map(|j| (j, tilt[j].signum()))
    }

    fn solve_at(&mut self, point: &[f64]) -> Result<(Solution, Vec<f64>), Error> {
        let mut data = self.tilt(point);
        let inner = tilt::tilted(self.problem, &self.base, &mut data);
        let solution = self.method.solve(&inner, &self.settings)?;
        let x = solution.x(inner.operator, inner.model).to_dense();
        self.passes += solution.passes + 1;
        Ok((solution, x))
    }

    fn visit(&mut self, point: &[f64]) -> Result<Vec<f64>, Error> {
        let (solution, x) = self.solve_at(point)?;
        let facts = PrimalValues::of(self.problem, &x);
        let excesses: Vec<_> = self.problem.side.iter().map(|side| side.excess(&x)).collect();
        let mut value = facts.discrepancy(self.problem) + self.lambda * facts.penalty;
        let mut magnitude = value.abs() + solution.certificate.objective.abs();
        for ((nu, (excess, size)), scale) in point.iter().zip(&excesses).zip(&self.scales) {
            value += self.lambda * nu * excess / scale;
            magnitude += self.lambda * nu.abs() * size / scale;
        }
        value -= solution.certificate.gap + 16.0 * f64::EPSILON * magnitude;
        if self.best.as_ref().is_none_or(|best| value > best.1) {
            self.best = Some((point.to_vec(), value, solution));
        }
        self.visits.push(Evaluation { point: point.to_vec(), facts, excesses });
        Ok(x)
    }

    /// The x of a visit of this stage.
    pub(super) fn revisit(&mut self, visit: usize) -> Result<Vec<f64>, Error> {
        Ok(self.solve_at(&self.visits[visit].point.clone())?.1)
    }

    /// A certificate for the weighted mean of the visits' x, by convexity and without forming it.
    pub(super) fn predict(&self, weights: &[f64]) -> Certificate {
        let weighed = || weights.iter().zip(&self.visits);
        let mut mean =
            PrimalValues { product: vec![0.0; self.problem.rhs.len()], ..Default::default() };
        for (weight, Evaluation { facts, .. }) in weighed() {
            add_scaled(&mut mean.product, *weight, &facts.product);
            mean.penalty += weight * facts.penalty;
            mean.size += weight * facts.size;
        }
        let violations = self.problem.side.iter().enumerate().map(|(k, side)| {
            side.violation(weighed().fold((0.0, 0.0), |(excess, size), (weight, visit)| {
                (excess + weight * visit.excesses[k].0, size + weight * visit.excesses[k].1)
            }))
        });
        let relative_violation = violations.fold(0.0, f64::max);
        Certificate {
            relative_violation,
            ..Certificate::new(self.problem, &mean, self.dual_value())
        }
    }

    pub(super) fn dual_value(&self) -> DualValue {
        let value = self.best.as_ref().map_or(f64::INFINITY, |best| -best.1 / self.lambda);
        DualValue { value, rounding: 0.0 }
    }

    pub(super) fn best_point(&self) -> &[f64] {
        self.best.as_ref().map_or(&[], |best| &best.0)
    }

    /// The best multipliers, in the unit of the objective.
    pub(super) fn multipliers(&self) -> Vec<f64> {
        self.best_point()
            .iter()
            .zip(&self.scales)
            .map(|(nu, scale)| self.lambda * nu / scale)
            .collect()
    }

    pub(super) fn into_best(self) -> Solution {
        self.best.expect("the constructor visits a point").2
    }
}

impl CutOracle for &mut Lagrangian<'_> {
    fn cut(&mut self, point: &[f64], normal: &mut [f64]) -> Cut {
        let side = self.problem.side;
        normal.fill(0.0);
        if let Some(k) = (0..point.len()).find(|&k| point[k] < 0.0 && !side[k].is_equation) {
            normal[k] = -1.0;
        } else if dot(point, point) > self.radius * self.radius {
            assign_scaled(normal, norm(point).recip(), point);
        } else if let Some((j, sign)) = self.out_of_range(&self.tilt(point)) {
            for ((normal, side), scale) in normal.iter_mut().zip(side).zip(&self.scales) {
                *normal = sign * side.coefficients[j] / scale;
            }
        } else if self.visit(point).is_ok()
            && let Some(visit) = self.visits.last()
        {
            for ((normal, (excess, _)), scale) in
                normal.iter_mut().zip(&visit.excesses).zip(&self.scales)
            {
                *normal = -excess / scale;
            }
            return Cut::Productive;
        }
        // A solve that is refused here, but was not at 0, leaves a normal of zero and ends the stage.
        Cut::Separating
    }
}
