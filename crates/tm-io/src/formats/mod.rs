//! The formats, one module each. A new one implements [`Format`], and has a line in [`FORMATS`].

mod format;
mod gml;
mod gnmic;
mod graphml;
mod influx_csv;
mod line_protocol;
mod link_state;
mod matrix_market;
mod mrtg;
pub(crate) mod native;
mod node_link;
pub(crate) mod npy;
mod npz;
mod prometheus;
mod prometheus_text;
mod pyntm;
pub(crate) mod repetita;
mod rrd;
mod rrd_fetch;
pub(crate) mod sndlib;
mod snmpwalk;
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
    &pyntm::Pyntm,
    &link_state::Isis,
    &link_state::Ospf,
    &graphml::GraphMl,
    &gml::Gml,
    &prometheus::Prometheus,
    &prometheus_text::Exposition,
    &gnmic::Gnmic,
    &node_link::NodeLink,
    &rrd::Xport,
    &rrd_fetch::Fetch,
    &mrtg::Log,
    &line_protocol::LineProtocol,
    &influx_csv::AnnotatedCsv,
    &snmpwalk::Walk,
    &sndlib::Sndlib,
    &repetita::Graph,
    &repetita::DemandList,
    &totem::Domain,
    &totem::TrafficMatrix,
];

/// The format of a document.
pub(crate) fn of(document: &Document<'_>) -> &'static dyn Format {
    foreign(document).unwrap_or(&native::Native)
}

/// The format of a document that was given as counters.
pub(crate) fn of_counters(document: &Document<'_>) -> &'static dyn Format {
    all().find(|format| format.recognises_counters(document)).unwrap_or(&native::Native)
}

fn foreign(document: &Document<'_>) -> Option<&'static dyn Format> {
    all().find(|format| format.recognises(document))
}

/// The formats that are read, and then those that are only named.
fn all() -> impl Iterator<Item = &'static dyn Format> {
    let unread = unknown::KINDS.iter().map(|kind| kind as &dyn Format);
    FORMATS.iter().copied().chain(unread).chain([&unknown::Unknown as &dyn Format])
}

pub(crate) fn is_pyntm(document: &Document<'_>) -> bool {
    pyntm::Pyntm.recognises(document)
}

/// Refuses any format but a table, for `what` that only tables hold.
pub(crate) fn require_table(document: &Document<'_>, what: &str) -> Parsed<()> {
    foreign(document).map_or(Ok(()), |format| Err(format.holds_no(what)))
}
