//! The course of a solve, for `--trace` and for the report.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tm_dual::{Check, Settings};

/// When the record began, and each test of the stopping rule with its seconds since then.
type Record = Option<(Instant, Vec<(f64, Check)>)>;

/// A record of convergence.
///
/// Checks are kept until the solve is over, so that writing them does not change its timing.
#[derive(Clone, Default)]
pub struct Trace {
    record: Arc<Mutex<Record>>,
    pub(crate) tolerance: f64,
}

impl Trace {
    /// Listens to the solves of `settings`, beside whoever does already. It keeps nothing until it is started.
    pub fn attach(settings: &mut Settings) -> Self {
        let trace = Self { tolerance: settings.tolerance, ..Self::default() };
        let (own, other) = (trace.clone(), settings.observer.take());
        settings.observer = Some(Arc::new(move |check: &Check| {
            if let Some((start, checks)) = own.record().as_mut() {
                checks.push((start.elapsed().as_secs_f64(), *check));
            }
            other.iter().for_each(|observer| observer(check));
        }));
        trace
    }

    /// Starts to record, afresh.
    pub fn start(&self) {
        *self.record() = Some((Instant::now(), Vec::new()));
    }

    /// Each test of the stopping rule since the start, with its seconds since then.
    pub fn checks(&self) -> Vec<(f64, Check)> {
        self.record().as_ref().map(|(_, checks)| checks.clone()).unwrap_or_default()
    }

    /// An interval may take several solves, of which the last gives its demands.
    pub(crate) fn last_solve(&self) -> Vec<Check> {
        let record = self.record();
        let all: Vec<_> =
            record.iter().flat_map(|(_, checks)| checks).map(|&(_, check)| check).collect();
        all.chunk_by(|a, b| a.iteration <= b.iteration).last().unwrap_or_default().to_vec()
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
