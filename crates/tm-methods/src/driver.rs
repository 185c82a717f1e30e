//! The one loop that runs every method.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The stopping rule was met.
    Optimal,
    /// The problem was proved to have no solution.
    Infeasible,
    /// The allowed number of iterations was used up.
    IterationLimit,
    /// The deadline passed.
    TimeLimit,
    /// Rounding error left the method no way to improve.
    Stalled,
    /// The caller asked for a stop.
    Interrupted,
}

impl Status {
    /// The name in files and messages, such as `iteration_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

/// What one step achieved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// The method has a new point.
    Moved,
    /// It found no better point, and further steps would not either.
    Stalled,
}

/// An algorithm that improves its point one step at a time, without allocating.
pub trait Method {
    /// Takes one step.
    fn step(&mut self) -> Step;
}

/// When to give up. The default is never.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The most steps.
    pub max_iterations: Option<u64>,
    /// No step starts after this moment.
    pub deadline: Option<Instant>,
    /// No step starts once this is set.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// At most `count` steps.
    pub fn iterations(count: u64) -> Self {
        Self { max_iterations: Some(count), ..Self::default() }
    }

    /// The limit that forbids another step after `iterations` of them, if any does.
    pub fn reached(&self, iterations: u64) -> Option<Status> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Some(Status::Interrupted)
        } else if self.max_iterations.is_some_and(|most| iterations >= most) {
            Some(Status::IterationLimit)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }
}

/// The end of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub status: Status,
    /// How many steps it took.
    pub iterations: u64,
}

impl Outcome {
    /// The end of a run that the caller drove itself.
    pub fn new(status: Status, iterations: u64) -> Self {
        Self { status, iterations }
    }
}

/// Steps `method` until `stop` returns a status or a limit is reached.
///
/// `stop` sees the method before the first step and after each, with the
/// number of steps so far. Only `stop` can declare a run optimal.
pub fn drive<M: Method + ?Sized>(
    method: &mut M,
    limits: &Limits,
    stop: impl FnMut(&mut M, u64) -> Option<Status>,
) -> Outcome {
    drive_from(0, method, limits, stop)
}

/// [`drive`] for a method that has taken `iterations` steps before.
pub fn drive_from<M: Method + ?Sized>(
    mut iterations: u64,
    method: &mut M,
    limits: &Limits,
    mut stop: impl FnMut(&mut M, u64) -> Option<Status>,
) -> Outcome {
    loop {
        if let Some(status) = stop(method, iterations).or_else(|| limits.reached(iterations)) {
            return Outcome { status, iterations };
        }
        if method.step() == Step::Stalled {
            return Outcome { status: Status::Stalled, iterations };
        }
        iterations += 1;
    }
}
