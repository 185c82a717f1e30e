//! What every writer shares: whole files, safe CSV cells, and formatting on all cores.

mod columns;
mod csv;
mod demand_table;
mod demands;
mod draft;
mod intervals;
mod loads;
mod output;
mod shared;
mod stream;

pub use columns::ContentColumn;
pub use csv::CsvWriter;
pub(crate) use csv::{digits, push_number};
pub use demands::{DemandFormat, DemandWriter};
pub use draft::discard_drafts;
pub(crate) use intervals::each_interval;
pub use loads::{split_link_name, write_loads};
pub(crate) use output::has_extension;
pub use output::{Output, outlive_closed_pipes};
pub(crate) use stream::stream;
