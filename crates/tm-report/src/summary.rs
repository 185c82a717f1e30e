//! The account of a run: a few lines for a person, and JSON for a program.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::Serialize;
use serde_json::{Map, Value, json};
use tm_dual::{Solution, Status};

use crate::words::count;

/// What time is spent on.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the inputs.
    Read,
    /// Computing or loading the routes.
    Route,
    /// Solving, with its set-up.
    Solve,
    /// Writing the results.
    Write,
}

#[derive(Serialize, Default)]
struct Seconds {
    read: f64,
    route: f64,
    solve: f64,
    write: f64,
}

/// The status, certificate, warnings and timings of a run.
///
/// Over a series, counts, objectives and gaps add up, and relative errors are the worst interval's.
#[derive(Serialize)]
pub struct Summary {
    /// That of the first solve which was not optimal.
    pub(crate) status: &'static str,
    pub(crate) method: &'static str,
    iterations: u64,
    pub(crate) passes: u64,
    pub(crate) objective: f64,
    pub(crate) gap: f64,
    pub(crate) relative_gap: f64,
    pub(crate) relative_residual: f64,
    worst_row: f64,
    /// How many solves ended in each way.
    statuses: BTreeMap<&'static str, usize>,
    #[serde(flatten)]
    details: Map<String, Value>,
    warnings: Vec<String>,
    seconds: Seconds,
    peak_memory_bytes: Option<u64>,
    #[serde(skip)]
    remarks: Vec<String>,
    #[serde(skip)]
    last_lap: Instant,
    #[serde(skip)]
    listener: Box<dyn Fn(&str) + Send + Sync>,
}

impl Summary {
    /// Starts the clock.
    pub fn start() -> Self {
        Self {
            status: Status::Optimal.name(),
            method: "",
            iterations: 0,
            passes: 0,
            objective: 0.0,
            gap: 0.0,
            relative_gap: 0.0,
            relative_residual: 0.0,
            worst_row: 0.0,
            statuses: BTreeMap::new(),
            details: Map::new(),
            warnings: Vec::new(),
            seconds: Seconds::default(),
            peak_memory_bytes: None,
            remarks: Vec::new(),
            last_lap: Instant::now(),
            listener: Box::new(|_| {}),
        }
    }

    /// Has `listener` hear each warning and other line as it arises.
    #[must_use]
    pub fn with_listener(self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Books the time since the last lap to `stage`.
    pub fn lap(&mut self, stage: Stage) {
        let total = match stage {
            Stage::Read => &mut self.seconds.read,
            Stage::Route => &mut self.seconds.route,
            Stage::Solve => &mut self.seconds.solve,
            Stage::Write => &mut self.seconds.write,
        };
        *total += std::mem::replace(&mut self.last_lap, Instant::now()).elapsed().as_secs_f64();
    }

    /// Counts a solve in.
    pub fn add(&mut self, solution: &Solution) {
        if self.is_optimal() {
            self.status = solution.status.name();
        }
        *self.statuses.entry(solution.status.name()).or_default() += 1;
        let certificate = solution.certificate;
        self.method = solution.method;
        self.iterations += solution.iterations;
        self.passes += solution.passes;
        self.objective += certificate.objective;
        self.gap += certificate.gap;
        self.relative_gap = self.relative_gap.max(certificate.relative_gap);
        self.relative_residual = self.relative_residual.max(certificate.relative_residual);
        self.worst_row = self.worst_row.max(certificate.worst_row);
    }

    /// Counts in sweeps over the routing that were made outside the solves.
    #[doc(hidden)]
    pub fn count_passes(&mut self, passes: u64) {
        self.passes += passes;
    }

    /// Adds a key of the command's own.
    pub fn detail(&mut self, key: &str, value: impl Into<Value>) {
        self.details.insert(key.into(), value.into());
    }

    pub(crate) fn detail_mut(&mut self, key: &str) -> Option<&mut Value> {
        self.details.get_mut(key)
    }

    /// Adds a line to the verdict.
    pub fn remark(&mut self, line: String) {
        self.remarks.push(line);
    }

    /// The lines that were added to the verdict.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Tells the listener a line that the JSON does not keep.
    pub fn say(&self, line: &str) {
        (self.listener)(line);
    }

    /// Tells the listener, and keeps it for the JSON.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.say(&format!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }

    /// The warnings so far.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The method of the last solve.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// Whether every solve so far was optimal.
    pub fn is_optimal(&self) -> bool {
        self.status == Status::Optimal.name()
    }

    /// States the most memory that the run has held.
    #[doc(hidden)]
    pub fn set_peak_memory(&mut self, bytes: Option<u64>) {
        self.peak_memory_bytes = bytes;
    }

    /// The lines of the verdict on `what` was solved.
    pub fn verdict(&self, what: &str) -> Vec<String> {
        let Seconds { read, route, solve, write } = self.seconds;
        let mut lines = vec![
            format!("{}: {what} in {:.2} s", self.status, read + route + solve + write),
            format!(
                "  relative residual {:.1e}, relative gap {:.1e}; {}, {}",
                self.relative_residual,
                self.relative_gap,
                self.method,
                count(self.passes, "pass")
            ),
        ];
        lines.extend(self.remarks.iter().map(|line| format!("  {line}")));
        if self.statuses.len() > 1 {
            let counts: Vec<_> =
                self.statuses.iter().map(|(status, n)| format!("{n} {status}")).collect();
            lines.push(format!("  intervals: {}", counts.join(", ")));
        }
        lines
    }

    /// The JSON of a run that solved something.
    pub fn json(&self) -> Value {
        json!(self)
    }

    /// The JSON of a run that solved nothing: its own keys, warnings and times.
    pub fn json_without_solve(&self) -> Value {
        let mut keys = self.details.clone();
        keys.insert("warnings".into(), json!(self.warnings));
        keys.insert("seconds".into(), json!(self.seconds));
        keys.insert("peak_memory_bytes".into(), json!(self.peak_memory_bytes));
        Value::Object(keys)
    }
}
