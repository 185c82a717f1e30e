//! Columns in memory as the CSV that the readers take.

use super::csv::{push_number, text_cell, time_cell};
use crate::content::Content;
use crate::number::could_be_grouped;

/// The cells of one column of a [table in memory](Content::table).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum ContentColumn<'a> {
    /// NaN is a missing value.
    Numbers(&'a [f64]),
    /// Integers.
    Signed(&'a [i64]),
    /// Integers such as 64-bit counters, which no float holds.
    Unsigned(&'a [u64]),
    /// Each cell as its place among the texts; any other number is a missing value.
    Labels(&'a [i64], &'a [String]),
}

impl ContentColumn<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Signed(cells) | Self::Labels(cells, _) => cells.len(),
            Self::Unsigned(cells) => cells.len(),
        }
    }

    /// Appends the cell of `row` and a comma. `labels` are this column's as cells.
    fn push(&self, row: usize, labels: &[Vec<u8>], text: &mut Vec<u8>) {
        match *self {
            _ if row >= self.len() => {}
            Self::Numbers(cells) if cells[row].is_nan() => {}
            Self::Numbers(cells) => {
                let start = text.len();
                push_number(text, cells[row]);
                // With a fourth decimal, `1.234` is no thousand whatever the reader is told of the files.
                let cell = str::from_utf8(&text[start..]).unwrap_or_default();
                if could_be_grouped(cell) && !cell.contains('e') {
                    text.push(b'0');
                }
            }
            Self::Signed(cells) => text.extend(cells[row].to_string().bytes()),
            Self::Unsigned(cells) => text.extend(cells[row].to_string().bytes()),
            Self::Labels(codes, _) => {
                if let Some(cell) =
                    usize::try_from(codes[row]).ok().and_then(|code| labels.get(code))
                {
                    return text.extend(cell);
                }
            }
        }
        text.push(b',');
    }
}

impl Content {
    /// A table of `columns`, each with its heading. It reads as a file does whose first line is the
    /// header, and its numbers keep their bits.
    pub fn table(columns: &[(&str, ContentColumn<'_>)]) -> Self {
        let end_row = |text: &mut Vec<u8>| {
            text.pop();
            text.push(b'\n');
        };
        let cells = |column: &ContentColumn<'_>| match column {
            ContentColumn::Labels(_, labels) => {
                labels.iter().map(|label| time_cell(label)).collect()
            }
            _ => Vec::new(),
        };
        let labels: Vec<_> = columns.iter().map(|(_, column)| cells(column)).collect();
        let mut text: Vec<_> = columns.iter().flat_map(|(heading, _)| text_cell(heading)).collect();
        end_row(&mut text);
        for row in 0..columns.iter().map(|(_, column)| column.len()).max().unwrap_or(0) {
            for ((_, column), labels) in columns.iter().zip(&labels) {
                column.push(row, labels, &mut text);
            }
            end_row(&mut text);
        }
        Self::bytes(text)
    }
}
