//! The formats, one module each. A new one implements [`Format`], and has a line in [`FORMATS`].

mod format;
mod gml;
mod graphml;
mod matrix_market;
pub(crate) mod native;
mod node_link;
mod npy;
mod npz;
mod prometheus;
pub(crate) mod repetita;
mod rrd;
pub(crate) mod sndlib;
mod totem;
mod unknown;

use crate::document::Document;
use crate::error::Parsed;
use format::Format;

/// The first that recognises a file reads it. A file that none recognises is a table.
const FORMATS: &[&dyn Format] = &[
    &npy::Npy,
    &npz::Npz,
    &matrix_market::MatrixMarket,
    &graphml::GraphMl,
    &gml::Gml,
    &prometheus::Prometheus,
    &node_link::NodeLink,
    &rrd::Xport,
    &sndlib::Sndlib,
    &repetita::Graph,
    &repetita::DemandList,
    &totem::Domain,
    &totem::TrafficMatrix,
    &unknown::Unknown,
];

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
