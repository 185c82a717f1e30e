//! `--checkpoint`: progress that outlives a kill.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use tm_args::Invocation;
use tm_dual::Journal;
use tm_io::{Checkpoint, Reader};

use crate::cluster;
use crate::terminal::say;

static CHECKPOINT: OnceLock<(PathBuf, Arc<Checkpoint>)> = OnceLock::new();

/// Runs a command, with its checkpoint if it names one.
pub(crate) fn around<T>(invocation: &Invocation, run: impl FnOnce() -> Result<T>) -> Result<T> {
    invocation.with_checkpoint(
        (cluster::get(), &Reader::new()),
        |line| say(line),
        |checkpoint| {
            if let Some(opened) = invocation.value("checkpoint").cloned().zip(checkpoint) {
                CHECKPOINT.get_or_init(|| opened);
            }
            run()
        },
    )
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
