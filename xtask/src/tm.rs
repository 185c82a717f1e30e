//! Runs the release binary as a user would.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// The `tm` binary.
pub(crate) struct Tm {
    pub(crate) path: PathBuf,
    /// How many ranks `mpirun` starts, if it is used.
    ranks: Option<usize>,
}

/// What `--summary` wrote, and the time of the whole command.
#[derive(Deserialize)]
pub(crate) struct Run {
    pub(crate) status: String,
    pub(crate) passes: u64,
    pub(crate) objective: f64,
    pub(crate) gap: f64,
    pub(crate) seconds: Seconds,
    pub(crate) peak_memory_bytes: Option<f64>,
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

impl Tm {
    pub(crate) fn build() -> Result<Self> {
        Self::build_with(false)
    }

    /// Builds it in xtask's own profile, which `cargo xtask` makes the release one.
    pub(crate) fn build_with(mpi: bool) -> Result<Self> {
        let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo.args(["build", "--quiet", "--workspace", "--bin", "tm"]).current_dir(crate::root());
        cargo
            .args((!cfg!(debug_assertions)).then_some("--release"))
            .args(mpi.then_some("--features=tm-cli/mpi"));
        crate::run(&mut cargo)?;
        let name = format!("tm{}", std::env::consts::EXE_SUFFIX);
        Ok(Self { path: std::env::current_exe()?.with_file_name(name), ranks: None })
    }

    /// The same binary under Open MPI's `mpirun`, on this machine.
    pub(crate) fn on_ranks(&self, ranks: usize) -> Self {
        Self { path: self.path.clone(), ranks: Some(ranks) }
    }

    fn command(&self, folder: &Path, arguments: &str) -> Command {
        let mut command =
            Command::new(if self.ranks.is_some() { Path::new("mpirun") } else { &self.path });
        if let Some(ranks) = self.ranks {
            let local = "--oversubscribe --allow-run-as-root --mca pml ob1 --mca btl self,vader -n";
            command.args(local.split(' ')).arg(ranks.to_string()).arg(&self.path);
        }
        command.args(arguments.split_whitespace()).current_dir(folder);
        command
    }

    /// Runs a command of `tm` that solves nothing.
    pub(crate) fn prepare(&self, folder: &Path, arguments: &str) -> Result<()> {
        crate::run(self.command(folder, arguments).stderr(Stdio::null()))
    }

    /// Runs `tm` with these space-separated arguments in `folder`. A result that is not optimal is no failure.
    pub(crate) fn run(&self, folder: &Path, arguments: &str) -> Result<Run> {
        let mut command = self.command(folder, &format!("{arguments} --summary summary.json"));
        let start = Instant::now();
        let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
        let wall = start.elapsed().as_secs_f64();
        ensure!(
            matches!(output.status.code(), Some(0 | 3)),
            "tm {arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(Run { wall, ..serde_json::from_slice(&std::fs::read(folder.join("summary.json"))?)? })
    }

    /// The [median](Run::median) of `repeats` runs.
    pub(crate) fn median(&self, folder: &Path, arguments: &str, repeats: usize) -> Result<Run> {
        Ok(Run::median(
            (0..repeats.max(1)).map(|_| self.run(folder, arguments)).collect::<Result<_>>()?,
        ))
    }
}

impl Run {
    pub(crate) fn memory(&self) -> String {
        self.peak_memory_bytes.map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6))
    }

    /// A run with the median of each time of `runs`, and the most memory of any.
    pub(crate) fn median(mut runs: Vec<Self>) -> Self {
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
        Self { seconds, wall, peak_memory_bytes, ..runs.swap_remove(0) }
    }
}
