//! The rows of a table, and the numbers in their cells.

use std::borrow::Cow;

use super::header::Table;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::number::{self, Unit, is_missing, program_count};
use crate::options::DecimalMark;

impl<'a> Table<'a> {
    /// Lets rows stop before their last cells, as in a file typed by hand.
    pub(crate) fn allow_short_rows(&mut self) {
        self.short_rows = true;
    }

    /// Calls `visit` for each row that is not empty, and places its faults on that row's line.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&Row<'_>) -> Parsed<()>) -> Parsed<()> {
        let (mut body, mut cells, mut rows) = (self.body.clone(), Vec::new(), 0usize);
        let width = self.headings.len();
        while let Some(line) = body.next(&mut cells)? {
            let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
            let comment =
                (cells[0].starts_with('#') || cells[0] == "```") && last == 0 && width > 1;
            let header_again = cells.iter().zip(&self.headings).all(|(cell, h)| *cell == h.text);
            if comment || header_again && last + 1 == width && self.has_named_header() {
                continue;
            }
            if self.is_totals_row(&cells) && body.is_spent() {
                self.document.note(format!("left out the totals on line {line}"));
                break;
            }
            if last >= width || cells.len() < width && !self.short_rows {
                let hint = match (last >= width, self.body.delimiter) {
                    (true, b',') => "; a name or a number with a comma in it needs quotes",
                    _ => "",
                };
                let count = cells.len();
                refuse!(line => "the header has {width} cells and this row has {count}{hint}");
            }
            visit(&Row { table: self, cells: &cells, line }).map_err(|fault| fault.at(line))?;
            rows += 1;
        }
        if rows == 0 {
            refuse!(self.line => "there are no rows below the header");
        }
        Ok(())
    }

    /// Sets aside the columns of a wide table that are not `known` and hold words, not numbers.
    pub(crate) fn skip_remarks(&mut self, known: impl Fn(&str) -> bool) {
        let first = self.first_row().unwrap_or_default();
        let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && !is_missing(cell);
        let remarks = self.unused().filter(|&(column, heading)| {
            first.get(column).is_some_and(|cell| is_word(cell)) && !known(heading)
        });
        let (columns, names): (Vec<_>, Vec<_>) = remarks.map(|(c, name)| (c, quoted(name))).unzip();
        if !names.is_empty() {
            self.document.note(format!("columns not used: {}", listed(names)));
        }
        columns.into_iter().for_each(|column| self.claim(column, false));
    }

    /// Whether a row has `Total` in its first cell, and no other text.
    fn is_totals_row(&self, cells: &[Cow<'_, str>]) -> bool {
        let mut others = cells.iter().zip(&self.headings).skip(1);
        is_total(&cells[0])
            && others.all(|(cell, heading)| cell.is_empty() || !heading.holds_text())
    }

    /// Tells the user of the columns that no reader asked for, which may be misspelt.
    pub(crate) fn note_unused_columns(&self) {
        let unused: Vec<_> = self.unused().map(|(_, heading)| quoted(heading)).collect();
        if !unused.is_empty() {
            self.document.note(format!("columns not used: {}", listed(unused)));
        }
    }

    /// The decimal mark that the numbers of the file agree on.
    fn mark(&self) -> Option<DecimalMark> {
        *self.mark.get_or_init(|| {
            let (mut body, mut cells, mut proved) = (self.body.clone(), Vec::new(), None);
            // Rows that agree by the thousand leave no doubt.
            let mut proofs = 0;
            while let (Ok(Some(_)), ..1000) = (body.next(&mut cells), proofs) {
                let numbers = cells.iter().zip(&self.headings).filter(|(_, h)| h.holds_numbers());
                for mark in numbers.filter_map(|(cell, _)| number::proved_mark(cell)) {
                    if *proved.get_or_insert(mark) != mark {
                        return None;
                    }
                    proofs += 1;
                }
            }
            proved
        })
    }

    /// `figure` as Rust parses it.
    fn plain(&self, figure: &str) -> Parsed<Option<String>> {
        let readings = [DecimalMark::Point, DecimalMark::Comma].map(|m| number::plain(figure, m));
        match readings {
            [Some(point), Some(comma)] if point != comma => {
                match self.mark().or(self.document.options.decimal) {
                    Some(DecimalMark::Point) => Ok(Some(point)),
                    Some(DecimalMark::Comma) => Ok(Some(comma)),
                    // Semicolons are what spreadsheets use where the decimal mark is a comma.
                    None if figure.contains('.') && self.body.delimiter != b';' => Ok(Some(point)),
                    None => refuse!(
                        "{} is ambiguous: pass --decimal point if it is {point}, or --decimal comma \
                     if it is {comma}",
                        quoted(figure)
                    ),
                }
            }
            [point, comma] => Ok(point.or(comma)),
        }
    }
}

/// Whether a label marks the sums of a spreadsheet.
pub(crate) fn is_total(label: &str) -> bool {
    let words = ["total", "totals", "sum", "grand total", "average"];
    words.iter().any(|word| label.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// One row of a [`Table`].
pub(crate) struct Row<'a> {
    table: &'a Table<'a>,
    cells: &'a [Cow<'a, str>],
    pub(crate) line: usize,
}

impl Row<'_> {
    /// The trimmed text of a cell.
    pub(crate) fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// The text of a cell, if the table has that column and the cell is not empty.
    pub(crate) fn optional_text(&self, column: Option<usize>) -> Option<&str> {
        column.map(|column| self.text(column)).filter(|text| !text.is_empty())
    }

    /// The finite number in a cell, in bits if it has a unit; `None` if it is missing.
    pub(crate) fn number(&self, column: usize) -> Parsed<Option<f64>> {
        let (cell, heading) = (self.text(column), &self.table.headings[column]);
        let simple = heading.unit.is_none() && !number::could_be_grouped(cell);
        let value = match cell.parse::<f64>() {
            Ok(value) if simple || !value.is_finite() => Some(value),
            _ if is_missing(cell) => return Ok(None),
            _ => self.spelled_number(cell, heading.unit)?,
        };
        let cause = match value {
            Some(value) if value.is_finite() => return Ok(Some(value)),
            Some(value) if value.is_nan() => "is not a number; leave a missing value empty",
            Some(_) => "is not finite",
            None if cell.ends_with('%') => "is a percentage, and an amount is needed",
            None => "is not a number",
        };
        Err(Fault::new(format!("{} in column {} {cause}", quoted(cell), quoted(&heading.text))))
    }

    /// The whole number in a cell, to its last digit; `None` if it is missing.
    pub(crate) fn count(&self, column: usize) -> Parsed<Option<u64>> {
        let cell = self.text(column);
        if let Ok(count) = cell.parse() {
            return Ok(Some(count));
        }
        // Monitoring systems export a failed poll as NaN or U.
        if is_missing(cell) || cell.eq_ignore_ascii_case("nan") || cell == "U" {
            return Ok(None);
        }
        program_count(self.table.plain(cell)?.as_deref().unwrap_or(cell)).map(Some)
    }

    /// The number in a cell that may not be missing.
    pub(crate) fn required_number(&self, column: usize) -> Parsed<f64> {
        let heading = &self.table.headings[column].text;
        self.number(column)?
            .ok_or_else(|| Fault::new(format!("column {} has no value", quoted(heading))))
    }

    fn spelled_number(&self, cell: &str, heading_unit: Option<Unit>) -> Parsed<Option<f64>> {
        let Some((figure, unit)) = number::split_unit(cell) else { return Ok(None) };
        let Some(digits) = self.table.plain(figure)? else { return Ok(None) };
        Ok(match unit.or(heading_unit).filter(|unit| !unit.is_bits()) {
            Some(unit) => {
                self.table.document.note("values with a unit were converted to bit/s");
                unit.to_bits(&digits)
            }
            None => digits.parse().ok(),
        })
    }
}
