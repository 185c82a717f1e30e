//! Where results go: whole into a file or a pipe, and cut to the largest rows on a terminal.

mod demands;
mod largest;
mod table;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;
use tm_io::Output;
use tm_net::Loads;
use tm_run::Error;

pub(crate) use self::demands::DemandOutput;
pub(crate) use self::largest::Largest;
pub(crate) use self::table::{Cell, Table};
use crate::cluster;

/// A result of more rows than this is cut on a terminal.
const SCREEN_ROWS: usize = 40;
const SHOWN_ROWS: usize = 20;

#[derive(Args)]
pub(crate) struct OutputArgs {
    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,

    /// Write a row for each interval, with a column for each A->B
    #[arg(long)]
    pub(crate) wide: bool,
}

impl OutputArgs {
    pub(crate) fn path(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    /// Whether a result of `rows` rows would flood a terminal.
    pub(crate) fn is_cut(&self, rows: usize) -> bool {
        // `mpirun` gives its ranks a terminal even when its own output goes to a file.
        let is_terminal = std::io::stdout().is_terminal() && cluster::get().is_alone();
        self.output.is_none() && rows > SCREEN_ROWS && is_terminal
    }

    /// Writes `loads`, whose rows have these `names`.
    pub(crate) fn write_loads(&self, names: &[String], loads: &Loads) -> Result<(), Error> {
        if !self.is_cut(loads.intervals() * loads.rows()) {
            return Ok(tm_io::write_loads(self.path(), names, loads, self.wide)?);
        }
        let mut largest = Largest::default();
        for (interval, time) in loads.times().iter().enumerate() {
            for (load, name) in loads.interval(interval).zip(names) {
                load.into_iter()
                    .for_each(|load| largest.offer(load, time.as_deref(), || name.clone()));
            }
        }
        largest.print("load")
    }
}

/// Prints `text` to standard output.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let mut output = Output::create(None)?;
    output.put(text.as_bytes())?;
    Ok(output.finish()?)
}
