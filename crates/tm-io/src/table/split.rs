//! Splits delimited text into cells, as RFC 4180 says, borrowing wherever it can.
//!
//! Unlike the usual CSV libraries it allows spaces around a quoted cell, and refuses a quote
//! that is never closed rather than swallow the rest of the file.

use std::borrow::Cow;

use crate::error::{Parsed, refuse};
use crate::syntax::spreadsheet::unguard;

/// A place in delimited text whose lines end in `\n`.
#[derive(Clone)]
pub(crate) struct Splitter<'a> {
    rest: &'a str,
    /// A space stands for any run of spaces and tabs.
    pub(super) delimiter: u8,
    /// The number of the line on which `rest` starts.
    pub(crate) line: usize,
}

impl<'a> Splitter<'a> {
    pub(crate) fn new(text: &'a str, delimiter: u8) -> Self {
        Self { rest: text, delimiter, line: 1 }
    }

    /// The next line, not split.
    pub(super) fn peek_line(&self) -> Option<&'a str> {
        self.rest.lines().next()
    }

    pub(super) fn skip_line(&mut self) {
        self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        self.line += 1;
    }

    /// Puts the trimmed cells of the next record in `cells`, and returns the line it starts on.
    pub(crate) fn next(&mut self, cells: &mut Vec<Cow<'a, str>>) -> Parsed<Option<usize>> {
        cells.clear();
        if self.rest.is_empty() {
            return Ok(None);
        }
        let first_line = self.line;
        loop {
            let cell = self.cell()?;
            if self.delimiter != b' ' || !cell.is_empty() {
                cells.push(cell);
            }
            let last = self.rest.as_bytes().first().is_none_or(|&byte| byte == b'\n');
            self.rest = self.rest.get(1..).unwrap_or_default();
            if last {
                self.line += 1;
                return Ok(Some(first_line));
            }
        }
    }

    /// Takes the text up to the next delimiter or line end.
    fn bare(&mut self) -> &'a str {
        let other = if self.delimiter == b' ' { b'\t' } else { self.delimiter };
        let ends = |byte| byte == self.delimiter || byte == b'\n' || byte == other;
        let end = self.rest.bytes().position(ends).unwrap_or(self.rest.len());
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        cell
    }

    fn cell(&mut self) -> Parsed<Cow<'a, str>> {
        let start = self.rest;
        let bare = trim(self.bare());
        if !bare.starts_with('"') {
            return Ok(unguard(bare).into());
        }
        let inside = start.split_once('"').map_or("", |(_, inside)| inside);
        let mut end = 0;
        loop {
            let Some(quote) = inside[end..].find('"') else {
                refuse!(self.line => "a quote is opened and never closed");
            };
            end += quote;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        self.rest = &inside[end + 1..];
        if !trim(self.bare()).is_empty() {
            refuse!(self.line => "text follows a closing quote; a quote inside a cell is doubled");
        }
        self.line += inside[..end].matches('\n').count();
        let cell = trim(&inside[..end]);
        Ok(if cell.contains('"') {
            unguard(&cell.replace("\"\"", "\"")).to_owned().into()
        } else {
            unguard(cell).into()
        })
    }
}

/// Removes spaces of every kind, those of no width too.
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}' | '\u{1a}')
        }),
    }
}
