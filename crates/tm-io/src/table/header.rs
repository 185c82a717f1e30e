//! Finds a table's header and delimiter, and its columns by name.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::columns::{Column, key, split_heading};
use super::split::Splitter;
use crate::document::Document;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::names::split_pair;
use crate::number::Unit;
use crate::options::{DecimalMark, Options};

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
    /// Whether it holds numbers, once a reader has asked for it.
    numeric: Option<bool>,
}

impl<'a> Heading<'a> {
    fn new(text: Cow<'a, str>) -> Self {
        let (name, unit) = split_heading(&text);
        let (key, unit) =
            if text.contains('>') { (String::new(), None) } else { (key(name), unit) };
        Self { text, key, unit, numeric: None }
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
    /// The decimal mark, looked for when the first number needs it.
    pub(super) mark: OnceCell<Option<DecimalMark>>,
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
                    && 2 * top > best.width()
                    && (table.line > best.line || table.body.delimiter == b' ')
            };
            if best.as_ref().is_some_and(settled) {
                break;
            }
            let score = score(&table);
            // Words of a title can be column names too, so with spaces all of them must be.
            let fits = table.body.delimiter != b' ' || score == table.headings.len();
            let wider = |best: &Self| table.headings.len() > best.headings.len();
            if fits
                && best.as_ref().is_none_or(|(top, b)| score > *top || score == *top && wider(b))
            {
                best = Some((score, table));
            }
        }
        best.map(|(_, table)| table).ok_or_else(|| Fault::new("no header was found").at(1))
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
                    mark: OnceCell::new(),
                })
            })
        })
    }

    /// The cells of the first row that is not empty.
    pub(crate) fn first_row(&self) -> Option<Vec<Cow<'a, str>>> {
        let (mut body, mut cells) = (self.body.clone(), Vec::new());
        while cells.iter().all(|cell: &Cow<'_, str>| cell.is_empty()) {
            body.next(&mut cells).ok()??;
        }
        Some(cells)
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
        Fault::new(format!(
            "the header has no `{name}` column, only {found}; if it has another name, pass \
             --column {name}=NAME"
        ))
        .at(self.line)
    }

    /// Takes a column by its place rather than its name.
    pub(crate) fn claim(&mut self, column: usize, numeric: bool) {
        self.headings[column].numeric = Some(numeric);
    }

    /// Whether the table has `column`, and no reader has asked for it yet.
    pub(crate) fn has(&self, column: &Column) -> bool {
        self.headings
            .iter()
            .any(|h| h.numeric.is_none() && h.rank(column, self.document.options).is_some())
    }

    /// The columns that have been asked for as text.
    pub(crate) fn text_columns(&self) -> Vec<usize> {
        (0..self.width()).filter(|&column| self.headings[column].holds_text()).collect()
    }

    pub(crate) fn width(&self) -> usize {
        self.headings.len()
    }

    /// The unit that a heading states.
    pub(crate) fn unit(&self, column: usize) -> Option<Unit> {
        self.headings[column].unit
    }

    /// Moves the headings one place to the right.
    pub(crate) fn insert_corner(&mut self) {
        self.headings.insert(0, Heading::new("".into()));
    }

    /// Takes every column not yet asked for as one of numbers, in `usual` unless it states a
    /// unit, and returns its place and name.
    pub(crate) fn claim_rest(&mut self, usual: Option<Unit>) -> Vec<(usize, String)> {
        let mut rest = Vec::new();
        for (place, heading) in self.headings.iter_mut().enumerate() {
            if heading.numeric.is_none() && !heading.text.is_empty() {
                let (name, unit) = split_heading(&heading.text);
                let unit = unit.filter(|_| name != heading.text && split_pair(name).is_some());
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
        let free = self.headings.iter().enumerate().filter(|(_, h)| h.numeric.is_none());
        free.map(|(place, heading)| (place, &*heading.text)).filter(|(_, text)| !text.is_empty())
    }

    /// Whether a row equal to the header is the header again, as in files that were joined.
    pub(super) fn has_named_header(&self) -> bool {
        self.headings.iter().any(|heading| heading.text.parse::<f64>().is_err())
    }
}
