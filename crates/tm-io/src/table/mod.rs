//! Tables as people save them. Every tabular input is read through [`Table`].
//!
//! A reader opens the table with the [`Column`](columns::Column)s that it knows, asks for the
//! place of each, and walks the rows. The delimiter, a title above the header, the spelling of
//! headings and of numbers, units and missing cells are settled here.

pub(crate) mod columns;
mod header;
mod keys;
mod rows;
mod split;
mod summaries;

pub(crate) use header::Table;
pub(crate) use keys::{LinkColumns, TimeColumn};
pub(crate) use rows::Row;
pub(crate) use split::Splitter;
pub(crate) use summaries::{is_summary, is_total};
