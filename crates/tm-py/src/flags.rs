//! The commands' flags, described for Python's keywords.

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, ArgAction, CommandFactory};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tm_args::Invocation;

use crate::commands::Call;
use crate::errors::InputError;

/// The flags of a command, each with the fields of Python's `Flag`.
#[pyfunction]
pub(crate) fn flags<'py>(py: Python<'py>, command: &str) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let call = Call::command();
    let unknown = || InputError::new_err(format!("there is no command {command}"));
    let own = call.find_subcommand(command).ok_or_else(unknown)?.get_arguments();
    own.chain(call.get_arguments()).map(|flag| describe(py, flag)).collect()
}

fn describe<'py>(py: Python<'py>, flag: &Arg) -> PyResult<Bound<'py, PyDict>> {
    let name = flag.get_long().unwrap_or_default();
    let kind = match flag.get_value_parser().type_id() == TypeId::of::<PathBuf>() {
        true if Invocation::is_input_flag(name) => "input",
        true => "file",
        false if flag.get_action().takes_values() => "value",
        false => "switch",
    };
    let choices = if kind == "value" { flag.get_possible_values() } else { Vec::new() };
    let fields = PyDict::new(py);
    fields.set_item("name", name)?;
    fields.set_item("help", flag.get_help().map(ToString::to_string).unwrap_or_default())?;
    fields.set_item(
        "default_text",
        flag.get_default_values().first().and_then(|text| text.to_str()),
    )?;
    fields
        .set_item("choices", choices.iter().map(|choice| choice.get_name()).collect::<Vec<_>>())?;
    fields.set_item("kind", kind)?;
    fields.set_item("repeats", matches!(flag.get_action(), ArgAction::Append))?;
    Ok(fields)
}
