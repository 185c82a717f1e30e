//! Errors and panics as exceptions.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyOSError;
use pyo3::{PyErr, PyResult, import_exception};
use tm_report::words::printable;

import_exception!(trafficmatrix._errors, InputError);
import_exception!(trafficmatrix._errors, InternalError);

/// What the command would exit with 2 for is an `InputError`, and a failed write an `OSError`.
pub(crate) fn of_job(error: tm_run::Error) -> PyErr {
    let message = printable(&error.to_string());
    if error.is_input() { InputError::new_err(message) } else { PyOSError::new_err(message) }
}

/// clap's complaint, without its advice on the command line.
pub(crate) fn of_flags(error: clap::Error) -> PyErr {
    let text = error.render().to_string();
    let lines = text
        .lines()
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<_> = lines.map(str::trim).filter(|line| !line.is_empty()).collect();
    InputError::new_err(words.join(" ").trim_start_matches("error: ").to_owned())
}

/// Does `work`. A panic in it becomes an exception that `except Exception` catches.
pub(crate) fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(of_panic(&*panic)))
}

fn of_panic(panic: &(dyn Any + Send)) -> PyErr {
    let cause = panic.downcast_ref::<String>().map(String::as_str);
    let cause = cause.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
    InternalError::new_err(format!("this is a fault of trafficmatrix, not of the input: {cause}"))
}
