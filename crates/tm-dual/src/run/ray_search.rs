//! When a run looks for a proof that no x ≥ 0 meets the constraints.

use tm_core::Exponent;
use tm_methods::{Resumable, Status, Tape};

use super::{Settings, Solution, StoppingRule};
use crate::problem::{Form, Problem};
use crate::proof::{RayChecker, is_decisive};

/// A contradiction within the tolerance ends a run only after so many searches, since an optimal
/// point may still be found.
const MOST_SEARCHES: u64 = 5;

/// Watches a run for lack of progress, and then looks for a Farkas ray.
///
/// The dual of an infeasible problem is unbounded, and its iterates run off along such a ray.
pub(crate) struct RaySearch<'a> {
    problem: &'a Problem<'a>,
    /// The residual to halve, and the iteration at which it was reached or last searched from.
    mark: (f64, u64),
    searches: u64,
    /// That of the residual.
    tolerance: f64,
    pub(crate) passes: u64,
    pub(crate) ray: Option<Vec<f64>>,
}

impl<'a> RaySearch<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, settings: &Settings) -> Self {
        let tolerance = settings.tolerance_of_residual();
        Self { problem, tolerance, mark: (f64::INFINITY, 0), searches: 0, passes: 0, ray: None }
    }

    /// Whether the residual has not halved in `patience` iterations. Each search adds to the wait.
    pub(crate) fn is_due(&mut self, iteration: u64, residual: f64, patience: u64) -> bool {
        if residual < 0.5 * self.mark.0 {
            self.mark = (residual, iteration);
        } else if iteration >= self.mark.1 + patience * (1 + self.searches) {
            self.mark.1 = iteration;
            self.searches += 1;
            return true;
        }
        false
    }

    /// Tries to make a ray of each direction, and tells whether the run should end. `y` tells which
    /// rows are closed.
    pub(crate) fn prove(&mut self, y: &[f64], directions: &[&[f64]]) -> bool {
        if self.problem.form() == Form::Projection {
            self.ray = directions
                .iter()
                .find_map(|direction| self.repair(y, direction))
                .or(self.ray.take());
        }
        let is_final = |ray: &Vec<f64>| {
            self.searches >= MOST_SEARCHES || is_decisive(self.problem, ray, self.tolerance)
        };
        self.ray.as_ref().is_some_and(is_final)
    }

    /// `solution` with the passes spent here, and as infeasible if that was proved.
    pub(crate) fn conclude(self, mut solution: Solution) -> Solution {
        solution.passes += self.passes;
        if let Some(ray) = self.ray.filter(|_| solution.status != Status::Optimal) {
            let (ray, passes) = RayChecker::new(self.problem).narrow(ray);
            (solution.status, solution.ray) = (Status::Infeasible, Some(ray));
            solution.passes += passes;
        }
        solution
    }

    fn repair(&mut self, y: &[f64], direction: &[f64]) -> Option<Vec<f64>> {
        let problem = self.problem;
        let closed = |row: usize| y[row] <= Exponent::CLOSED;
        let rows = || 0..y.len();
        let open: Vec<f64> =
            rows().map(|row| f64::from(problem.weight(row) > 0.0 && !closed(row))).collect();
        let mut ray: Vec<f64> = rows().map(|row| open[row] * direction[row]).collect();
        problem.goal.restrict_dual(&mut ray);
        let largest = ray.iter().map(|d| d.abs()).fold(0.0, f64::max);
        if !largest.is_normal() {
            return None;
        }
        rows().for_each(|i| ray[i] = if closed(i) { Exponent::CLOSED } else { ray[i] / largest });
        let mut checker = RayChecker::new(problem);
        let ray = checker.repair(ray, &open);
        self.passes += checker.sweeper.passes();
        ray
    }
}

impl Resumable for RaySearch<'_> {
    fn transfer(&mut self, tape: &mut Tape, _brief: bool) {
        tape.numbers([&mut self.mark.0]);
        [&mut self.mark.1, &mut self.searches, &mut self.passes]
            .into_iter()
            .for_each(|count| tape.count(count));
        let mut proved = self.ray.is_some();
        tape.flag(&mut proved);
        if proved {
            tape.numbers(self.ray.get_or_insert_with(|| vec![0.0; self.problem.rhs.len()]));
        }
    }
}

impl StoppingRule for RaySearch<'_> {}
