//! What every writer shares: whole files, safe CSV cells, and formatting on all cores.

mod csv;
mod demands;
mod intervals;
mod output;
mod stream;

pub use csv::CsvWriter;
pub(crate) use csv::{digits, needs_guard, push_number};
pub use demands::{DemandFormat, DemandWriter};
pub(crate) use intervals::each_interval;
pub use output::Output;
pub(crate) use output::has_extension;
pub(crate) use stream::stream;
