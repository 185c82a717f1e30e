//! `--checkpoint`: progress that outlives a kill.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Result;
use tm_dual::Journal;
use tm_io::Checkpoint;
use tm_report::words::count;

use crate::cluster;
use crate::invocation::Invocation;
use crate::terminal::say;

static CHECKPOINT: OnceLock<(PathBuf, Arc<Checkpoint>)> = OnceLock::new();

/// Runs a command, with its checkpoint if it names one.
pub(crate) fn around<T>(invocation: &Invocation, run: impl FnOnce() -> Result<T>) -> Result<T> {
    let Some(path) = invocation.value::<PathBuf>("checkpoint") else { return run() };
    let every = invocation
        .value("checkpoint_every")
        .and_then(|&seconds| Duration::try_from_secs_f64(seconds).ok());
    let opened = Checkpoint::open(
        cluster::get(),
        path,
        &invocation.fingerprint()?,
        every.unwrap_or(Duration::MAX),
    )?;
    let (_, checkpoint) = CHECKPOINT.get_or_init(|| (path.clone(), Arc::new(opened)));
    if checkpoint.solves() > 0 {
        say(format_args!(
            "resuming {} from {}",
            count(checkpoint.solves(), "solve"),
            path.display()
        ));
    }
    let result = run();
    if let Some(failure) = checkpoint.take_failure() {
        say(format_args!("warning: a save failed during the run: {failure}"));
    }
    let saved = checkpoint.save();
    result.and_then(|value| Ok(saved.map(|()| value)?))
}

/// Where solves keep their progress.
pub(crate) fn journal() -> Option<Arc<dyn Journal>> {
    CHECKPOINT.get().map(|(_, checkpoint)| checkpoint.clone() as _)
}

/// What a user can do after a job was cut off.
#[cfg(feature = "mpi")]
pub(crate) fn advice() -> String {
    CHECKPOINT.get().map_or("--checkpoint FILE would have kept the progress".into(), |(path, _)| {
        format!("the same command resumes from {}", path.display())
    })
}

/// A warning if there is a checkpoint that `method` makes no use of.
pub(crate) fn unused_by(method: &str) -> Option<String> {
    let able = tm_dual::methods().iter().filter(|info| info.resumes);
    let able: Vec<_> = able.map(|info| info.name).collect();
    (CHECKPOINT.get().is_some() && !able.contains(&method)).then(|| {
        format!(
            "{method} saves no progress, so the same command starts it afresh; these do: {}",
            able.join(", ")
        )
    })
}
