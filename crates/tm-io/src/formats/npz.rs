//! SciPy's `save_npz`: a zip of NumPy arrays, in any of its five sparse layouts.

use sprs::CsMat;

use super::format::Format;
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::sparse::{Entry, KeptColumns, assemble};
use crate::syntax::npy::Array;
use crate::syntax::zip::{self, Archive};

pub(super) struct Npz;

impl Format for Npz {
    fn name(&self) -> &'static str {
        "a zip archive"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        document.bytes.starts_with(zip::MAGIC)
    }

    fn holds_no(&self, what: &str) -> Fault {
        Fault::wrong_format(format!(
            "this is a zip archive, which holds no {what} as it is; unpack it, or if it is an .ods \
             or .numbers workbook, save it as .xlsx or CSV"
        ))
    }

    fn matrix(&self, document: &Document<'_>, keep: KeptColumns<'_>) -> Parsed<CsMat<f64>> {
        let mut archive = Archive::open(&document.bytes)?;
        if !archive.has("format.npy") {
            refuse!("this archive is not a sparse matrix as `scipy.sparse.save_npz` writes it");
        }
        let layout = archive.read("format.npy")?;
        let layout = Array::parse(&layout)?.data.iter().filter(|&&byte| byte != 0);
        let layout: String = layout.map(|&byte| char::from(byte)).collect();
        let [rows, columns] = indices(&mut archive, "shape")?[..] else {
            refuse!("the sparse array does not have two dimensions");
        };
        let (data, sizes) = numbers(&mut archive, "data")?;
        let places = match (&*layout, &sizes[..]) {
            ("csr", [_]) => compressed(&mut archive, rows)?,
            ("csc", [_]) => {
                compressed(&mut archive, columns)?.into_iter().map(|(c, r)| (r, c)).collect()
            }
            ("coo", [_]) => {
                let (row, column) = (indices(&mut archive, "row")?, indices(&mut archive, "col")?);
                (row.len() == column.len())
                    .then(|| row.into_iter().zip(column).collect())
                    .ok_or_else(mismatch)?
            }
            ("bsr", &[blocks, height @ (1..), width @ (1..)]) => {
                let corners = compressed(&mut archive, rows / height)?;
                let block = |(row, column): (usize, usize)| {
                    let (top, left) = (row * height, column.min(columns).saturating_mul(width));
                    (0..height * width)
                        .map(move |k| (top + k / width, left.saturating_add(k % width)))
                };
                (corners.len() == blocks)
                    .then(|| corners.into_iter().flat_map(block).collect())
                    .ok_or_else(mismatch)?
            }
            ("dia", &[_, length]) => {
                let (offsets, _) = numbers(&mut archive, "offsets")?;
                return assemble(
                    (rows, columns),
                    keep,
                    diagonals(&offsets, &data, length, (rows, columns))?,
                );
            }
            _ => {
                refuse!("the layout {} with data of shape {sizes:?} is not known", quoted(&layout))
            }
        };
        if places.len() != data.len() {
            return Err(mismatch());
        }
        let entry = |((row, column), value)| Entry { row, column, value, line: None };
        assemble((rows, columns), keep, places.into_iter().zip(data).map(entry))
    }
}

fn mismatch() -> Fault {
    Fault::new("the arrays of the sparse matrix do not fit each other")
}

/// The numbers of one array in C order, and its shape.
fn numbers(archive: &mut Archive<'_>, name: &str) -> Parsed<(Vec<f64>, Vec<usize>)> {
    let bytes = archive.read(&format!("{name}.npy"))?;
    let array = Array::parse(&bytes).map_err(|fault| fault.within(name))?;
    Ok((array.in_c_order()?, array.shape))
}

fn indices(archive: &mut Archive<'_>, name: &str) -> Parsed<Vec<usize>> {
    let index = |x: f64| (x >= 0.0 && x.fract() == 0.0).then_some(x as usize);
    let indices: Option<_> = numbers(archive, name)?.0.into_iter().map(index).collect();
    indices.ok_or_else(|| Fault::new(format!("`{name}` holds a number that is no index")))
}

/// The outer and inner index of each entry of a compressed layout with `outer` rows or columns.
fn compressed(archive: &mut Archive<'_>, outer: usize) -> Parsed<Vec<(usize, usize)>> {
    let (starts, inner) = (indices(archive, "indptr")?, indices(archive, "indices")?);
    let spans_all = starts.first() == Some(&0) && starts.last() == Some(&inner.len());
    if !spans_all || starts.len() - 1 != outer || !starts.is_sorted() {
        return Err(mismatch());
    }
    let outers =
        starts.windows(2).enumerate().flat_map(|(k, s)| std::iter::repeat_n(k, s[1] - s[0]));
    Ok(outers.zip(inner).collect())
}

/// Each diagonal has a value for each of `length` columns, whether or not its row exists.
fn diagonals(
    offsets: &[f64],
    data: &[f64],
    length: usize,
    shape: (usize, usize),
) -> Parsed<Vec<Entry>> {
    if offsets.len().checked_mul(length) != Some(data.len()) {
        return Err(mismatch());
    }
    let entries = data.iter().enumerate().filter_map(|(k, &value)| {
        let column = k % length;
        let row = column as f64 - offsets[k / length];
        let inside = (0.0..shape.0 as f64).contains(&row) && column < shape.1;
        inside.then_some(Entry { row: row as usize, column, value, line: None })
    });
    Ok(entries.collect())
}
