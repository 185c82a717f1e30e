//! Preconditioned limited-memory BFGS, which is Newton's method when the preconditioner is exact.

mod pairs;
mod stepwise;

use tm_core::vector::{assign_scaled, dot};

use self::pairs::Pairs;
pub use self::stepwise::{Request, StepwiseQuasiNewton};

use crate::line_search::{Evaluated, search};
use crate::{Curvature, Method, Refresh, Resumable, Step, Tape};

/// The steps that are remembered. A good preconditioner leaves less to remember than a rough one.
const MEMORY: usize = 20;
const SHORT_MEMORY: usize = 12;
const FIRST_DAMPING: f64 = 1e-6;
const LEAST_DAMPING: f64 = 1e-11;

/// Minimises a smooth convex f with a preconditioner P.
///
/// A step goes along −H∇f with a line search, where H is P corrected by the
/// BFGS formula for the last few steps (Nocedal 1980). It costs one gradient as a
/// rule, one or two products with P and O(m) more; the rate is linear and depends on
/// how well P fits. When the oracle reports P as exact, H = P, and this is
/// Newton's method with Levenberg–Marquardt damping, whose local rate is quadratic.
#[derive(Debug)]
pub struct QuasiNewton<O> {
    oracle: O,
    current: Evaluated,
    trial: Evaluated,
    direction: Vec<f64>,
    work: Vec<f64>,
    pairs: Pairs,
    damping: f64,
}

impl<O: Curvature> QuasiNewton<O> {
    /// Starts at `start`, and evaluates the oracle there.
    pub fn new(mut oracle: O, start: Vec<f64>) -> Self {
        let pairs = Pairs::new(MEMORY, start.len(), oracle.cluster());
        let (direction, work) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        let current = Evaluated::new(&mut oracle, start);
        let trial = current.clone();
        Self { oracle, current, trial, direction, work, pairs, damping: FIRST_DAMPING }
    }

    /// The current point. It is the last that the oracle evaluated.
    pub fn point(&self) -> &[f64] {
        &self.current.point
    }

    /// f at the current point.
    pub fn value(&self) -> f64 {
        self.current.value
    }

    /// ∇f at the current point.
    pub fn gradient(&self) -> &[f64] {
        &self.current.gradient
    }

    /// The direction of the last step.
    pub fn direction(&self) -> &[f64] {
        &self.direction
    }

    /// The oracle.
    pub fn oracle(&self) -> &O {
        &self.oracle
    }

    /// The oracle and the current point.
    pub fn into_parts(self) -> (O, Vec<f64>) {
        (self.oracle, self.current.point)
    }

    /// direction ← −H∇f, by the two-loop recursion.
    fn find_direction(&mut self, quality: Refresh) {
        assign_scaled(&mut self.work, -1.0, &self.current.gradient);
        self.pairs.take_out(&mut self.work);
        // The trial point is free until the line search.
        let change = &mut self.trial.point;
        if quality == Refresh::Rough
            && let Some(curvature) = self.pairs.newest(change)
        {
            // Scale P to the curvature of the last step (Shanno and Phua 1978).
            self.oracle.precondition(change, &mut self.direction);
            let scale = curvature / dot(change, &self.direction);
            self.work.iter_mut().for_each(|q| *q *= scale);
        }
        self.oracle.precondition(&self.work, &mut self.direction);
        self.pairs.put_back(&mut self.direction);
    }
}

impl<O: Curvature> Method for QuasiNewton<O> {
    fn step(&mut self) -> Step {
        loop {
            let quality = self.oracle.refresh(&self.current.point, self.damping);
            let exact = quality == Refresh::Exact;
            if exact {
                self.pairs.forget();
            }
            self.find_direction(quality);
            if let Some(step) =
                search(&mut self.oracle, &self.current, &self.direction, &mut self.trial)
            {
                let factor = if step >= 1.0 { 0.1 } else { 10.0_f64.max(1.0 / step) };
                self.damping = (self.damping * factor).clamp(LEAST_DAMPING, 1.0);
                if !exact {
                    let memory = if quality == Refresh::Rough { MEMORY } else { SHORT_MEMORY };
                    self.pairs.remember(&self.current, &self.trial, memory);
                }
                std::mem::swap(&mut self.current, &mut self.trial);
                return Step::Moved;
            }
            // Try again with a more cautious direction, as long as there is one.
            self.current.evaluate(&mut self.oracle);
            if self.pairs.len() > 0 {
                self.pairs.forget();
            } else if exact && self.damping < 1.0 {
                self.damping = 1.0;
            } else {
                return Step::Stalled;
            }
        }
    }
}

impl<O: Curvature + Resumable> Resumable for QuasiNewton<O> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.oracle.transfer(tape, brief);
        tape.numbers(&mut self.current.point);
        if !brief {
            let mut remembered = self.pairs.len() as u64;
            tape.count(&mut remembered);
            tape.numbers(self.direction.iter_mut().chain([&mut self.damping]));
            self.pairs.transfer(tape, remembered as usize);
        }
        if tape.is_reading() {
            self.current.evaluate(&mut self.oracle);
        }
    }
}
