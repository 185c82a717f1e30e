//! Long runs lose nothing: Ctrl-C ends them in good order, and a checkpoint outlives a kill.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Result;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use tm_dual::Settings;
use tm_io::{Checkpoint, Fingerprint};

use crate::terminal::{count, parse_positive, say};

/// The flags that change where a result goes or when the run gives up, but not its course.
const INCIDENTAL: &[&str] = &[
    "certificate",
    "checkpoint",
    "checkpoint-every",
    "max-iterations",
    "memory-limit",
    "output",
    "path",
    "report",
    "summary",
    "threads",
    "time-limit",
    "trace",
    "verbose",
    "wide",
];

static CHECKPOINT: OnceLock<Arc<Checkpoint>> = OnceLock::new();
static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();

#[derive(Args)]
pub(crate) struct CheckpointArgs {
    /// Save progress here; the same command then goes on from it, to the same result
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// The time between saves
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_positive, requires = "checkpoint")]
    checkpoint_every: f64,
}

/// Runs a command, with its checkpoint if it names one. `matches` are the arguments of `command`.
pub(crate) fn with_checkpoint<T>(
    command: &clap::Command,
    matches: &ArgMatches,
    run: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let Ok(Some(path)) = matches.try_get_one::<PathBuf>("checkpoint") else { return run() };
    let every = matches
        .get_one("checkpoint_every")
        .and_then(|&seconds| Duration::try_from_secs_f64(seconds).ok());
    let opened =
        Checkpoint::open(path, &fingerprint(command, matches)?, every.unwrap_or(Duration::MAX))?;
    let checkpoint = CHECKPOINT.get_or_init(|| Arc::new(opened));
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

/// Of the flags as they were typed, with each input file's content in place of its name.
fn fingerprint(command: &clap::Command, matches: &ArgMatches) -> Result<Fingerprint> {
    let mut flags: Vec<_> = command
        .get_arguments()
        .filter_map(|arg| Some((arg.get_long()?, arg.get_id().as_str())))
        .collect();
    flags.retain(|(long, id)| {
        !INCIDENTAL.contains(long) && matches.value_source(id) == Some(ValueSource::CommandLine)
    });
    flags.sort_unstable();
    let mut fingerprint = Fingerprint::default();
    for (long, id) in flags {
        fingerprint.text(long);
        let takes_paths = matches.try_get_many::<PathBuf>(id).is_ok();
        for value in matches.get_raw(id).into_iter().flatten() {
            // A path that is not there is a keyword such as `gravity`, or is refused when it is read.
            if takes_paths && Path::new(value).exists() {
                fingerprint.file(Path::new(value))?;
            } else {
                fingerprint.text(&value.to_string_lossy());
            }
        }
    }
    Ok(fingerprint)
}

/// Connects solves to the checkpoint and to signals. From here on the first Ctrl-C or SIGTERM
/// stops the solver at its best point, and a second ends the process.
pub(crate) fn connect(settings: &mut Settings) {
    settings.journal = CHECKPOINT.get().map(|checkpoint| checkpoint.clone() as _);
    let interrupt = INTERRUPT.get_or_init(|| {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            let handled = flag::register_conditional_default(signal, stop.clone())
                .and_then(|_| flag::register(signal, stop.clone()));
            if let Err(error) = handled {
                say(format_args!("warning: an interrupt will end the run with no result: {error}"));
            }
        }
        stop
    });
    settings.limits.interrupt = Some(interrupt.clone());
}

/// A warning if there is a checkpoint that `method` makes no use of.
pub(crate) fn unused_checkpoint(method: &str) -> Option<String> {
    let resumes = |info: &&tm_dual::MethodInfo| info.resumes;
    let able: Vec<_> = tm_dual::methods().iter().filter(resumes).map(|info| info.name).collect();
    (CHECKPOINT.get().is_some() && !able.contains(&method)).then(|| {
        format!(
            "{method} saves no progress, so the same command starts it afresh; these do: {}",
            able.join(", ")
        )
    })
}
