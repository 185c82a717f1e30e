//! How reading scales with the size of a file, and a check against others' sample files.

mod files;
mod samples;
mod week;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use tm_io::Reader;
use tm_net::Layout;
use tm_net::counters::Resampler;

use super::peak_memory;
use crate::table;

/// Read each format at a usual size and at ten times that
#[derive(Args)]
pub(crate) struct Formats {
    /// Instead, read every file under DIR/formats and check the loads that they publish
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,

    /// Instead, read a week of 500 and of 5,000 interfaces, in every format or in those named
    #[arg(long, value_name = "FORMAT", num_args = 0..)]
    week: Option<Vec<String>>,

    /// Read one file and print the time and the memory, for which each needs its own process
    #[arg(long, hide = true, value_enum, requires = "file")]
    measure: Option<Content>,

    #[arg(long, hide = true)]
    file: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Content {
    Topology,
    Loads,
    Demands,
    Counters,
    Matrix,
}

impl Content {
    /// Reads `path`, and returns the seconds that it took.
    fn read(self, path: &Path) -> Result<f64> {
        let mut reader = Reader::new();
        let mut start = Instant::now();
        match self {
            Self::Topology => drop(reader.topology(path)?),
            Self::Demands => drop(reader.demands(path, None)?),
            Self::Matrix => drop(reader.matrix(path)?),
            Self::Counters => drop(reader.rates(&[path], None, None, Resampler::new())?),
            Self::Loads => {
                let layout =
                    Layout::of_topology(&reader.topology(&path.with_file_name("network"))?)?;
                start = Instant::now();
                reader.loads(path, &layout)?;
            }
        }
        Ok(start.elapsed().as_secs_f64())
    }

    /// The least time of so many `reads`, with its peak memory in bytes and its processor time.
    fn measure(self, path: &Path, reads: usize) -> Result<[f64; 3]> {
        let mut command = Command::new(std::env::current_exe()?);
        let content = format!("{self:?}").to_lowercase();
        command.args(["bench", "formats", "--measure", &content, "--file"]).arg(path);
        let mut best = [f64::INFINITY; 3];
        for _ in 0..reads {
            let output = command.output()?;
            ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            let found: [f64; 3] = serde_json::from_slice(&output.stdout)?;
            best = if found[0] < best[0] { found } else { best };
        }
        Ok(best)
    }
}

/// The seconds that this process has spent on a processor, its own and the kernel's.
fn processor_time() -> Option<f64> {
    const TICKS: f64 = 100.0;
    let status = std::fs::read_to_string("/proc/self/stat").ok()?;
    let times = status.rsplit_once(") ")?.1.split(' ').skip(11).take(2);
    times.map(|ticks| Some(ticks.parse::<f64>().ok()? / TICKS)).sum()
}

impl Formats {
    pub(crate) fn run(self) -> Result<()> {
        if let Some(data) = self.data {
            return samples::check(&data.join("formats"));
        }
        if let Some((content, file)) = self.measure.zip(self.file) {
            let seconds = content.read(&file)?;
            let (memory, busy) = (peak_memory().unwrap_or(0.0), processor_time());
            println!("[{seconds}, {memory}, {}]", busy.unwrap_or(seconds));
            return Ok(());
        }
        let folder = crate::scratch().join("formats");
        std::fs::create_dir_all(&folder)?;
        if let Some(names) = self.week {
            return week(&folder.join("input"), &names);
        }
        std::fs::write(folder.join("network"), files::topology_csv(files::LINKS))?;
        let columns = ["Input", "Usual size", "Time", "File × 10", "Time × 10", "Memory × 10"];
        table::header("Reading at the usual size and at ten times that", &columns);
        for &(name, content, usual, write) in files::ALL {
            let path = folder.join("input");
            let measure = |size| -> Result<_> {
                std::fs::write(&path, write(size))?;
                Ok((content.measure(&path, 3)?, path.metadata()?.len() as f64))
            };
            let (([small, ..], _), ([large, memory, _], bytes)) =
                (measure(usual)?, measure(10 * usual)?);
            let unit = match content {
                Content::Topology => "links",
                Content::Matrix => "entries",
                _ => "values",
            };
            table::row(&[
                name.into(),
                format!("{usual} {unit}"),
                table::seconds(small),
                format!("{:.1} MB", bytes / 1e6),
                table::seconds(large),
                format!("{:.0} MB", memory / 1e6),
            ]);
        }
        Ok(())
    }
}

fn week(path: &Path, names: &[String]) -> Result<()> {
    let columns = ["Format", "File", "Processor time", "Memory", "Time ÷ that of a tenth"];
    table::header("A week of 5,000 interfaces", &columns);
    let wanted = |name: &str| names.is_empty() || names.iter().any(|own| own == name);
    for &(name, writer) in week::ALL.iter().filter(|(name, _)| wanted(name)) {
        let small = path.with_extension("tenth");
        week::write(&small, writer, 500)?;
        week::write(path, writer, 5000)?;
        // As much work on each size, and side by side, since a machine's speed drifts.
        let five = || (0..5).map(|_| Ok(Content::Counters.measure(&small, 1)?[2])).sum();
        let before: Result<f64> = five();
        let [_, memory, seconds] = Content::Counters.measure(path, 1)?;
        let tenth = (before? + five()?) / 10.0;
        std::fs::remove_file(&small)?;
        table::row(&[
            name.into(),
            format!("{:.0} MB", path.metadata()?.len() as f64 / 1e6),
            table::seconds(seconds),
            format!("{:.0} MB", memory / 1e6),
            format!("{:.1}", seconds / tenth),
        ]);
        std::fs::remove_file(path)?;
    }
    Ok(())
}
