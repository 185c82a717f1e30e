//! `--trace`: a CSV row for each test of the stopping rule.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use anyhow::Result;
use tm_dual::{Check, Settings};
use tm_io::CsvWriter;

const COLUMNS: [&str; 7] =
    ["iteration", "passes", "seconds", "objective", "gap", "relative_gap", "relative_residual"];

/// Rows are kept until the solve is over, so that writing them does not change its timing.
pub(crate) struct Trace {
    writer: Option<CsvWriter>,
    checks: Arc<Mutex<Vec<(f64, Check)>>>,
}

impl Trace {
    /// Starts the clock, and if there is a `path`, listens beside the observer of `settings`.
    pub(crate) fn start(path: Option<&Path>, settings: &mut Settings) -> Result<Self> {
        let writer = path.map(|path| CsvWriter::create(Some(path), COLUMNS)).transpose()?;
        let trace = Self { writer, checks: Arc::default() };
        if path.is_some() {
            let (checks, other, start) =
                (trace.checks.clone(), settings.observer.take(), Instant::now());
            settings.observer = Some(Arc::new(move |check: &Check| {
                let row = (start.elapsed().as_secs_f64(), *check);
                checks.lock().unwrap_or_else(PoisonError::into_inner).push(row);
                other.iter().for_each(|observer| observer(check));
            }));
        }
        Ok(trace)
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Some(mut writer) = self.writer else { return Ok(()) };
        for (seconds, check) in self.checks.lock().unwrap_or_else(PoisonError::into_inner).iter() {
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
}
