//! What a command gives back.

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::Value;

use crate::operator::Routes;

/// A value that is made without the interpreter, and then moves into it. No array is copied.
pub(crate) enum Outcome {
    Flag(bool),
    Text(Option<String>),
    Texts(Vec<Option<String>>),
    Numbers(Vec<f64>),
    Flags(Vec<bool>),
    Json(Value),
    Routes(Box<Routes>),
    Parts(Parts),
}

/// The entries of a dictionary.
pub(crate) type Parts = Vec<(&'static str, Outcome)>;

impl Outcome {
    pub(crate) fn names<T: ToString>(names: impl IntoIterator<Item = T>) -> Self {
        Self::Texts(names.into_iter().map(|name| Some(name.to_string())).collect())
    }

    pub(crate) fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        match self {
            Self::Flag(flag) => flag.into_bound_py_any(py),
            Self::Text(text) => text.into_bound_py_any(py),
            Self::Texts(texts) => texts.into_bound_py_any(py),
            Self::Numbers(numbers) => Ok(numbers.into_pyarray(py).into_any()),
            Self::Flags(flags) => Ok(flags.into_pyarray(py).into_any()),
            Self::Json(json) => py.import("json")?.call_method1("loads", (json.to_string(),)),
            Self::Routes(routes) => (*routes).into_bound_py_any(py),
            Self::Parts(parts) => {
                let dictionary = PyDict::new(py);
                for (key, part) in parts {
                    dictionary.set_item(key, part.into_python(py)?)?;
                }
                Ok(dictionary.into_any())
            }
        }
    }
}
