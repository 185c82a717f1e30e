//! The native tables, one module each.

mod counter_columns;
mod counters;
mod demands;
pub(crate) mod interface_loads;
pub(crate) mod interfaces;
pub(crate) mod loads;
pub(crate) mod measured;
pub(crate) mod nodes;
pub(crate) mod routing;
mod square;
pub(crate) mod topology;
pub(crate) mod tunnels;
pub(crate) mod vector;

use tm_net::Topology;

use super::format::Format;
use crate::counters::CounterSink;
use crate::document::Document;
use crate::error::Parsed;
use crate::series::DemandSink;

pub(super) struct Native;

impl Format for Native {
    fn name(&self) -> &'static str {
        "plain text or a table"
    }

    fn recognises(&self, _: &Document<'_>) -> bool {
        true
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        topology::read(document)
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        demands::read(document, sink)
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        counters::read(document, sink)
    }

    fn vector(&self, document: &Document<'_>) -> Parsed<Vec<f64>> {
        vector::read(document)
    }
}
