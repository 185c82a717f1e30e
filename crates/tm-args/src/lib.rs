//! The options of the commands: their names, help, values, defaults and conflicts, and what they
//! ask of [`tm_run`].
//!
//! The `tm` binary parses them from its command line, and the Python package from its keywords,
//! so the two cannot differ. The crate serves those two alone, and promises nothing to others.
#![allow(rustdoc::broken_intra_doc_links, reason = "the comments of flags are help text")]
#![allow(missing_docs, reason = "clap would print a group's comment as the help of its command")]

pub mod commands;
pub mod groups;
mod invocation;
mod overwrites;
pub mod values;

pub use invocation::Invocation;
