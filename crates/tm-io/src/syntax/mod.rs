//! The containers that formats are written in.

mod cell_format;
pub(crate) mod json;
pub(crate) mod json_items;
pub(crate) mod npy;
pub(crate) mod spreadsheet;
mod tree;
pub(crate) mod xlsx;
pub(crate) mod xml;
pub(crate) mod zip;

pub(crate) use tree::{Element, TreeBuilder};
