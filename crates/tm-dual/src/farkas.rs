//! Proofs that no x ≥ 0 has Ax = b.

use tm_core::{Block, Exponent, Sweeper};
use tm_methods::{Resumable, Tape};

use crate::{Form, Problem};

/// A proof must hold by this share of its terms, which is far more than rounding can add.
const MARGIN: f64 = 1e-12;

/// Watches a run for lack of progress, and then looks for a Farkas ray: a d with Aᵀd ≤ 0 in
/// every column that may be positive, and ⟨b, d⟩ > 0. Bounded columns may have any sign, and
/// the most that they add to ⟨Aᵀd, x⟩ is taken off ⟨b, d⟩.
///
/// The dual of an infeasible problem is unbounded, and its iterates run off along such a ray.
pub(crate) struct RaySearch<'a> {
    problem: &'a Problem<'a>,
    /// The residual to halve, and the iteration at which it was reached or last searched from.
    mark: (f64, u64),
    searches: u64,
    pub(crate) passes: u64,
    pub(crate) ray: Option<Vec<f64>>,
}

impl<'a> RaySearch<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, mark: (f64::INFINITY, 0), searches: 0, passes: 0, ray: None }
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

    /// Tries to make a ray of each direction. `y` tells which rows are closed.
    pub(crate) fn prove(&mut self, y: &[f64], directions: &[&[f64]]) -> bool {
        if self.problem.form() == Form::Projection {
            self.ray = directions.iter().find_map(|direction| self.repair(y, direction));
        }
        self.ray.is_some()
    }

    /// Lowers `direction` by the least constant that makes Aᵀd ≤ 0, and keeps it if ⟨b, d⟩ > 0.
    fn repair(&mut self, y: &[f64], direction: &[f64]) -> Option<Vec<f64>> {
        let problem = self.problem;
        let closed = |row: usize| y[row] <= Exponent::CLOSED;
        let rows = || 0..y.len();
        let open: Vec<f64> =
            rows().map(|row| f64::from(problem.weight(row) > 0.0 && !closed(row))).collect();
        let largest = rows().map(|row| (open[row] * direction[row]).abs()).fold(0.0, f64::max);
        let scaled =
            |row| if closed(row) { Exponent::CLOSED } else { open[row] * direction[row] / largest };
        let mut ray: Vec<f64> = rows().map(scaled).collect();
        let (operator, regularizer) = (problem.operator, problem.model.regularizer());
        let gain = |ray: &[f64]| {
            let reach = |block: &mut Block| {
                block.gather(ray);
                [regularizer.reach(block.start(), block.values)]
            };
            let bounded =
                regularizer.is_bounded().then(|| Sweeper::new(operator).sweep(None, reach));
            tm_core::vector::dot(ray, problem.rhs) - bounded.map_or(0.0, |[reach]| reach)
        };
        if !(largest.is_normal() && (gain(&ray) > 0.0 || problem.model.total().is_some())) {
            return None;
        }

        let mut sweeper = Sweeper::new(operator);
        if let Some(total) = problem.model.total() {
            // On a simplex ⟨Aᵀd, x⟩ is at most R·max Aᵀd, whatever its sign.
            self.passes += 1;
            let most = sweeper.sweep_max(|block| {
                block.gather(&ray);
                regularizer.prior().read(block.start(), block.spare);
                let free = block.values.iter().zip(&*block.spare).filter(|(_, p)| **p > 0.0);
                free.fold(f64::NEG_INFINITY, |most, (&z, _)| z.max(most))
            });
            let reach =
                (total.bound() * most).max(if total.nearest(0.0) == 0.0 { 0.0 } else { f64::MIN });
            let terms: f64 = ray.iter().zip(problem.rhs).map(|(d, b)| (d * b).abs()).sum();
            return (gain(&ray) - reach > MARGIN * (terms + total.bound())).then_some(ray);
        }
        let mut most_excess = |ray: &[f64]| {
            self.passes += 1;
            sweeper.sweep_max(|block| {
                block.gather(ray);
                regularizer.mask(block.start(), block.values, block.spare);
                std::mem::swap(&mut block.values, &mut block.spare);
                block.gather(&open);
                let excess =
                    |(&z, &count): (&f64, &f64)| if z > 0.0 { z / count.max(0.0) } else { 0.0 };
                block.spare.iter().zip(&*block.values).map(excess).fold(0.0, f64::max)
            })
        };
        let excess = most_excess(&ray);
        if excess > 0.0 {
            tm_core::vector::add_scaled(&mut ray, -(excess + 0.01 * MARGIN), &open);
        }
        let terms: f64 = ray.iter().zip(problem.rhs).map(|(d, b)| (d * b).abs()).sum();
        (gain(&ray) > MARGIN * terms && most_excess(&ray) <= 0.0).then_some(ray)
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
