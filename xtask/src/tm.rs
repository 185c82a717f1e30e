//! Runs the release binary as a user would.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// The `tm` binary.
pub(crate) struct Tm(PathBuf);

/// What `--summary` wrote, and the time of the whole command.
#[derive(Deserialize)]
pub(crate) struct Run {
    pub(crate) status: String,
    pub(crate) passes: u64,
    pub(crate) objective: f64,
    pub(crate) gap: f64,
    pub(crate) seconds: Seconds,
    peak_memory_bytes: Option<f64>,
    #[serde(skip)]
    pub(crate) wall: f64,
}

#[derive(Deserialize)]
pub(crate) struct Seconds {
    pub(crate) read: f64,
    pub(crate) route: f64,
    pub(crate) solve: f64,
    pub(crate) write: f64,
}

impl Run {
    pub(crate) fn memory(&self) -> String {
        self.peak_memory_bytes.map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6))
    }
}

impl Tm {
    pub(crate) fn build() -> Result<Self> {
        let cargo = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
        let build = ["build", "--release", "--quiet", "--workspace", "--bin", "tm"];
        crate::run(Command::new(cargo).args(build).current_dir(crate::root()))?;
        Ok(Self(
            std::env::current_exe()?.with_file_name(format!("tm{}", std::env::consts::EXE_SUFFIX)),
        ))
    }

    /// Runs a command of `tm` that solves nothing.
    pub(crate) fn prepare(&self, folder: &Path, arguments: &str) -> Result<()> {
        crate::run(
            Command::new(&self.0)
                .args(arguments.split_whitespace())
                .current_dir(folder)
                .stderr(Stdio::null()),
        )
    }

    /// Runs `tm` with these space-separated arguments in `folder`. A result that is not optimal is no failure.
    pub(crate) fn run(&self, folder: &Path, arguments: &str) -> Result<Run> {
        let mut command = Command::new(&self.0);
        command
            .args(arguments.split_whitespace())
            .args(["--summary", "summary.json"])
            .current_dir(folder);
        let start = Instant::now();
        let output =
            command.output().with_context(|| format!("cannot start {}", self.0.display()))?;
        let wall = start.elapsed().as_secs_f64();
        ensure!(
            matches!(output.status.code(), Some(0 | 3)),
            "tm {arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(Run { wall, ..serde_json::from_slice(&std::fs::read(folder.join("summary.json"))?)? })
    }

    /// A run with the median of each time over `repeats` runs, and the most memory of any.
    pub(crate) fn median(&self, folder: &Path, arguments: &str, repeats: usize) -> Result<Run> {
        let mut runs =
            (0..repeats.max(1)).map(|_| self.run(folder, arguments)).collect::<Result<Vec<_>>>()?;
        let sorted = |measure: fn(&Run) -> f64| {
            let mut all: Vec<_> = runs.iter().map(measure).collect();
            all.sort_by(f64::total_cmp);
            all
        };
        let median = |time| sorted(time)[runs.len() / 2];
        let seconds = Seconds {
            read: median(|run| run.seconds.read),
            route: median(|run| run.seconds.route),
            solve: median(|run| run.seconds.solve),
            write: median(|run| run.seconds.write),
        };
        let wall = median(|run| run.wall);
        let peak_memory_bytes =
            runs.iter().filter_map(|run| run.peak_memory_bytes).reduce(f64::max);
        Ok(Run { seconds, wall, peak_memory_bytes, ..runs.swap_remove(0) })
    }
}
