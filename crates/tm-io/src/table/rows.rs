//! The rows of a table, and the numbers in their cells.

use std::borrow::Cow;

use super::columns::Column;
use super::header::{Heading, Table};
use super::split::Splitter;
use super::summaries::{is_summary, is_total};
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::number::{self, Unit, is_missing};
use crate::options::DecimalMark;
use crate::syntax::spreadsheet::NO_RESULT;

impl<'a> Table<'a> {
    /// Lets rows stop before their last cells, as in a file typed by hand.
    pub(crate) fn allow_short_rows(&mut self) {
        self.short_rows = true;
    }

    /// Leaves rows of totals to the reader.
    pub(crate) fn keep_summary_rows(&mut self) {
        self.keeps_summaries = true;
    }

    /// Calls `visit` for each row of data, and places its faults on that row's line.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&Row<'_>) -> Parsed<()>) -> Parsed<()> {
        let (mut seen, mut is_start) = (RowsSeen::default(), true);
        self.document.for_each_block(|text, line| {
            let mut body = Splitter::new(text, self.body.delimiter);
            body.line = line;
            let body = if std::mem::take(&mut is_start) { self.body.clone() } else { body };
            self.walk(body, &mut seen, &mut visit)
        })?;
        if seen.data == 0 {
            refuse!(self.line => "there are no rows below the header");
        }
        for (what, lines) in [("totals", seen.summaries), ("rows commented out", seen.comments)] {
            if !lines.is_empty() {
                let plural = if lines.len() > 1 { "s" } else { "" };
                self.document
                    .note(format!("left out the {what} on line{plural} {}", listed(lines)));
            }
        }
        Ok(())
    }

    /// As [`for_each_row`](Self::for_each_row), for the rows in the document's first block.
    pub(crate) fn for_each_early_row(
        &self,
        mut visit: impl FnMut(&Row<'_>) -> Parsed<()>,
    ) -> Parsed<()> {
        self.walk(self.body.clone(), &mut RowsSeen::default(), &mut visit)
    }

    fn walk(
        &self,
        mut body: Splitter<'_>,
        seen: &mut RowsSeen,
        visit: &mut dyn FnMut(&Row<'_>) -> Parsed<()>,
    ) -> Parsed<()> {
        let (mut cells, width) = (Vec::new(), self.headings.len());
        // Intervals may be called `mean` and `peak`, where none has a time.
        let timed = |time: &usize| {
            self.first_rows(20).iter().any(|row| row.get(*time).is_some_and(|t| !is_summary(t)))
        };
        let time = self.time_column.filter(timed);
        while let Some(line) = body.next(&mut cells)? {
            let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
            let header_again = cells.iter().zip(&self.headings).all(|(cell, h)| *cell == h.text);
            // Markdown and database clients rule off the header.
            let is_rule =
                |cell: &str| cell.contains("--") && cell.bytes().all(|b| b"-:+".contains(&b));
            let mut filled = cells.iter().filter(|cell| !cell.is_empty());
            let ruled = filled.all(|cell| cell.starts_with(['-', ':']) && is_rule(cell));
            if ruled || header_again && last + 1 == width && self.has_named_header() {
                continue;
            } else if self.is_comment(&cells) {
                seen.comments.extend((last + 1 >= width.max(2)).then_some(line));
                continue;
            } else if !self.keeps_summaries && self.is_summary_row(&cells, time) {
                seen.summaries.push(line);
                continue;
            }
            if let Some(end) = self.trailing_comment(&cells[last]) {
                self.document.note("what follows ` # ` at the end of a row was left out");
                cells[last] = cells[last][..end].trim_end().to_owned().into();
            }
            if last >= width || cells.len() < width && !self.short_rows {
                let hint = match (last >= width, self.body.delimiter) {
                    (true, b',') => "; a name or a number with a comma in it needs quotes",
                    _ => "",
                };
                let count = cells.len();
                refuse!(line => "the header has {width} cells and this row has {count}{hint}");
            }
            let used = |heading: &Heading<'_>| heading.holds_text() || heading.holds_numbers();
            if cells.iter().zip(&self.headings).any(|(cell, h)| cell == NO_RESULT && used(h)) {
                refuse!(line => "a formula has no stored result; open and save the workbook once");
            }
            visit(&Row { table: self, cells: &cells, line }).map_err(|fault| fault.at(line))?;
            seen.data += 1;
        }
        Ok(())
    }

    /// Sets aside the columns of a wide table that are not `known`, and hold words or totals.
    pub(crate) fn skip_remarks(&mut self, known: impl Fn(&str) -> bool) {
        let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && !is_missing(cell);
        self.skip_columns(|heading, cell| {
            (is_word(cell) || is_summary(heading)) && !known(heading)
        });
    }

    /// Heeds a `unit` column for the numbers in `column`, if its rows differ. Numbers that are all
    /// in one unit need no converting, and stay as they are.
    pub(crate) fn take_units_of(&mut self, column: usize) -> Parsed<()> {
        const UNIT: Column = Column::text("unit", "units");
        let options = self.document.options;
        let place = self.unused().find(|(_, heading)| UNIT.rank_of(heading, options).is_some());
        let Some((place, _)) = place else { return Ok(()) };
        let (mut first, mut mixed) = (None, false);
        self.for_each_row(|row| {
            let unit = Unit::parse(row.text(place));
            mixed |= unit.is_some() && *first.get_or_insert(unit) != unit;
            Ok(())
        })?;
        if mixed {
            self.claim(place, true);
            self.headings[column].unit_column = Some(place);
        }
        Ok(())
    }

    /// Sets aside the unused columns that `skips` picks by their heading and their first cell.
    pub(crate) fn skip_columns(&mut self, skips: impl Fn(&str, &str) -> bool) {
        let first = self.first_row().unwrap_or_default();
        let cell = |column: usize| first.get(column).map_or("", |cell| cell);
        let remarks = self.unused().filter(|&(column, heading)| skips(heading, cell(column)));
        let (columns, names): (Vec<_>, Vec<_>) = remarks.map(|(c, name)| (c, quoted(name))).unzip();
        if !names.is_empty() {
            self.document.note(format!("columns not used: {}", listed(names)));
        }
        columns.into_iter().for_each(|column| self.set_aside(column));
    }

    /// Whether a row has `Total` or the like for its `time`, or for the only name that it has.
    fn is_summary_row(&self, cells: &[Cow<'_, str>], time: Option<usize>) -> bool {
        if time.and_then(|time| cells.get(time)).is_some_and(|label| is_summary(label)) {
            return true;
        }
        let is_name = |&k: &usize| Some(k) != self.time_column && self.headings[k].holds_text();
        let names = || (0..self.width()).filter(is_name);
        let filled = |k: &usize| cells.get(*k).is_some_and(|cell| !cell.is_empty());
        let mut labels = names().filter(filled).map(|k| &*cells[k]);
        match (labels.next(), labels.next()) {
            (None, _) => self.time_column != Some(0) && is_total(&cells[0]),
            (Some(only), None) if names().count() > 1 && !self.short_rows => is_summary(only),
            (Some(only), None) => is_total(only),
            _ => false,
        }
    }

    /// Tells the user of the columns that no reader asked for, which may be misspelt.
    pub(crate) fn note_unused_columns(&self) {
        let unused: Vec<_> = self.unused().map(|(_, heading)| quoted(heading)).collect();
        if !unused.is_empty() {
            self.document.note(format!("columns not used: {}", listed(unused)));
        }
    }

    /// Warns if some numbers of a column have a unit and others have none.
    fn heed_mixed_units(&self, heading: &Heading<'_>, has_unit: bool) {
        if heading.had_unit.replace(Some(has_unit)) == Some(!has_unit)
            && !self.is_mixed.replace(true)
        {
            self.document.note(format!(
                "some numbers in column {} have a unit; those without are taken as they are",
                quoted(&heading.text)
            ));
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

/// How many rows held data, and the lines of those that were left out.
#[derive(Default)]
struct RowsSeen {
    data: usize,
    summaries: Vec<usize>,
    comments: Vec<usize>,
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
        let unit = match heading.unit_column.map(|column| self.text(column)) {
            Some(text) if !is_missing(cell) => {
                let unknown = || Fault::new(format!("{} is not a unit", quoted(text)));
                Some(Unit::parse(text).ok_or_else(unknown)?)
            }
            _ => heading.unit,
        };
        let simple = unit.is_none() && !number::could_be_grouped(cell);
        let value = match cell.parse::<f64>() {
            Ok(value) if simple || !value.is_finite() => Some(value),
            _ if is_missing(cell) => return Ok(None),
            _ => self.spelled_number(cell, unit)?,
        };
        if value.is_some_and(|value| value != 0.0) {
            let has_unit = unit.is_some() || cell.ends_with(char::is_alphabetic);
            self.table.heed_mixed_units(heading, has_unit);
        }
        let cause = match value {
            Some(_) if heading.percent => "is a percentage, and an amount is needed",
            Some(value) if value.is_finite() => return Ok(Some(value)),
            Some(value) if value.is_nan() => "is not a number; leave a missing value empty",
            Some(_) => "is not finite",
            None if cell.ends_with('%') => "is a percentage, and an amount is needed",
            None => "is not a number",
        };
        Err(Fault::new(format!("{} in column {} {cause}", quoted(cell), quoted(&heading.text))))
    }

    /// A share of a whole, written as `0.25` or `25%`; `None` if it is missing.
    pub(crate) fn share(&self, column: usize) -> Parsed<Option<f64>> {
        let cell = self.text(column);
        let Some(figure) =
            (cell.strip_suffix('%').map(str::trim_end))
                .or((self.table.is_percentage(column) && !is_missing(cell)).then_some(cell))
        else {
            return self.number(column);
        };
        let percent = number::lone_number(figure).filter(|percent| percent.is_finite());
        let fault = || Fault::new(format!("{} is not a percentage", quoted(cell)));
        percent.map(|percent| Some(percent / 100.0)).ok_or_else(fault)
    }

    /// A capacity; `None` if it is missing or infinite.
    pub(crate) fn capacity(&self, column: usize) -> Parsed<Option<f64>> {
        if number::is_unlimited(self.text(column)) { Ok(None) } else { self.number(column) }
    }

    /// `figure`, which is from one of the cells, as Rust parses it; `None` if it is no number.
    pub(crate) fn plain(&self, figure: &str) -> Parsed<Option<String>> {
        self.table.plain(figure)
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
