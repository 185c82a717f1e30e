//! Finds a table's header and delimiter, and its columns by name.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};
use std::collections::HashSet;

use super::columns::{Column, key, says_percent, split_heading};
use super::split::Splitter;
use crate::document::Document;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::names::split_pair;
use crate::number::Unit;
use crate::options::{DecimalMark, Options};
use crate::syntax::spreadsheet::is_error_value;

/// How far down the header may stand, in lines that are not empty.
const TITLE_LINES: usize = 50;

/// A space comes last, and counts only where nothing else gives a header.
const DELIMITERS: [u8; 5] = *b",;\t| ";

/// One cell of the header.
pub(super) struct Heading<'a> {
    pub(super) text: Cow<'a, str>,
    /// The [`key`] of its name; empty for `A->B`.
    key: String,
    pub(super) unit: Option<Unit>,
    /// The column that gives the unit of each of its cells.
    pub(super) unit_column: Option<usize>,
    pub(super) percent: bool,
    /// Whether its latest number other than 0 had a unit.
    pub(super) had_unit: Cell<Option<bool>>,
    set_aside: bool,
    /// Whether it holds numbers, once a reader has asked for it.
    numeric: Option<bool>,
}

impl<'a> Heading<'a> {
    fn new(text: Cow<'a, str>) -> Self {
        let (name, unit) = split_heading(&text);
        let (key, unit) =
            if text.contains('>') { (String::new(), None) } else { (key(name), unit) };
        Self {
            percent: says_percent(&text),
            text,
            key,
            unit,
            unit_column: None,
            had_unit: Cell::new(None),
            set_aside: false,
            numeric: None,
        }
    }

    pub(super) fn holds_numbers(&self) -> bool {
        self.numeric == Some(true)
    }

    pub(super) fn holds_text(&self) -> bool {
        self.numeric == Some(false)
    }

    fn rank(&self, column: &Column, options: &Options) -> Option<usize> {
        column.rank(&self.text, &self.key, options)
    }
}

/// A header and the rows below it.
pub(crate) struct Table<'a> {
    pub(super) document: &'a Document<'a>,
    pub(super) headings: Vec<Heading<'a>>,
    /// The number of the header's line.
    pub(crate) line: usize,
    pub(super) body: Splitter<'a>,
    pub(super) short_rows: bool,
    /// Whether rows of totals are for the reader to tell.
    pub(super) keeps_summaries: bool,
    pub(super) time_column: Option<usize>,
    /// The cells that begin as a comment does, and yet are names: they stand further right too.
    hashed_names: OnceCell<HashSet<String>>,
    first_cells: OnceCell<HashSet<String>>,
    /// The decimal mark, looked for when the first number needs it.
    pub(super) mark: OnceCell<Option<DecimalMark>>,
    /// Whether a column has had numbers both with and without a unit.
    pub(super) is_mixed: Cell<bool>,
}

impl<'a> Table<'a> {
    /// Finds the header: the line near the top that names the most of `columns`.
    pub(crate) fn open(document: &'a Document<'a>, columns: &[Column]) -> Parsed<Self> {
        Self::open_wide(document, columns, |_| false)
    }

    /// As [`open`](Self::open), for a table whose headings may also be `A->B` or another name
    /// that `known` accepts.
    pub(crate) fn open_wide(
        document: &'a Document<'a>,
        columns: &[Column],
        known: impl Fn(&str) -> bool,
    ) -> Parsed<Self> {
        let score = |table: &Self| {
            let named = |heading: &&Heading<'_>| {
                split_pair(&heading.text).is_some()
                    || columns.iter().any(|column| heading.rank(column, document.options).is_some())
                    || known(&heading.text)
            };
            table.headings.iter().filter(named).count()
        };
        let mut best: Option<(usize, Self)> = None;
        for table in Self::candidates(document) {
            let settled = |(top, best): &(usize, Self)| {
                // A line such as `From,1 May,To,2 May` may yet be outdone by the real header.
                *top >= 2
                    && !best.is_commented()
                    && 2 * top > best.width()
                    && (table.line > best.line || table.body.delimiter == b' ')
            };
            if best.as_ref().is_some_and(settled) {
                break;
            }
            let score = score(&table);
            // Words of a title can be column names too, so with spaces all of them must be.
            let fits = table.body.delimiter != b' ' || score == table.headings.len();
            let wider = |best: &Self| {
                table.width() > best.width()
                    || score > 0 && best.is_commented() && !table.is_commented()
            };
            // A header that was commented out yields to a real one, however few its columns.
            let displaces = |best: &Self| {
                let named = score >= 2 && score == table.width();
                named && best.is_commented() && !table.is_commented()
            };
            if fits
                && best.as_ref().is_none_or(|(top, b)| {
                    score > *top || score == *top && wider(b) || displaces(b)
                })
            {
                best = Some((score, table));
            }
        }
        best.map(|(_, table)| table).ok_or_else(|| Fault::new("no header was found").at(1))
    }

    fn is_commented(&self) -> bool {
        self.headings[0].text.starts_with('#')
    }

    /// Each way to take one of the first lines as the header.
    pub(crate) fn candidates(document: &'a Document<'a>) -> impl Iterator<Item = Self> {
        let mut place = Splitter::new(&document.text, b',');
        let lines = std::iter::from_fn(move || {
            let found = (place.clone(), place.peek_line()?);
            place.skip_line();
            Some(found)
        });
        let lines = lines.filter(|(_, line)| !line.trim().is_empty()).take(TITLE_LINES);
        lines.flat_map(move |(place, line)| {
            let present = move |&byte: &u8| byte == b',' || line.as_bytes().contains(&byte);
            DELIMITERS.into_iter().filter(present).filter_map(move |delimiter| {
                let (mut body, mut cells) = (place.clone(), Vec::new());
                body.delimiter = delimiter;
                let line = body.next(&mut cells).ok()??;
                cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
                Some(Self {
                    document,
                    headings: cells.into_iter().map(Heading::new).collect(),
                    line,
                    body,
                    short_rows: false,
                    keeps_summaries: false,
                    time_column: None,
                    hashed_names: OnceCell::new(),
                    first_cells: OnceCell::new(),
                    mark: OnceCell::new(),
                    is_mixed: Cell::new(false),
                })
            })
        })
    }

    /// The cells of the first row that is not empty.
    pub(crate) fn first_row(&self) -> Option<Vec<Cow<'a, str>>> {
        self.first_rows(1).pop()
    }

    /// The cells of the first `count` rows that are neither empty nor comments.
    pub(crate) fn first_rows(&self, count: usize) -> Vec<Vec<Cow<'a, str>>> {
        self.rows_of_start().filter(|cells| !self.is_comment(cells)).take(count).collect()
    }

    fn rows_of_start(&self) -> impl Iterator<Item = Vec<Cow<'a, str>>> {
        let mut body = self.body.clone();
        let rows = std::iter::from_fn(move || {
            let mut cells = Vec::new();
            body.next(&mut cells).ok().flatten().map(|_| cells)
        });
        rows.filter(|cells| cells.iter().any(|cell| !cell.is_empty()))
    }

    /// Whether a row is a remark, or was commented out. A spreadsheet's `#REF!` is neither.
    pub(super) fn is_comment(&self, cells: &[Cow<'_, str>]) -> bool {
        let marked = |cell: &str| cell.starts_with('#') || cell.starts_with("//") || cell == "```";
        let names = || {
            let further = self.rows_of_start().flat_map(|cells| cells.into_iter().skip(1));
            let all = further.chain(self.headings.iter().skip(1).map(|h| h.text.clone()));
            all.filter(|cell| marked(cell)).map(Cow::into_owned).collect()
        };
        let first = &*cells[0];
        let alone = || cells[1..].iter().all(|cell| cell.is_empty());
        marked(first)
            && (self.width() > 1 && alone()
                || !is_error_value(first) && !self.hashed_names.get_or_init(names).contains(first))
    }

    /// Where a comment starts in the last cell of a row, unless the first column has that name too.
    pub(super) fn trailing_comment(&self, cell: &str) -> Option<usize> {
        let start = cell
            .find('#')
            .filter(|&k| cell[..k].ends_with(' ') && cell[k + 1..].starts_with(' '))?;
        let names =
            || self.rows_of_start().map(|mut cells| cells.swap_remove(0).into_owned()).collect();
        let is_name = self.headings.last().is_some_and(Heading::holds_text)
            && self.first_cells.get_or_init(names).contains(cell);
        (!is_name && self.headings.last().is_some_and(|last| last.numeric.is_some()))
            .then_some(start)
    }

    /// The cells of the last line above the header that is not empty.
    pub(crate) fn line_above(&self) -> Vec<Cow<'a, str>> {
        let lines = self.document.text.lines().take(self.line - 1);
        let line = lines.filter(|line| line.contains(char::is_alphanumeric)).last();
        let mut cells = Vec::new();
        _ = Splitter::new(line.unwrap_or_default(), self.body.delimiter).next(&mut cells);
        cells
    }

    /// The place of `column`, if the table has it.
    pub(crate) fn column(&mut self, column: &Column) -> Parsed<Option<usize>> {
        let free = self.headings.iter().enumerate().filter(|(_, h)| h.numeric.is_none());
        let mut ranked: Vec<_> = free
            .filter_map(|(place, h)| Some((h.rank(column, self.document.options)?, place)))
            .collect();
        ranked.sort_unstable();
        match ranked[..] {
            [(first, _), (second, place), ..] if first == second => {
                refuse!(self.line => "two columns are called {}", quoted(self.heading(place)))
            }
            [(_, place), ..] => {
                self.claim(place, column.numeric);
                Ok(Some(place))
            }
            [] => Ok(None),
        }
    }

    /// The place of a column that the table must have.
    pub(crate) fn require(&mut self, column: &Column) -> Parsed<usize> {
        self.column(column)?.ok_or_else(|| self.lacks(column))
    }

    /// The complaint that `column` is not there.
    pub(crate) fn lacks(&self, column: &Column) -> Fault {
        let (name, found) = (column.name, listed(self.headings.iter().map(|h| quoted(&h.text))));
        // The flag can only name a column that is there and has no other use.
        let is_header = self.headings.iter().all(|heading| heading.text.parse::<f64>().is_err());
        let spare = self.width() > 1 && is_header && self.unused().next().is_some();
        let advice = if spare {
            format!("if it has another name, pass --column {name}=NAME")
        } else if self.width() == 1 {
            "is this a table at all?".to_owned()
        } else if self.unused().next().is_none() {
            "add one".to_owned()
        } else {
            "the first line should name the columns".to_owned()
        };
        Fault::new(format!("the header has no `{name}` column, only {found}; {advice}"))
            .at(self.line)
    }

    /// Takes a column by its place rather than its name.
    pub(crate) fn claim(&mut self, column: usize, numeric: bool) {
        self.headings[column].numeric = Some(numeric);
    }

    /// Keeps a column from [`claim_rest`](Self::claim_rest).
    pub(super) fn set_aside(&mut self, column: usize) {
        self.headings[column].set_aside = true;
    }

    /// Whether the table has `column`, and no reader has asked for it yet.
    pub(crate) fn has(&self, column: &Column) -> bool {
        self.headings
            .iter()
            .any(|h| h.numeric.is_none() && h.rank(column, self.document.options).is_some())
    }

    pub(crate) fn width(&self) -> usize {
        self.headings.len()
    }

    /// The unit that a heading states.
    pub(crate) fn unit(&self, column: usize) -> Option<Unit> {
        self.headings[column].unit
    }

    /// Whether a heading says that its numbers are percentages.
    pub(crate) fn is_percentage(&self, column: usize) -> bool {
        self.headings[column].percent
    }

    /// Moves the headings one place to the right.
    pub(crate) fn insert_corner(&mut self) {
        self.headings.insert(0, Heading::new("".into()));
    }

    /// Takes every column not yet asked for as one of numbers, in `usual` unless it states a
    /// unit, and returns its place and name.
    pub(crate) fn claim_rest(&mut self, usual: Option<Unit>) -> Vec<(usize, String)> {
        self.claim_rest_among(usual, |_| false)
    }

    /// As [`claim_rest`](Self::claim_rest). What looks like a unit is part of the name if `known`
    /// accepts the whole heading, or if the same words are the source in some heading.
    pub(crate) fn claim_rest_among(
        &mut self,
        usual: Option<Unit>,
        known: impl Fn(&str) -> bool,
    ) -> Vec<(usize, String)> {
        let source = |heading: &Heading<'_>| Some(split_pair(&heading.text)?.0.to_owned());
        let sources: HashSet<String> = self.headings.iter().filter_map(source).collect();
        let mut rest = Vec::new();
        for (place, heading) in self.headings.iter_mut().enumerate() {
            if heading.numeric.is_none() && !heading.text.is_empty() && !heading.set_aside {
                let (name, unit) = split_heading(&heading.text);
                let whole = known(&heading.text)
                    || split_pair(&heading.text).is_some_and(|(_, end)| sources.contains(end));
                let of_link = split_pair(name).is_some_and(|(_, end)| !end.is_empty())
                    && !heading.text[name.len()..].starts_with(char::is_alphabetic)
                    || known(name);
                let unit = unit.filter(|_| name != heading.text && of_link && !whole);
                heading.percent &= !whole;
                rest.push((place, if unit.is_some() { name } else { &heading.text }.to_owned()));
                (heading.numeric, heading.unit) = (Some(true), unit.or(usual));
            }
        }
        rest
    }

    /// The text of a heading.
    pub(crate) fn heading(&self, column: usize) -> &str {
        &self.headings[column].text
    }

    /// The columns with a heading that no reader has asked for.
    pub(crate) fn unused(&self) -> impl Iterator<Item = (usize, &str)> {
        let free =
            self.headings.iter().enumerate().filter(|(_, h)| h.numeric.is_none() && !h.set_aside);
        free.map(|(place, heading)| (place, &*heading.text)).filter(|(_, text)| !text.is_empty())
    }

    /// Whether a row equal to the header is the header again, as in files that were joined.
    pub(super) fn has_named_header(&self) -> bool {
        self.headings.iter().any(|heading| heading.text.parse::<f64>().is_err())
    }
}
