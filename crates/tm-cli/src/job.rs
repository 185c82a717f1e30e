//! How a command's job begins and ends at a terminal.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use serde_json::Value;
use tm_dual::Status;
use tm_io::{Output, Reader};
use tm_run::{Job, MemoryLimit};

use crate::exit::Ending;
use crate::progress::ProgressLine;
use crate::{checkpoint, cluster};

static MEMORY_LIMIT: OnceLock<MemoryLimit> = OnceLock::new();

/// Takes what `--memory-limit` said. Collective.
pub(crate) fn set_memory_limit(bytes: Option<u64>) {
    let share = MemoryLimit::ShareOfFree(cluster::sharing("memory") as u64);
    MEMORY_LIMIT.get_or_init(|| bytes.map_or(share, MemoryLimit::Bytes));
}

/// A job that shows its progress and its warnings on standard error.
pub(crate) fn start(reader: Reader) -> Job {
    Job::new(reader)
        .with_monitor(Arc::new(ProgressLine::default()))
        .with_cluster(cluster::get().clone())
        .with_journal(checkpoint::journal())
        .with_memory_limit(MEMORY_LIMIT.get().copied().unwrap_or_default())
}

/// Opens the file that an option names, if it does and this is the process that writes it.
pub(crate) fn open_side_file(job: &Job, option: &Option<PathBuf>) -> Result<Option<Output>> {
    Ok(job.side_file(option.as_deref()).map(|path| Output::create(Some(path))).transpose()?)
}

/// Writes the JSON of a command that has solved, if there is a place for it. Collective.
pub(crate) fn finish(mut job: Job, json: Option<Output>) -> Result<Ending> {
    job.record_peak_memory();
    write_json(json, job.summary.json())?;
    Ok(if job.summary.is_optimal() { Ending::Done } else { Ending::NotOptimal })
}

/// Writes the JSON of a command that solves nothing.
pub(crate) fn finish_without_solve(mut job: Job, json: Option<Output>) -> Result<Ending> {
    job.record_peak_memory();
    write_json(json, job.summary.json_without_solve())?;
    Ok(Ending::Done)
}

/// The same for a command whose bounds ended with `status`.
pub(crate) fn finish_bounds(job: Job, status: Status, json: Option<Output>) -> Result<Ending> {
    finish_without_solve(job, json)?;
    Ok(if status == Status::Optimal { Ending::Done } else { Ending::NotOptimal })
}

fn write_json(output: Option<Output>, json: Value) -> Result<()> {
    let Some(mut output) = output else { return Ok(()) };
    output.put(format!("{json:#}\n").as_bytes())?;
    Ok(output.finish()?)
}
