//! Python's data as the readers take it.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use tm_io::sprs::CsMat;
use tm_io::{Content, ContentColumn};

use crate::errors::{InputError, guarded};

/// One input in memory.
#[pyclass(frozen, module = "trafficmatrix._native")]
pub(crate) struct Input(pub(crate) Content);

/// What a file would hold. It is not copied.
#[pyfunction]
pub(crate) fn raw(bytes: PyBackedBytes) -> Input {
    Input(Content::bytes(bytes))
}

/// A matrix in compressed columns, with each column's rows in order and none twice.
#[pyfunction]
pub(crate) fn matrix(
    shape: (usize, usize),
    starts: PyReadonlyArray1<usize>,
    rows: PyReadonlyArray1<usize>,
    values: PyReadonlyArray1<f64>,
) -> PyResult<Input> {
    guarded(|| {
        let built = CsMat::try_new_csc(shape, starts.to_vec()?, rows.to_vec()?, values.to_vec()?);
        match built {
            Ok(matrix) => Ok(Input(Content::matrix(matrix))),
            Err((.., cause)) => {
                Err(InputError::new_err(format!("the sparse matrix is damaged: {cause}")))
            }
        }
    })
}

#[derive(FromPyObject)]
pub(crate) enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Labels(PyReadonlyArray1<'py, i64>, Vec<String>),
}

/// A table of these columns, each with its heading.
#[pyfunction]
pub(crate) fn table(columns: Vec<(String, Column)>) -> PyResult<Input> {
    guarded(|| {
        let mut borrowed = Vec::new();
        for (heading, column) in &columns {
            let cells = match column {
                Column::Numbers(cells) => ContentColumn::Numbers(cells.as_slice()?),
                Column::Signed(cells) => ContentColumn::Signed(cells.as_slice()?),
                Column::Unsigned(cells) => ContentColumn::Unsigned(cells.as_slice()?),
                Column::Labels(codes, labels) => ContentColumn::Labels(codes.as_slice()?, labels),
            };
            borrowed.push((heading.as_str(), cells));
        }
        Ok(Input(Content::table(&borrowed)))
    })
}
