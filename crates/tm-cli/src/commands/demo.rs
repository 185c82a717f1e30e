//! `tm demo`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;

use crate::exit::{Ending, Refusal};
use crate::sample::{self, HOURS, NODES};
use crate::terminal::say;

/// Make up a small network, estimate its demands, score them and write a report
#[derive(Args)]
#[command(after_help = "Examples:\n  tm demo\n  tm demo --out my-first-run")]
pub(crate) struct Demo {
    /// The folder for the files
    #[arg(long, value_name = "DIR", default_value = "tm-demo")]
    out: PathBuf,
}

/// What the demo writes.
const FILES: [&str; 6] =
    ["topology.csv", "demands.csv", "counters.csv", "loads.csv", "estimate.csv", "report.html"];

type Runner<'a> = &'a dyn Fn(Vec<OsString>) -> Result<Ending>;

impl Demo {
    /// `run` takes the words of a command line, and runs it.
    pub(crate) fn run(self, run: Runner) -> Result<Ending> {
        let taken = FILES.iter().map(|name| self.out.join(name)).find(|path| path.exists());
        if let Some(path) = taken.filter(|_| !sample::is_in(&self.out).unwrap_or(false)) {
            let cause =
                format!("the demo would replace {}; give --out a new folder", path.display());
            return Err(Refusal(cause).into());
        }
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot make the folder {}", self.out.display()))?;
        sample::write(&self.out)?;
        say(format_args!(
            "Made up a network of {NODES} nodes and {HOURS} hours of its true demands in {}.",
            self.out.display()
        ));
        let steps = [
            (
                "These are the loads that its routers would count:",
                "simulate --topology topology.csv --demands demands.csv -o loads.csv",
            ),
            (
                "The main job recovers the demands from those loads alone:",
                "estimate --topology topology.csv --loads loads.csv -o estimate.csv --report report.html",
            ),
            (
                "Here the truth is known, so the estimate can be scored:",
                "score --truth demands.csv --estimate estimate.csv",
            ),
        ];
        for (purpose, command) in steps {
            if self.step(purpose, command, run)? == Ending::NotOptimal {
                return Ok(Ending::NotOptimal);
            }
        }
        say(format_args!(
            "\nOpen {} in a browser to see the result.",
            self.out.join("report.html").display()
        ));
        Ok(Ending::Done)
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
