//! The files of `tm`, in and out.
//!
//! A [`Reader`] takes a file as it comes: it tells the format by the content, and reads tables
//! however a spreadsheet or a person saved them. Writers go through [`Output`], so a file is
//! written whole or not at all.
//!
//! ```
//! use tm_io::Reader;
//! use tm_net::Layout;
//!
//! # let folder = tempfile::tempdir()?;
//! # let (links, traffic) = (folder.path().join("links.csv"), folder.path().join("traffic.csv"));
//! std::fs::write(&links, "From;To;Metric\nOslo;Bergen;10\nBergen;Oslo;10\n")?;
//! std::fs::write(&traffic, "link,load\nOslo->Bergen,1.5 Gbps\nBergen->Oslo,NA\n")?;
//!
//! let mut reader = Reader::new();
//! let layout = Layout::of_topology(&reader.topology(&links)?)?;
//! let loads = reader.loads(&traffic, &layout)?;
//! assert_eq!([loads.get(0, 0), loads.get(0, 1)], [Some(1.5e9), None]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod counters;
mod document;
mod error;
mod failures;
mod folder;
mod formats;
mod graph;
mod limits;
mod names;
mod options;
mod reader;
mod series;
mod sparse;
mod stored;
mod syntax;
mod table;
mod time;
mod write;

pub use counters::Direction;
pub use error::Error;
pub use failures::find_failure;
pub use formats::native::loads::{write_loads, write_rates};
pub use formats::native::topology::write_topology;
pub use formats::native::vector::write_vector;
pub use formats::repetita::write_repetita;
pub use formats::sndlib::write_sndlib;
pub use options::{CounterUnit, DateOrder, DecimalMark};
pub use reader::{Reader, names_nodes};
pub use stored::{
    Checkpoint, CompiledRouting, Fingerprint, SavedCertificate, Statement, write_compiled_routing,
};
pub use write::{CsvWriter, DemandFormat, DemandWriter, Output};
