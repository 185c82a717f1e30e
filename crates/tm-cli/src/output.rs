//! Where results go: whole into a file or a pipe, and cut to the largest rows on a terminal.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use tm_core::ColumnValues;
use tm_io::{DemandFormat, DemandWriter, Output};
use tm_net::{Loads, Nodes};

use crate::terminal::{amount, count, printable, say};

/// A result of more rows than this is cut on a terminal.
pub(crate) const SCREEN_ROWS: usize = 40;
pub(crate) const SHOWN_ROWS: usize = 20;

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
        self.output.is_none() && rows > SCREEN_ROWS && std::io::stdout().is_terminal()
    }
}

/// Prints `text` to standard output.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut output = Output::create(None)?;
    output.put(text.as_bytes())?;
    Ok(output.finish()?)
}

/// The largest values of a long result.
#[derive(Default)]
pub(crate) struct Largest {
    /// Largest first.
    rows: Vec<(f64, String)>,
    seen: usize,
}

impl Largest {
    pub(crate) fn offer(&mut self, value: f64, time: Option<&str>, name: impl FnOnce() -> String) {
        self.seen += 1;
        let place = self.rows.partition_point(|(kept, _)| *kept >= value);
        if place < SHOWN_ROWS {
            let label = time.map_or(String::new(), |time| format!("{time}  ")) + &name();
            self.rows.insert(place, (value, printable(&label)));
            self.rows.truncate(SHOWN_ROWS);
        }
    }

    pub(crate) fn print(&self, noun: &str) -> Result<()> {
        let width = self.rows.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let lines = self
            .rows
            .iter()
            .map(|(value, label)| format!("{label:width$}  {:>15}\n", amount(*value)));
        print(&lines.collect::<String>())?;
        let (shown, all) = (self.rows.len(), count(self.seen, noun));
        say(format_args!(
            "These are the {shown} largest of {all}. For all of them, add -o FILE or use a pipe."
        ));
        Ok(())
    }
}

/// Prints the largest of `loads`, whose rows have these `names`.
pub(crate) fn print_largest_loads(names: &[String], loads: &Loads) -> Result<()> {
    let mut largest = Largest::default();
    for (interval, time) in loads.times().iter().enumerate() {
        for (load, name) in loads.interval(interval).zip(names) {
            load.into_iter().for_each(|load| largest.offer(load, time.as_deref(), || name.clone()));
        }
    }
    largest.print("load")
}

/// Takes a series of demand matrices.
pub(crate) struct DemandOutput<'a> {
    nodes: &'a Nodes,
    times: &'a [Option<String>],
    self_traffic: bool,
    sink: Sink,
}

enum Sink {
    All(Box<DemandWriter>),
    Largest(Largest),
}

impl<'a> DemandOutput<'a> {
    pub(crate) fn create(
        args: &OutputArgs,
        nodes: &'a Nodes,
        times: &'a [Option<String>],
        self_traffic: bool,
    ) -> Result<Self> {
        let sink = if args.is_cut(times.len() * nodes.len() * nodes.len()) {
            Sink::Largest(Largest::default())
        } else {
            let table = if args.wide { DemandFormat::Wide } else { DemandFormat::Long };
            let format = args.path().and_then(DemandFormat::for_path).unwrap_or(table);
            let writer = DemandWriter::create(args.path(), format, nodes, times)?;
            Sink::All(Box::new(if self_traffic { writer } else { writer.without_self_demands() }))
        };
        Ok(Self { nodes, times, self_traffic, sink })
    }

    pub(crate) fn write(&mut self, interval: usize, matrix: &dyn ColumnValues) -> Result<()> {
        self.write_with_range(interval, matrix, None)
    }

    /// `range` holds the low and the high end for each demand.
    pub(crate) fn write_with_range(
        &mut self,
        interval: usize,
        matrix: &dyn ColumnValues,
        range: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<()> {
        let largest = match (&mut self.sink, range) {
            (Sink::All(writer), None) => return Ok(writer.write(matrix)?),
            (Sink::All(writer), Some(range)) => return Ok(writer.write_with_range(matrix, range)?),
            (Sink::Largest(largest), _) => largest,
        };
        let limit = |end: &dyn ColumnValues, pair| {
            let mut value = [0.0];
            end.read(pair, &mut value);
            amount(value[0])
        };
        let mut column = vec![0.0; self.nodes.len()];
        for target in 0..self.nodes.len() {
            matrix.read(self.nodes.pair(0, target), &mut column);
            for (source, &demand) in column.iter().enumerate() {
                if self.self_traffic || source != target {
                    largest.offer(demand, self.times[interval].as_deref(), || {
                        let (name, pair) =
                            (self.nodes.pair_name(source, target), self.nodes.pair(source, target));
                        match range.map(|ends| ends.map(|end| limit(end, pair))) {
                            Some([low, high]) => format!("{name} ({low} to {high})"),
                            None => name,
                        }
                    });
                }
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self.sink {
            Sink::All(writer) => Ok(writer.finish()?),
            Sink::Largest(largest) => largest.print("demand"),
        }
    }
}
