//! A problem as files: for the peers, whose `problem.py` reads them, and for `tm solve`.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use tm_core::Operator;

/// Writes A by columns, b and the prior into `folder`.
pub(crate) fn write_problem(
    folder: &Path,
    operator: &dyn Operator,
    rhs: &[f64],
    prior: &[f64],
) -> Result<()> {
    let matrix = operator.explicit().context("the matrix is too large to write out")?;
    let (mut starts, mut rows, mut values) = (vec![0.0], Vec::new(), Vec::new());
    for column in 0..matrix.cols() {
        for (row, value) in matrix.column(column).iter() {
            rows.push(row as f64);
            values.push(value);
        }
        starts.push(rows.len() as f64);
    }
    let arrays = [
        ("starts", starts),
        ("rows", rows),
        ("values", values),
        ("rhs", rhs.to_vec()),
        ("prior", prior.to_vec()),
    ];
    for (name, array) in arrays {
        tm_io::write_vector(Some(&folder.join(format!("{name}.npy"))), &array)?;
    }
    Ok(())
}

/// Adds `A.mtx` to the files of [`write_problem`], for `tm solve`.
pub(super) fn write_matrix_market(folder: &Path, operator: &dyn Operator) -> Result<()> {
    let matrix = operator.explicit().context("the matrix is too large to write out")?;
    let mut file = BufWriter::new(File::create(folder.join("A.mtx"))?);
    writeln!(
        file,
        "%%MatrixMarket matrix coordinate real general\n{} {} {}",
        matrix.rows(),
        matrix.cols(),
        matrix.entries()
    )?;
    for column in 0..matrix.cols() {
        matrix
            .column(column)
            .iter()
            .try_for_each(|(row, value)| writeln!(file, "{} {} {value}", row + 1, column + 1))?;
    }
    Ok(file.flush()?)
}
