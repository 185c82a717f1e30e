//! A result with named columns.

/// One value of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    /// A name; empty if there is none.
    Text(String),
    /// The label of an interval.
    Time(String),
    /// An amount or a count.
    Number(Option<f64>),
    /// A fraction, where 1 is the whole.
    Share(Option<f64>),
    /// Yes or no.
    Flag(bool),
}

impl Cell {
    pub(crate) fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// One row of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TableRow {
    /// Where only some rows can be shown, those of the highest rank matter most.
    pub rank: f64,
    /// A cell for each column.
    pub cells: Vec<Cell>,
}

/// A result with named columns.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The name of each column.
    pub header: Vec<&'static str>,
    /// The rows.
    pub rows: Vec<TableRow>,
}

/// A cell with the name of its column, after whether the table has that column.
pub(crate) type Entry = (bool, &'static str, Cell);

impl Table {
    /// Adds a row, and takes the header from it.
    pub(crate) fn push(&mut self, rank: f64, entries: impl IntoIterator<Item = Entry>) {
        let entries = entries.into_iter().filter(|entry| entry.0);
        let cells;
        (self.header, cells) = entries.map(|(_, name, cell)| (name, cell)).unzip();
        self.rows.push(TableRow { rank, cells });
    }

    /// No rows under this `header`.
    pub(crate) fn empty(header: &[&'static str]) -> Self {
        Self { header: header.to_vec(), rows: Vec::new() }
    }
}
