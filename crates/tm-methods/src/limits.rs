//! When a run gives up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use tm_core::Cluster;

use crate::Status;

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
    /// The ranks that must stop at the same step, whichever of them meets its deadline or interrupt.
    pub cluster: Cluster,
}

impl Limits {
    /// At most `count` steps.
    pub fn iterations(count: u64) -> Self {
        Self { max_iterations: Some(count), ..Self::default() }
    }

    /// Whether this process was interrupted or is out of time. No other rank is asked.
    pub fn is_cut_off(&self) -> bool {
        self.own_cuts().contains(&true)
    }

    fn own_cuts(&self) -> [bool; 2] {
        let interrupted = self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        [interrupted, self.deadline.is_some_and(|deadline| Instant::now() >= deadline)]
    }

    /// The limit that forbids another step after `iterations` of them, if any does. Collective.
    pub fn reached(&self, iterations: u64) -> Option<Status> {
        let [interrupted, late] = self.cluster.sums(self.own_cuts().map(f64::from));
        if interrupted > 0.0 {
            Some(Status::Interrupted)
        } else if self.max_iterations.is_some_and(|most| iterations >= most) {
            Some(Status::IterationLimit)
        } else if late > 0.0 {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }
}
