//! The formats, one module each. A new one implements [`Format`] and joins [`FORMATS`].

mod matrix_market;
pub(crate) mod native;
pub(crate) mod npy;

use sprs::CsMat;
use tm_net::Topology;

use crate::document::Document;
use crate::error::{Fault, Parsed};
use crate::series::DemandSink;

/// Every format but the table, which is what a file is if it is none of these.
const FORMATS: &[&dyn Format] = &[&npy::Npy, &matrix_market::MatrixMarket];

/// A file format. It overrides the methods for what it can hold.
pub(crate) trait Format {
    /// What messages call a file of this format.
    fn name(&self) -> &'static str;

    /// Whether the content is of this format.
    fn recognises(&self, document: &Document<'_>) -> bool;

    fn topology(&self, _: &Document<'_>) -> Parsed<Topology> {
        Err(self.holds_no("topology"))
    }

    fn demands(&self, _: &Document<'_>, _: &mut DemandSink<'_>) -> Parsed<()> {
        Err(self.holds_no("demands"))
    }

    fn matrix(&self, _: &Document<'_>) -> Parsed<CsMat<f64>> {
        Err(self.holds_no("sparse matrix (Matrix Market or .npz)"))
    }

    fn vector(&self, _: &Document<'_>) -> Parsed<Vec<f64>> {
        Err(self.holds_no("vector"))
    }

    fn holds_no(&self, what: &str) -> Fault {
        Fault::new(format!("this is {}, which holds no {what}", self.name()))
    }
}

/// The format of a document.
pub(crate) fn of(document: &Document<'_>) -> &'static dyn Format {
    foreign(document).unwrap_or(&native::Native)
}

fn foreign(document: &Document<'_>) -> Option<&'static dyn Format> {
    FORMATS.iter().copied().find(|format| format.recognises(document))
}

/// Refuses any format but a table, for `what` that only tables hold.
pub(crate) fn require_table(document: &Document<'_>, what: &str) -> Parsed<()> {
    foreign(document).map_or(Ok(()), |format| Err(format.holds_no(what)))
}
