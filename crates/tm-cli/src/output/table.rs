//! A result of several columns: CSV in a file or a pipe, and its leading rows on a terminal.

use std::io::IsTerminal;
use std::path::Path;

use tm_io::CsvWriter;
use tm_report::words::{amount, count, printable};
use tm_run::Error;

use super::{SCREEN_ROWS, SHOWN_ROWS, print};
use crate::terminal::say;

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    Time(&'a str),
    Number(Option<f64>),
    /// A fraction, which a terminal shows as a percentage.
    Share(Option<f64>),
}

impl Cell<'_> {
    pub(crate) fn yes_or_no(yes: bool) -> Self {
        Self::Text(if yes { "yes" } else { "no" })
    }
}

pub(crate) enum Table {
    Csv(CsvWriter),
    Screen(Screen),
}

pub(crate) struct Screen {
    header: Vec<String>,
    /// Highest rank first.
    rows: Vec<(f64, Vec<String>)>,
    is_number: Vec<bool>,
    seen: usize,
}

impl Table {
    pub(crate) fn create(path: Option<&Path>, header: &[&str]) -> Result<Self, Error> {
        if path.is_some() || !std::io::stdout().is_terminal() {
            return Ok(Self::Csv(CsvWriter::create(path, header.iter().copied())?));
        }
        let header = header.iter().map(|&name| name.to_owned()).collect();
        Ok(Self::Screen(Screen { header, rows: Vec::new(), is_number: Vec::new(), seen: 0 }))
    }

    /// Adds a row. A terminal shows those of the highest `rank`.
    pub(crate) fn row(&mut self, rank: f64, cells: &[Cell]) -> Result<(), Error> {
        let csv = match self {
            Self::Csv(csv) => csv,
            Self::Screen(screen) => {
                screen.offer(rank, cells);
                return Ok(());
            }
        };
        for cell in cells {
            match *cell {
                Cell::Text(text) => csv.text(text),
                Cell::Time(label) => csv.time(Some(label)),
                Cell::Number(value) | Cell::Share(value) => csv.number(value),
            };
        }
        Ok(csv.end_row()?)
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        match self {
            Self::Csv(csv) => Ok(csv.finish()?),
            Self::Screen(screen) => screen.print(),
        }
    }
}

/// Writes a result that is complete.
pub(crate) fn write_table(path: Option<&Path>, result: &tm_run::Table) -> Result<(), Error> {
    let mut table = Table::create(path, &result.header)?;
    for row in &result.rows {
        let cells = row.cells.iter().map(|cell| match cell {
            tm_run::Cell::Text(text) => Cell::Text(text),
            tm_run::Cell::Time(label) => Cell::Time(label),
            tm_run::Cell::Number(number) => Cell::Number(*number),
            tm_run::Cell::Share(share) => Cell::Share(*share),
            tm_run::Cell::Flag(yes) => Cell::yes_or_no(*yes),
        });
        table.row(row.rank, &cells.collect::<Vec<_>>())?;
    }
    table.finish()
}

impl Screen {
    fn offer(&mut self, rank: f64, cells: &[Cell]) {
        self.seen += 1;
        let place = self.rows.partition_point(|(kept, _)| *kept >= rank);
        if place < SCREEN_ROWS {
            let text = |cell: &Cell| match *cell {
                Cell::Text(text) | Cell::Time(text) => printable(text),
                Cell::Number(value) => value.map(amount).unwrap_or_default(),
                Cell::Share(share) => share.map_or(String::new(), |s| format!("{:.1}%", 100.0 * s)),
            };
            self.rows.insert(place, (rank, cells.iter().map(text).collect()));
            self.rows.truncate(SCREEN_ROWS);
            self.is_number =
                cells.iter().map(|c| matches!(c, Cell::Number(_) | Cell::Share(_))).collect();
        }
    }

    fn print(mut self) -> Result<(), Error> {
        if self.seen > SCREEN_ROWS {
            self.rows.truncate(SHOWN_ROWS);
        }
        let rows = || std::iter::once(&self.header).chain(self.rows.iter().map(|row| &row.1));
        let width =
            |column: usize| rows().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.header.len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let pad = |(column, (cell, &width)): (usize, (&String, &usize))| match self
                .is_number
                .get(column)
            {
                Some(true) => format!("{cell:>width$}  "),
                _ => format!("{cell:width$}  "),
            };
            row.iter().zip(&widths).enumerate().map(pad).collect::<String>().trim_end().to_owned()
                + "\n"
        };
        print(&rows().map(line).collect::<String>())?;
        if self.seen > SCREEN_ROWS {
            let all = count(self.seen, "row");
            say(format_args!(
                "These are the {SHOWN_ROWS} highest of {all}. For all of them, add -o FILE or use a pipe."
            ));
        }
        Ok(())
    }
}
