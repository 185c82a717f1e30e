//! Where results go: whole into a file or a pipe, and cut to the largest rows on a terminal.

mod demands;
mod largest;
mod table;

use std::io::IsTerminal;
use std::path::Path;

pub(crate) use tm_args::groups::output::OutputArgs;
use tm_io::Output;
use tm_run::{Error, NamedLoads};

pub(crate) use self::demands::DemandOutput;
pub(crate) use self::largest::Largest;
pub(crate) use self::table::{Cell, Table, write_table};
use crate::cluster;

/// A result of more rows than this is cut on a terminal.
const SCREEN_ROWS: usize = 40;
const SHOWN_ROWS: usize = 20;

/// Whether a result of `rows` rows, bound for `path`, would flood a terminal.
pub(crate) fn is_cut(path: Option<&Path>, rows: usize) -> bool {
    // `mpirun` gives its ranks a terminal even when its own output goes to a file.
    let is_terminal = std::io::stdout().is_terminal() && cluster::get().is_alone();
    path.is_none() && rows > SCREEN_ROWS && is_terminal
}

pub(crate) fn write_loads(
    args: &OutputArgs,
    NamedLoads { names, loads, .. }: &NamedLoads,
) -> Result<(), Error> {
    if !is_cut(args.path(), loads.intervals() * loads.rows()) {
        return Ok(tm_io::write_loads(args.path(), names, loads, args.wide)?);
    }
    let mut largest = Largest::default();
    for (interval, time) in loads.times().iter().enumerate() {
        for (load, name) in loads.interval(interval).zip(names) {
            load.into_iter().for_each(|load| largest.offer(load, time.as_deref(), || name.clone()));
        }
    }
    largest.print("load")
}

/// Prints `text` to standard output.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    let mut output = Output::create(None)?;
    output.put(text.as_bytes())?;
    Ok(output.finish()?)
}
