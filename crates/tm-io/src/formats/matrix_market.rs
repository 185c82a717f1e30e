//! Matrix Market (Boisvert, Pozo and Remington, 1996), in coordinate and array form.
//!
//! The reader in `sprs` is not used: it trusts the header's sizes and sums repeated entries.

use sprs::CsMat;

use super::format::Format;
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::sparse::{Entry, KeptColumns, MatrixSink, within_memory};

const BANNER: &str = "%%matrixmarket";

pub(super) struct MatrixMarket;

impl Format for MatrixMarket {
    fn name(&self) -> &'static str {
        "a Matrix Market file"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let start = document.text.trim_start().get(..BANNER.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
    }

    fn matrix(&self, document: &Document<'_>, keep: KeptColumns<'_>) -> Parsed<CsMat<f64>> {
        let mut lines = document.lines().filter(|(_, text)| !text.trim().is_empty());
        let (line, banner) = lines.next().unwrap_or_default();
        let kind = Kind::parse(banner).map_err(|fault| fault.at(line))?;
        let mut lines = lines.filter(|(_, text)| !text.trim_start().starts_with('%'));
        let Some((size_line, sizes)) = lines.next() else { refuse!("the size line is missing") };
        let (shape, count) = kind.sizes(sizes).map_err(|fault| fault.at(size_line))?;

        // An array lists its columns in turn; a symmetric one only their lower parts.
        let top = |column: usize| kind.mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
        let mut next = (top(0), 0);
        let (mut sink, mut found) =
            (MatrixSink::new(shape, keep).map_err(|fault| fault.at(size_line))?, 0);
        for (line, text) in lines {
            if found == count {
                refuse!(line => "the header claims {count} entries, and the file holds more");
            }
            found += 1;
            let (row, column, value) = kind.entry(text, shape, next).map_err(|f| f.at(line))?;
            next =
                if row + 1 < shape.0 { (row + 1, column) } else { (top(column + 1), column + 1) };
            sink.add(Entry { row, column, value, line: Some(line) })?;
            if let Some(sign) = kind.mirror.filter(|_| row != column) {
                sink.add(Entry {
                    row: column,
                    column: row,
                    value: sign * value,
                    line: Some(line),
                })?;
            }
        }
        if found < count {
            refuse!(size_line => "the header claims {count} entries, and the file holds {found}");
        }
        sink.finish().map_err(|fault| fault.at(size_line))
    }

    fn vector(&self, document: &Document<'_>) -> Parsed<Vec<f64>> {
        let matrix =
            self.matrix(document, &|shape| within_memory(shape, 0..shape.1, document.options))?;
        let (rows, columns) = matrix.shape();
        if rows.min(columns) != 1 {
            refuse!("this matrix is {rows} × {columns}, and a vector is needed");
        }
        let mut vector = vec![0.0; rows * columns];
        for (&value, (row, column)) in &matrix {
            vector[row + column] = value;
        }
        Ok(vector)
    }
}

/// What the banner says.
struct Kind {
    coordinate: bool,
    pattern: bool,
    /// The sign with which an entry stands for its mirror image too.
    mirror: Option<f64>,
}

impl Kind {
    fn parse(banner: &str) -> Parsed<Self> {
        let banner = banner.to_ascii_lowercase();
        let words: Vec<_> = banner.split_whitespace().collect();
        let [_, "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..] else {
            refuse!(
                "the first line should read like `%%MatrixMarket matrix coordinate real general`"
            );
        };
        let pattern = match field {
            "real" | "double" | "integer" | "unsigned-integer" => false,
            "pattern" if form == "coordinate" => true,
            _ => refuse!("entries of the kind {} cannot be used; they must be real", quoted(field)),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => refuse!("{} is not a kind of symmetry", quoted(symmetry)),
        };
        Ok(Self { coordinate: form == "coordinate", pattern, mirror })
    }

    /// The shape, and how many entries follow.
    fn sizes(&self, text: &str) -> Parsed<((usize, usize), u128)> {
        let sizes: Result<Vec<usize>, _> = text.split_whitespace().map(str::parse).collect();
        let (rows, columns, count) = match (self.coordinate, sizes.as_deref()) {
            (true, Ok(&[rows, columns, count])) => (rows, columns, Some(count as u128)),
            (false, Ok(&[rows, columns])) => (rows, columns, None),
            (true, _) => refuse!("{} is not `rows columns entries`", quoted(text)),
            (false, _) => refuse!("{} is not `rows columns`", quoted(text)),
        };
        if self.mirror.is_some() && rows != columns {
            refuse!("a symmetric matrix must be square, and this is {rows} × {columns}");
        }
        let (m, n) = (rows as u128, columns as u128);
        let dense = match self.mirror {
            None => m * n,
            Some(sign) if sign < 0.0 => n * n.saturating_sub(1) / 2,
            Some(_) => n * (n + 1) / 2,
        };
        Ok(((rows, columns), count.unwrap_or(dense)))
    }

    /// The row, column and value on one line. `next` is the place if the line does not give one.
    fn entry(
        &self,
        text: &str,
        shape: (usize, usize),
        next: (usize, usize),
    ) -> Parsed<(usize, usize, f64)> {
        let malformed = || {
            let form = match (self.coordinate, self.pattern) {
                (true, true) => "row column",
                (true, false) => "row column value",
                (false, _) => "value",
            };
            Fault::new(format!("{} is not `{form}`", quoted(text)))
        };
        let mut words = text.split_ascii_whitespace();
        let mut index = |what: &str, size: usize| {
            let index: usize = words.next().and_then(|w| w.parse().ok()).ok_or_else(malformed)?;
            if !(1..=size).contains(&index) {
                refuse!("{what} {index} is outside the matrix, whose {what}s are 1 to {size}");
            }
            Ok(index - 1)
        };
        let (row, column) = if self.coordinate {
            (index("row", shape.0)?, index("column", shape.1)?)
        } else {
            next
        };
        // Fortran writes its exponents with a D.
        let number = |w: &str| w.parse().or_else(|_| w.replace(['d', 'D'], "e").parse()).ok();
        let value = if self.pattern { Some(1.0) } else { words.next().and_then(number) };
        Ok((row, column, value.filter(|_| words.next().is_none()).ok_or_else(malformed)?))
    }
}
