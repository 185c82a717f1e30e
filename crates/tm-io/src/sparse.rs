//! A sparse matrix from the entries that a file lists.

use std::ops::Range;

use sprs::CsMat;

use crate::error::{Fault, Parsed, refuse};
use crate::limits::{check_cells, check_memory};
use crate::options::Options;

/// Which columns to keep of a matrix with so many rows and columns, unless it is too large. The
/// others are left empty.
pub(crate) type KeptColumns<'a> = &'a dyn Fn((usize, usize)) -> Parsed<Range<usize>>;

/// `part` of the columns, if there is memory for the vectors that a matrix of this shape needs.
pub(crate) fn within_memory(
    (rows, columns): (usize, usize),
    part: Range<usize>,
    options: &Options,
) -> Parsed<Range<usize>> {
    // A shape past these is refused for what it is, when the entries are known.
    if rows.max(columns) < 1 << 32 {
        // Where each column starts, in two forms; then a prior and an answer.
        let bytes = 16 * rows as u128 + 8 * columns as u128 + 40 * part.len() as u128;
        check_memory(bytes, options, || format!("a matrix of {rows} × {columns}"))?;
    }
    Ok(part)
}

/// One entry of a matrix, and the line that states it.
#[derive(Clone, Copy)]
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

/// Collects the entries of the columns that are kept.
pub(crate) struct MatrixSink {
    shape: (usize, usize),
    own: Range<usize>,
    /// Row, column, line or 0, and value.
    kept: Vec<(u32, u32, u32, f64)>,
    stated: usize,
}

impl MatrixSink {
    pub(crate) fn new(shape: (usize, usize), keep: KeptColumns<'_>) -> Parsed<Self> {
        let (rows, columns) = shape;
        if rows == 0 || columns == 0 {
            refuse!("a matrix of {rows} × {columns} is empty");
        }
        Ok(Self { shape, own: keep(shape)?, kept: Vec::new(), stated: 0 })
    }

    pub(crate) fn add(&mut self, entry: Entry) -> Parsed<()> {
        let (Entry { row, column, value, line }, (rows, columns)) = (entry, self.shape);
        if row >= rows || column >= columns {
            return Err(entry.refusal(&format!("is outside the matrix of {rows} × {columns}")));
        } else if !value.is_finite() {
            return Err(entry.refusal("is not a finite number"));
        } else if self.own.contains(&column) {
            // `finish` refuses a shape that 32 bits do not hold.
            self.kept.push((row as u32, column as u32, line.unwrap_or(0) as u32, value));
        }
        self.stated += 1;
        Ok(())
    }

    /// The matrix by columns, without stored zeros.
    pub(crate) fn finish(self) -> Parsed<CsMat<f64>> {
        let Self { mut kept, shape: shape @ (rows, columns), stated, .. } = self;
        let size = || format!("{rows} rows and {columns} columns");
        check_cells(rows as u128 + columns as u128, stated, size)?;
        if u32::try_from(rows.max(columns)).is_err() {
            refuse!("{} are more than the {} of each that are supported", size(), u32::MAX);
        }
        kept.sort_unstable_by_key(|&(row, column, line, _)| (column, row, line));
        if let Some(&[_, (row, column, line, value)]) =
            kept.windows(2).find(|two| (two[0].0, two[0].1) == (two[1].0, two[1].1))
        {
            let line = (line > 0).then_some(line as usize);
            let twin = Entry { row: row as usize, column: column as usize, value, line };
            return Err(twin.refusal("is given twice; sum or remove the duplicates"));
        }
        kept.retain(|&(.., value)| value != 0.0);
        let mut starts = vec![0; columns + 1];
        kept.iter().for_each(|&(_, column, ..)| starts[column as usize + 1] += 1);
        (0..columns).for_each(|column| starts[column + 1] += starts[column]);
        let (indices, values) = kept.iter().map(|&(row, .., value)| (row as usize, value)).unzip();
        CsMat::try_new_csc(shape, starts, indices, values).map_err(|(.., error)| Fault::new(error))
    }
}

/// The matrix of `entries`, as [`MatrixSink::finish`] gives it.
pub(crate) fn assemble(
    shape: (usize, usize),
    keep: KeptColumns<'_>,
    entries: impl IntoIterator<Item = Entry>,
) -> Parsed<CsMat<f64>> {
    let mut sink = MatrixSink::new(shape, keep)?;
    entries.into_iter().try_for_each(|entry| sink.add(entry))?;
    sink.finish()
}

/// What [`assemble`] gives for the entries of `matrix`, which is stored by columns.
pub(crate) fn kept_columns(matrix: &CsMat<f64>, keep: KeptColumns<'_>) -> Parsed<CsMat<f64>> {
    let MatrixSink { own, .. } = MatrixSink::new(matrix.shape(), keep)?;
    let is_sound = matrix.data().iter().all(|&value| value != 0.0 && value.is_finite());
    if is_sound && own.len() == matrix.cols() {
        return Ok(matrix.clone());
    }
    let entry = |(&value, (row, column))| Entry { row, column, value, line: None };
    assemble(matrix.shape(), keep, matrix.iter().map(entry))
}
