//! Preconditioned limited-memory BFGS, which is Newton's method when the preconditioner is exact.

use tm_core::vector::{add_scaled, assign_scaled, dot};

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
    /// The first `remembered` are in use, newest first.
    pairs: Vec<Pair>,
    remembered: usize,
    damping: f64,
}

#[derive(Debug, Default)]
struct Pair {
    /// s, the change of the point.
    step: Vec<f64>,
    /// u, the change of the gradient.
    change: Vec<f64>,
    /// ⟨s, u⟩.
    curvature: f64,
    /// α of the two-loop recursion.
    weight: f64,
}

impl Pair {
    /// Takes out the part of this step that lies along `last`, if f is nearly quadratic there.
    ///
    /// On a quadratic the iterates are then those of conjugate gradients, with no exact line
    /// search.
    fn make_conjugate(&mut self, last: &Self) {
        // A quadratic has a symmetric Hessian, so that these two agree.
        let (forward, backward) = (dot(&self.step, &last.change), dot(&self.change, &last.step));
        let left = self.curvature - forward * backward / last.curvature;
        if left > 1e-3 * self.curvature
            && (forward - backward).powi(2) <= 3e-3 * left * last.curvature
        {
            add_scaled(&mut self.step, -forward / last.curvature, &last.step);
            add_scaled(&mut self.change, -backward / last.curvature, &last.change);
            self.curvature = left;
        }
    }
}

impl<O: Curvature> QuasiNewton<O> {
    /// Starts at `start`, and evaluates the oracle there.
    pub fn new(mut oracle: O, start: Vec<f64>) -> Self {
        let room = || Vec::with_capacity(start.len());
        let zeros = || vec![0.0; start.len()];
        let pairs =
            (0..MEMORY).map(|_| Pair { step: room(), change: room(), ..Pair::default() }).collect();
        let (direction, work) = (zeros(), zeros());
        let current = Evaluated::new(&mut oracle, start);
        let trial = current.clone();
        Self {
            oracle,
            current,
            trial,
            direction,
            work,
            pairs,
            remembered: 0,
            damping: FIRST_DAMPING,
        }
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
        let pairs = &mut self.pairs[..self.remembered];
        assign_scaled(&mut self.work, -1.0, &self.current.gradient);
        for pair in pairs.iter_mut() {
            pair.weight = dot(&pair.step, &self.work) / pair.curvature;
            add_scaled(&mut self.work, -pair.weight, &pair.change);
        }
        if let (Refresh::Rough, Some(newest)) = (quality, pairs.first()) {
            // Scale P to the curvature of the last step (Shanno and Phua 1978).
            self.oracle.precondition(&newest.change, &mut self.direction);
            let scale = newest.curvature / dot(&newest.change, &self.direction);
            self.work.iter_mut().for_each(|q| *q *= scale);
        }
        self.oracle.precondition(&self.work, &mut self.direction);
        for pair in pairs.iter().rev() {
            let excess = dot(&pair.change, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, pair.weight - excess, &pair.step);
        }
    }

    /// Keeps the step from `current` to `trial` in place of the oldest.
    fn remember(&mut self, memory: usize) {
        // Pairs that were never used take no memory, so take the first that is free.
        let free = self.remembered.min(memory - 1);
        let pair = &mut self.pairs[free];
        difference(&mut pair.step, &self.trial.point, &self.current.point);
        difference(&mut pair.change, &self.trial.gradient, &self.current.gradient);
        pair.curvature = dot(&pair.step, &pair.change);
        if pair.curvature > -1e-10 * dot(&pair.step, &self.current.gradient) {
            self.pairs[..=free].rotate_right(1);
            if let [new, older @ ..] = &mut self.pairs[..=free] {
                older.iter().take(2).for_each(|last| new.make_conjugate(last));
            }
            self.remembered = free + 1;
        } else {
            self.remembered = free;
        }
    }
}

impl<O: Curvature> Method for QuasiNewton<O> {
    fn step(&mut self) -> Step {
        loop {
            let quality = self.oracle.refresh(&self.current.point, self.damping);
            let exact = quality == Refresh::Exact;
            if exact {
                self.remembered = 0;
            }
            self.find_direction(quality);
            if let Some(step) =
                search(&mut self.oracle, &self.current, &self.direction, &mut self.trial)
            {
                let factor = if step >= 1.0 { 0.1 } else { 10.0_f64.max(1.0 / step) };
                self.damping = (self.damping * factor).clamp(LEAST_DAMPING, 1.0);
                if !exact {
                    self.remember(if quality == Refresh::Rough { MEMORY } else { SHORT_MEMORY });
                }
                std::mem::swap(&mut self.current, &mut self.trial);
                return Step::Moved;
            }
            // Try again with a more cautious direction, as long as there is one.
            self.current.evaluate(&mut self.oracle);
            if self.remembered > 0 {
                self.remembered = 0;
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
            let mut remembered = self.remembered as u64;
            tape.count(&mut remembered);
            self.remembered = (remembered as usize).min(MEMORY);
            tape.numbers(self.direction.iter_mut().chain([&mut self.damping]));
            for pair in &mut self.pairs[..self.remembered] {
                pair.step.resize(self.work.len(), 0.0);
                pair.change.resize(self.work.len(), 0.0);
                tape.numbers(
                    pair.step.iter_mut().chain(&mut pair.change).chain([&mut pair.curvature]),
                );
            }
        }
        if tape.is_reading() {
            self.current.evaluate(&mut self.oracle);
        }
    }
}

fn difference(out: &mut Vec<f64>, a: &[f64], b: &[f64]) {
    out.clear();
    out.extend(a.iter().zip(b).map(|(a, b)| a - b));
}
