//! `trafficmatrix._native`. The Python half spells a call's keywords as flags and its data as
//! [`Content`](tm_io::Content); this half runs the command and hands back arrays.
#![cfg(feature = "python")]

mod commands;
mod errors;
mod flags;
mod inputs;
mod operator;
mod outcome;
mod sinks;
mod tables;
mod worker;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::commands::run;
    #[pymodule_export]
    use crate::flags::flags;
    #[pymodule_export]
    use crate::inputs::{Input, matrix, raw, table};
    #[pymodule_export]
    use crate::operator::Routes;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
