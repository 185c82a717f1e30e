//! The course of a solve, for `--trace` and for the report.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::Result;
use tm_dual::{Check, Settings};
use tm_io::CsvWriter;

const COLUMNS: [&str; 7] =
    ["iteration", "passes", "seconds", "objective", "gap", "relative_gap", "relative_residual"];

/// When the record began, and each test of the stopping rule with its seconds since then.
type Record = Option<(Instant, Vec<(f64, Check)>)>;

/// Checks are kept until the solve is over, so that writing them does not change its timing.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    record: Arc<Mutex<Record>>,
    pub(crate) tolerance: f64,
}

impl Trace {
    /// Listens to the solves of `settings`, beside whoever does already. It keeps nothing until it is started.
    pub(crate) fn attach(settings: &mut Settings) -> Self {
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

    pub(crate) fn start(&self) {
        *self.record() = Some((Instant::now(), Vec::new()));
    }

    /// Starts if there is a `path`, and opens that for [`write`](Self::write).
    pub(crate) fn start_for(&self, path: Option<&Path>) -> Result<Option<CsvWriter>> {
        let writer = path.map(|path| CsvWriter::create(Some(path), COLUMNS)).transpose()?;
        Ok(writer.inspect(|_| self.start()))
    }

    pub(crate) fn write(&self, writer: Option<CsvWriter>) -> Result<()> {
        let Some(mut writer) = writer else { return Ok(()) };
        for (seconds, check) in self.record().iter().flat_map(|(_, checks)| checks) {
            let proof = check.certificate;
            let counts = [check.iteration as f64, check.passes as f64, *seconds];
            let figures = [proof.objective, proof.gap, proof.relative_gap, proof.relative_residual];
            for number in counts.into_iter().chain(figures) {
                writer.number(number.is_finite().then_some(number));
            }
            writer.end_row()?;
        }
        Ok(writer.finish()?)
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
