//! A sparse matrix from the entries that a file lists.

use sprs::CsMat;

use crate::error::{Fault, Parsed, refuse};
use crate::limits::check_cells;

/// One entry of a matrix, and the line that states it.
pub(crate) struct Entry {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) value: f64,
    pub(crate) line: Option<usize>,
}

impl Entry {
    /// Text formats count from 1, and NumPy from 0.
    fn refusal(&self, cause: &str) -> Fault {
        let Self { row, column, line, .. } = *self;
        match line {
            Some(_) => Fault::new(format!("entry ({}, {}) {cause}", row + 1, column + 1)).at(line),
            None => Fault::new(format!("entry [{row}, {column}] {cause}")),
        }
    }
}

/// The matrix of these entries, by rows and without stored zeros.
pub(crate) fn assemble(shape: (usize, usize), mut entries: Vec<Entry>) -> Parsed<CsMat<f64>> {
    let (rows, columns) = shape;
    if rows == 0 || columns == 0 {
        refuse!("a matrix of {rows} × {columns} is empty");
    }
    check_cells(rows as u128 + columns as u128, entries.len(), || {
        format!("{rows} rows and {columns} columns")
    })?;
    if let Some(entry) = entries.iter().find(|entry| entry.row >= rows || entry.column >= columns) {
        return Err(entry.refusal(&format!("is outside the matrix of {rows} × {columns}")));
    }
    if let Some(entry) = entries.iter().find(|entry| !entry.value.is_finite()) {
        return Err(entry.refusal("is not a finite number"));
    }
    let place = |entry: &Entry| (entry.row, entry.column);
    entries.sort_unstable_by_key(|entry| (place(entry), entry.line));
    if let Some(twins) = entries.windows(2).find(|pair| place(&pair[0]) == place(&pair[1])) {
        return Err(twins[1].refusal("is given twice; sum or remove the duplicates"));
    }
    entries.retain(|entry| entry.value != 0.0);
    let mut starts = vec![0; rows + 1];
    entries.iter().for_each(|entry| starts[entry.row + 1] += 1);
    (0..rows).for_each(|row| starts[row + 1] += starts[row]);
    let (indices, values) = entries.iter().map(|entry| (entry.column, entry.value)).unzip();
    CsMat::try_new(shape, starts, indices, values).map_err(|(.., error)| Fault::new(error))
}
