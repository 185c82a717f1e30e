//! CSV whose text stays text in a spreadsheet and whose numbers read back to the same bits.

use std::path::Path;

use super::output::{Output, has_extension};
use crate::error::Error;
use crate::syntax::spreadsheet::needs_guard;

/// Writes a table cell by cell.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("peaks.csv");
/// let mut csv = tm_io::CsvWriter::create(Some(&path), ["node", "peak"])?;
/// csv.text("=Oslo").number(2.5).end_row()?;
/// csv.finish()?;
/// assert_eq!(std::fs::read_to_string(path)?, "node,peak\n'=Oslo,2.5\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct CsvWriter {
    output: Output,
    /// The cells of the current row, each followed by a comma.
    row: Vec<u8>,
}

impl CsvWriter {
    /// Opens `path` as [`Output::create`] does, and writes the header.
    ///
    /// # Errors
    /// A failed write.
    pub fn create<'a>(
        path: Option<&Path>,
        header: impl IntoIterator<Item = &'a str>,
    ) -> Result<Self, Error> {
        if path.is_some_and(|path| has_extension(path, "npy")) {
            return Err(Error::misuse(path, "this result is a table, not an array; name a .csv"));
        }
        let mut csv = Self { output: Output::create(path)?, row: Vec::new() };
        for heading in header {
            csv.text(heading);
        }
        csv.end_row()?;
        Ok(csv)
    }

    /// Adds a cell of text, quoted if need be and guarded against being taken for a formula.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.row.extend(text_cell(text));
        self
    }

    /// Adds a time label; for `None`, no cell at all.
    pub fn time(&mut self, label: Option<&str>) -> &mut Self {
        self.row.extend(label.map(time_cell).unwrap_or_default());
        self
    }

    /// Adds a number; for `None`, an empty cell.
    pub fn number(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        if let Some(value) = value.into() {
            push_number(&mut self.row, value);
        }
        self.row.push(b',');
        self
    }

    /// Ends the row.
    ///
    /// # Errors
    /// A failed write.
    pub fn end_row(&mut self) -> Result<(), Error> {
        self.row.pop();
        self.row.push(b'\n');
        let written = self.output.put(&self.row);
        self.row.clear();
        written
    }

    /// Completes the file, as [`Output::finish`] does.
    ///
    /// # Errors
    /// A failed write.
    pub fn finish(self) -> Result<(), Error> {
        self.output.finish()
    }
}

/// A cell of text with the comma that follows it.
pub(super) fn text_cell(text: &str) -> Vec<u8> {
    let guard = if needs_guard(text) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\",", text.replace('"', "\"\"")).into_bytes()
    } else {
        [guard, text, ","].concat().into_bytes()
    }
}

/// As [`text_cell`], but a label such as `-5` stays the number that it is.
pub(super) fn time_cell(label: &str) -> Vec<u8> {
    let numeric = label.parse().is_ok_and(f64::is_finite);
    if numeric { [label, ","].concat().into_bytes() } else { text_cell(label) }
}

/// Appends the fewest digits that read back as `value`.
#[inline]
pub(crate) fn push_number(bytes: &mut Vec<u8>, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value).as_bytes();
    bytes.extend_from_slice(digits.strip_suffix(b".0").unwrap_or(digits));
}

/// The fewest digits that read back as `value`.
pub(crate) fn digits(value: f64) -> String {
    zmij::Buffer::new().format(value).trim_end_matches(".0").to_owned()
}
