//! `tm demo`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;

use crate::exit::{Ending, Refusal};
use crate::sample::{self, Owner};
use crate::terminal::say;

/// Make up a week on a small backbone, and go from its counters to a report and an upgrade list
#[derive(Args)]
#[command(after_help = "Examples:\n  tm demo\n  tm demo --out my-first-run")]
pub(crate) struct Demo {
    /// The folder for the files
    #[arg(long, value_name = "DIR", default_value = "tm-demo")]
    out: PathBuf,
}

/// What the demo writes. Earlier releases wrote the first `EARLIER_FILES`.
const FILES: [&str; 9] = [
    "topology.csv",
    "demands.csv",
    "counters.csv",
    "loads.csv",
    "estimate.csv",
    "report.html",
    "nodes.csv",
    "history.csv",
    "upgrades.csv",
];
const EARLIER_FILES: usize = 6;

/// What each step is for, and its command.
const STEPS: [(&str, &str); 4] = [
    (
        "Its routers were polled every hour, by device and interface. That gives the loads:",
        "rates --topology topology.csv --counters counters.csv -o loads.csv",
    ),
    (
        "The main job recovers the demands from them, the routers' roles and an old day of flow data:",
        "estimate --topology topology.csv --nodes nodes.csv --loads loads.csv --history history.csv -o estimate.csv --report report.html",
    ),
    (
        "Here the truth is known, so the estimate can be scored:",
        "score --truth demands.csv --estimate estimate.csv",
    ),
    (
        "Each circuit then fails in turn, to find the links that overflow at the 95th percentile:",
        "failures --topology topology.csv --demands estimate.csv --statistic p95 --threshold 100% -o upgrades.csv",
    ),
];

type Runner<'a> = &'a dyn Fn(Vec<OsString>) -> Result<Ending>;

impl Demo {
    /// `run` takes the words of a command line, and runs it.
    pub(crate) fn run(self, run: Runner) -> Result<Ending> {
        let own = match sample::owner_of(&self.out)? {
            Owner::Sample => FILES.len(),
            Owner::EarlierSample => EARLIER_FILES,
            Owner::User => 0,
        };
        if let Some(path) =
            FILES[own..].iter().map(|name| self.out.join(name)).find(|path| path.exists())
        {
            let cause =
                format!("the demo would replace {}; give --out a new folder", path.display());
            return Err(Refusal(cause).into());
        }
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot make the folder {}", self.out.display()))?;
        let network = sample::write(&self.out)?;
        say(format_args!(
            "Made up a backbone of {network} in {}, and a week with an outage and a wrong counter.",
            self.out.display()
        ));
        for (purpose, command) in STEPS {
            if self.step(purpose, command, run)? == Ending::NotOptimal {
                return Ok(Ending::NotOptimal);
            }
        }
        self.list_upgrades()?;
        say(format_args!(
            "\nTo go on poll by poll, give `tm estimate` each new one with --counters and --state FILE."
        ));
        say(format_args!(
            "Open {} in a browser to see the result.",
            self.out.join("report.html").display()
        ));
        Ok(Ending::Done)
    }

    fn list_upgrades(&self) -> Result<()> {
        let table = std::fs::read_to_string(self.out.join("upgrades.csv"))?;
        // The sample's names need no quotes.
        let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let header = rows.next().unwrap_or_default();
        say(format_args!("\nThe upgrade list:"));
        for row in rows {
            let cell = |name: &str| {
                header
                    .iter()
                    .zip(&row)
                    .find(|(heading, _)| **heading == name)
                    .map_or("", |(_, cell)| cell)
            };
            let gigabits = |name: &str| cell(name).parse().map(|bits: f64| bits / 1e9);
            say(format_args!(
                "  {}->{} has {:.0} Gbit/s, and needs {:.0} when {} fails",
                cell("source"),
                cell("target"),
                gigabits("capacity")?,
                gigabits("needed_capacity")?,
                cell("failure")
            ));
        }
        Ok(())
    }

    /// Shows a command as the user would type it, and runs just that.
    fn step(&self, purpose: &str, command: &str, run: Runner) -> Result<Ending> {
        let in_folder = |word: &str| match Path::new(word).extension() {
            Some(_) => self.out.join(word).into_os_string(),
            None => word.into(),
        };
        let words: Vec<OsString> = format!("tm {command}").split(' ').map(in_folder).collect();
        let typed: Vec<_> = words.iter().map(|word| quoted(&word.to_string_lossy())).collect();
        say(format_args!("\n{purpose}\n$ {}", typed.join(" ")));
        run(words)
    }
}

fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "-_./%".contains(c)) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
