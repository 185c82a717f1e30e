//! The containers that formats are written in.

pub(crate) mod json;
mod tree;
pub(crate) mod xlsx;
pub(crate) mod xml;
pub(crate) mod zip;

pub(crate) use tree::{Element, TreeBuilder};

use crate::error::{Fault, Parsed, quoted};

/// The finite number that a program wrote as `text`; `what` names it if it is none.
pub(crate) fn number(text: &str, what: &str) -> Parsed<f64> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| Fault::new(format!("{what} is {}, which is not a number", quoted(text))))
}
