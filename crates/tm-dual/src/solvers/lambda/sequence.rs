//! Regularised solves at one λ after another, each from the last, and what they prove of a projection.

use tm_core::{ColumnValues, vector};
use tm_methods::{Family, Outcome, Status, Trial};

use crate::error::Error;
use crate::problem::{Goal, ModelKind, Problem};
use crate::run::{Certifier, RaySearch, Settings, Solution};
use crate::solvers::{MethodInfo, Scale, fastest};

/// The solves are this much more accurate than the answer has to be.
const INNER_SHARE: f64 = 1e-2;

pub(super) struct LambdaSequence<'a> {
    problem: &'a Problem<'a>,
    tolerance: f64,
    inner: Settings,
    method: &'a MethodInfo,
    certifier: Certifier<'a>,
    rays: RaySearch<'a>,
    /// A weight of 1 for each row that is measured.
    measured: Vec<f64>,
    /// ε, less a margin for rounding; or for Ax = b the residual that may remain.
    bound: f64,
    /// The last solve's x and y.
    x: Vec<f64>,
    y: Option<Vec<f64>>,
    /// There: the objective, the size of x, and that plus the terms which cancel in the dual.
    objective: f64,
    size: f64,
    terms: f64,
    /// The solves nearest to ε from within and from without.
    nearest: [Option<Point>; 2],
    lambda: Option<f64>,
    passes: u64,
    failure: Option<Error>,
}

struct Point {
    lambda: f64,
    residual: f64,
    x: Vec<f64>,
}

impl<'a> LambdaSequence<'a> {
    /// `method` makes the solves.
    pub(super) fn new(
        method: &'a MethodInfo,
        problem: &'a Problem<'a>,
        settings: &'a Settings,
    ) -> Self {
        let certifier = Certifier::new(problem, settings);
        let first = certifier.certificate();
        let mut rhs = problem.rhs.to_vec();
        problem.clear_unmeasured(&mut rhs);
        let bound = match problem.goal {
            Goal::Within(bound) => bound - (1e-14 * vector::norm(&rhs)).min(0.5 * bound),
            _ => settings.tolerance * first.residual_unit,
        };
        let mut inner =
            Settings { observer: None, limits: settings.inner_limits(), ..settings.clone() };
        (inner.relative_to_start, inner.residual_tolerance) = (false, None);
        let size = problem.size_of(&certifier.x);
        Self {
            problem,
            tolerance: settings.tolerance,
            method,
            inner,
            x: certifier.x.clone(),
            certifier,
            rays: RaySearch::new(problem, settings),
            measured: problem.measured(),
            bound,
            y: None,
            objective: 0.5 * first.residual * first.residual,
            size,
            terms: size,
            nearest: [None, None],
            lambda: None,
            passes: Scale::PASSES,
            failure: None,
        }
    }

    /// The gap that a solve has to reach. The error of Ax is at most the root of twice that.
    fn allowed_gap(&self, lambda: f64) -> f64 {
        let share = if self.problem.goal == Goal::Equal { 1.0 } else { self.tolerance };
        let mut wanted = share * self.bound * self.bound;
        if self.size > 0.0 {
            wanted = wanted.min(self.tolerance * lambda * self.size);
        }
        let noise = if self.problem.model.kind() == ModelKind::Lasso { 1e-10 } else { 1e-13 };
        (INNER_SHARE * wanted).max(noise * (lambda * self.terms + self.objective.abs()))
    }

    fn solve_at(&mut self, lambda: f64) -> Result<Solution, Error> {
        self.inner.tolerance = self.allowed_gap(lambda).max(f64::MIN_POSITIVE);
        let mut inner = self.problem.least_squares(lambda, &self.measured);
        // That makes the tolerance absolute.
        inner.first_discrepancy = Some(1.0);
        (inner.start, inner.dual_start) = (Some(&self.x[..]), self.y.as_deref());
        let solution = self.method.solve(&inner, &self.inner)?;
        solution.x(self.problem.operator, self.problem.model).read(0, &mut self.x);
        Ok(solution)
    }

    /// Offers the point between the nearest solves on both sides whose residual is at most ε. By
    /// convexity its gap is of second order in their distance.
    fn offer_between(&mut self, lambda: f64, residual: f64) {
        let slot = &mut self.nearest[usize::from(residual > self.bound)];
        let off = |residual: f64| (residual - self.bound).abs();
        if slot.as_ref().is_none_or(|point| off(residual) <= off(point.residual)) {
            let mut x = slot.take().map_or_else(Vec::new, |point| point.x);
            x.clone_from(&self.x);
            *slot = Some(Point { lambda, residual, x });
        }
        let ends = match &self.nearest {
            [Some(within), Some(without)] => Some((within, without)),
            [within, without] => within.as_ref().or(without.as_ref()).map(|only| (only, only)),
        };
        let Some((within, without)) = ends else { return };
        let span = without.residual - within.residual;
        let share = if span > 0.0 { (self.bound - within.residual) / span } else { 0.0 };
        vector::assign_scaled(&mut self.certifier.x, 1.0 - share, &within.x);
        vector::add_scaled(&mut self.certifier.x, share, &without.x);
        self.lambda = Some(within.lambda + share * (without.lambda - within.lambda));
        self.certifier.offer_primal();
    }

    /// Whether λ is known about as well as the tolerance asks. A small gap alone does not say so.
    fn is_sharp(&self) -> bool {
        let near = |point: &Point| {
            (point.residual / self.bound - 1.0).abs() <= 0.3 * self.tolerance.sqrt()
        };
        match &self.nearest {
            [Some(within), Some(without)] => near(within) || near(without),
            [None, None] => true,
            _ => false,
        }
    }

    pub(super) fn verdict(&mut self, iteration: u64, patience: u64) -> Option<Status> {
        match self.certifier.verdict(iteration, self.passes + self.rays.passes, patience) {
            Some(Status::Optimal) if self.is_sharp() => Some(Status::Optimal),
            Some(Status::Optimal) => self.rays.ray.is_some().then_some(Status::Optimal),
            _ if self.rays.ray.is_some() => Some(Status::Infeasible),
            verdict => verdict,
        }
    }

    pub(super) fn finish(self, outcome: Outcome) -> Result<Solution, Error> {
        if let Some(error) = self.failure {
            return Err(error);
        }
        let method = match self.method.name {
            "auto" => fastest(self.problem.model.kind(), true, self.problem.operator),
            _ => self.method,
        };
        let solution = self.certifier.finish(method.name, outcome, self.passes);
        Ok(self.rays.conclude(Solution { lambda: self.lambda, ..solution }))
    }
}

impl Family for &mut LambdaSequence<'_> {
    fn solve(&mut self, t: f64) -> Option<Trial> {
        let (lambda, problem) = (t.exp(), self.problem);
        if !(1e-200..1e200).contains(&lambda) {
            return None;
        }
        let solution = self.solve_at(lambda).map_err(|error| self.failure = Some(error)).ok()?;
        let (objective, residual) = (solution.certificate.objective, solution.certificate.residual);
        if !objective.is_finite() {
            return None;
        }
        self.passes += solution.passes + 1;
        self.objective = objective;
        self.size = match problem.size_of(&self.x) {
            0.0 => (objective - 0.5 * residual * residual).abs() / lambda,
            size => size,
        };
        let pairings = solution.dual.iter().zip(problem.rhs).map(|(y, b)| (y * b).abs());
        self.terms = self.size + pairings.sum::<f64>();

        // The multipliers are K(b − Ax). The solve's own dual point tends to the same, and keeps
        // more digits when K is large.
        for ((y, ax), b) in self.certifier.y.iter_mut().zip(&solution.product).zip(problem.rhs) {
            *y = (b - ax) / lambda;
        }
        problem.clear_unmeasured(&mut self.certifier.y);
        if residual > self.bound && self.nearest[0].is_none() {
            self.rays.prove(&solution.dual, &[&self.certifier.y]);
        }
        self.certifier.offer_dual();
        self.certifier.y.copy_from_slice(&solution.dual);
        self.certifier.offer_dual();
        if problem.goal == Goal::Equal {
            self.certifier.x.copy_from_slice(&self.x);
            self.certifier.offer_primal();
        } else {
            self.offer_between(lambda, residual);
        }
        self.y = Some(solution.dual);
        let value = (objective - 0.5 * self.bound * self.bound) / lambda;
        Some(Trial { value, miss: (residual / self.bound).ln() })
    }
}
