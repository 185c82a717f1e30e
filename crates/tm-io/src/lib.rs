//! The files of `tm`, in and out.
//!
//! A [`Reader`] takes a file as it comes: it tells the format by the content, and reads tables
//! however a spreadsheet or a person saved them. Writers go through [`Output`], so a file is
//! written whole or not at all.
//!
//! ```
#![doc = include_str!("../examples/read_loads.rs")]
//! ```

mod blocks;
mod changes;
mod content;
mod counter_files;
mod counters;
mod demand_series;
mod document;
mod error;
mod failures;
mod folder;
mod formats;
mod graph;
mod limits;
mod names;
mod network_files;
mod number;
mod options;
mod reader;
mod series;
mod sparse;
mod stored;
mod syntax;
mod table;
mod time;
mod write;

pub use changes::write_changes;
pub use content::Content;
pub use counters::CounterTail;
pub use demand_series::DemandSeries;
pub use error::Error;
pub use failures::find_failure;
pub use formats::native::topology::write_topology;
pub use formats::native::vector::write_vector;
pub use formats::repetita::write_repetita;
pub use formats::sndlib::write_sndlib;
pub use network_files::{find_demand, find_link, write_routing};
pub use options::{
    AddressFamily, CounterKind, CounterUnit, DateOrder, DecimalMark, Direction, LinkStateChoice,
};
pub use reader::{Reader, names_nodes};
pub use sprs;
pub use stored::{
    Checkpoint, CompiledRouting, Fingerprint, SavedCertificate, StateFile, Statement,
    write_compiled_routing,
};
pub use tm_core;
pub use tm_net;
pub use write::{
    ContentColumn, CsvWriter, DemandFormat, DemandWriter, Output, discard_drafts,
    outlive_closed_pipes, split_link_name, write_loads,
};
