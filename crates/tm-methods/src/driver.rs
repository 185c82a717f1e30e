//! The one loop that runs every method.

use crate::{Limits, Status};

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
