//! The account of a run: a few lines on standard error, and JSON for `--summary`.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;
use serde_json::{Map, Value};
use tm_dual::{Solution, Status};
use tm_io::Output;

use crate::exit::Ending;
use crate::terminal::{count, say};
use crate::{checkpoint, cluster, memory};

/// What time is spent on.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Read,
    Route,
    Solve,
    Write,
}

#[derive(Serialize, Default)]
struct Seconds {
    read: f64,
    route: f64,
    solve: f64,
    write: f64,
}

/// Over a series, counts, objectives and gaps add up, and relative errors are the worst interval's.
#[derive(Serialize)]
pub(crate) struct Summary {
    /// That of the first solve which was not optimal.
    status: &'static str,
    method: &'static str,
    iterations: u64,
    passes: u64,
    objective: f64,
    gap: f64,
    relative_gap: f64,
    relative_residual: f64,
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
}

impl Summary {
    /// Starts the clock.
    pub(crate) fn start() -> Self {
        Self {
            status: Status::Optimal.name(),
            method: "",
            iterations: 0,
            passes: 0,
            objective: 0.0,
            gap: 0.0,
            relative_gap: 0.0,
            relative_residual: 0.0,
            statuses: BTreeMap::new(),
            details: Map::new(),
            warnings: Vec::new(),
            seconds: Seconds::default(),
            peak_memory_bytes: None,
            remarks: Vec::new(),
            last_lap: Instant::now(),
        }
    }

    /// Books the time since the last lap to `stage`.
    pub(crate) fn lap(&mut self, stage: Stage) {
        let total = match stage {
            Stage::Read => &mut self.seconds.read,
            Stage::Route => &mut self.seconds.route,
            Stage::Solve => &mut self.seconds.solve,
            Stage::Write => &mut self.seconds.write,
        };
        *total += std::mem::replace(&mut self.last_lap, Instant::now()).elapsed().as_secs_f64();
    }

    pub(crate) fn add(&mut self, solution: &Solution) {
        if self.ending() == Ending::Done {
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
    }

    /// Adds a key of the command's own.
    pub(crate) fn detail(&mut self, key: &str, value: impl Into<Value>) {
        self.details.insert(key.into(), value.into());
    }

    /// Adds a line to the verdict.
    pub(crate) fn remark(&mut self, line: String) {
        self.remarks.push(line);
    }

    /// Tells the user, and keeps it for the JSON.
    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            say(format_args!("warning: {warning}"));
            self.warnings.push(warning);
        }
    }

    fn ending(&self) -> Ending {
        if self.status == Status::Optimal.name() { Ending::Done } else { Ending::NotOptimal }
    }

    /// Writes the JSON of a command that solves nothing: its own keys, warnings and times.
    pub(crate) fn finish_without_solve(mut self, json: Option<Output>) -> Result<Ending> {
        if let Some(mut output) = json {
            self.detail("warnings", self.warnings.clone());
            self.detail("seconds", serde_json::to_value(&self.seconds)?);
            self.detail("peak_memory_bytes", memory::peak());
            output.put(format!("{:#}\n", Value::Object(self.details)).as_bytes())?;
            output.finish()?;
        }
        Ok(Ending::Done)
    }

    /// The same for a command whose bounds ended with `status`.
    pub(crate) fn finish_bounds(mut self, status: Status, json: Option<Output>) -> Result<Ending> {
        self.detail("status", status.name());
        self.finish_without_solve(json)?;
        Ok(if status == Status::Optimal { Ending::Done } else { Ending::NotOptimal })
    }

    /// Prints the verdict on `what` was solved, and writes the JSON if there is a place for it.
    /// Collective.
    pub(crate) fn finish(mut self, what: &str, json: Option<Output>) -> Result<Ending> {
        self.warn(checkpoint::unused_by(self.method));
        let ranks = cluster::get().ranks();
        self.detail("ranks", ranks);
        self.peak_memory_bytes = memory::peak();
        let place = if ranks > 1 { format!(" on {}", count(ranks, "rank")) } else { String::new() };
        let Seconds { read, route, solve, write } = self.seconds;
        say(format_args!(
            "{}: {what}{place} in {:.2} s",
            self.status,
            read + route + solve + write
        ));
        say(format_args!(
            "  relative residual {:.1e}, relative gap {:.1e}; {}, {}",
            self.relative_residual,
            self.relative_gap,
            self.method,
            count(self.passes, "pass")
        ));
        self.remarks.iter().for_each(|line| say(format_args!("  {line}")));
        if self.statuses.len() > 1 {
            let counts: Vec<_> =
                self.statuses.iter().map(|(status, n)| format!("{n} {status}")).collect();
            say(format_args!("  intervals: {}", counts.join(", ")));
        }
        if let Some(mut output) = json {
            output.put(format!("{}\n", serde_json::to_string_pretty(&self)?).as_bytes())?;
            output.finish()?;
        }
        Ok(self.ending())
    }
}
