//! What every writer shares: whole files, safe CSV cells, and formatting on all cores.

mod csv;
mod demands;
mod output;
mod stream;

pub use csv::CsvWriter;
pub(crate) use csv::{needs_guard, push_number};
pub use demands::{DemandFormat, DemandWriter};
pub use output::Output;
pub(crate) use stream::stream;
