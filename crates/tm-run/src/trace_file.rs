//! The course of a solve, as CSV.

use std::path::Path;

use tm_io::CsvWriter;
use tm_report::Trace;

use crate::error::Error;

const COLUMNS: [&str; 7] =
    ["iteration", "passes", "seconds", "objective", "gap", "relative_gap", "relative_residual"];

/// A file with a row for each test of the stopping rule.
pub(crate) struct TraceFile {
    trace: Trace,
    writer: CsvWriter,
}

impl TraceFile {
    /// Opens `path`, and starts `trace`.
    pub(crate) fn create(path: &Path, trace: &Trace) -> Result<Self, Error> {
        let writer = CsvWriter::create(Some(path), COLUMNS)?;
        trace.start();
        Ok(Self { trace: trace.clone(), writer })
    }

    /// Writes all that was recorded.
    pub(crate) fn finish(mut self) -> Result<(), Error> {
        for (seconds, check) in self.trace.checks() {
            let proof = check.certificate;
            let counts = [check.iteration as f64, check.passes as f64, seconds];
            let figures = [proof.objective, proof.gap, proof.relative_gap, proof.relative_residual];
            for number in counts.into_iter().chain(figures) {
                self.writer.number(number.is_finite().then_some(number));
            }
            self.writer.end_row()?;
        }
        Ok(self.writer.finish()?)
    }
}
