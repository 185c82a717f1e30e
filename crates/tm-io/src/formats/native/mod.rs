//! The native tables, one module each.

pub(crate) mod demands;
pub(crate) mod loads;
pub(crate) mod routing;
pub(crate) mod topology;
pub(crate) mod vector;

use tm_net::Topology;

use super::Format;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::series::DemandSink;
use crate::table::columns::TIME;
use crate::table::{Row, Table};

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

    fn vector(&self, document: &Document<'_>) -> Parsed<Vec<f64>> {
        vector::read(document)
    }
}

/// Where a table keeps its time labels.
#[derive(Clone, Copy)]
pub(crate) struct TimeColumn(Option<usize>);

impl TimeColumn {
    pub(crate) fn find(table: &mut Table<'_>) -> Parsed<Self> {
        table.column(&TIME).map(Self)
    }

    /// The label of a row; `None` if the table has no time.
    pub(crate) fn label<'r>(self, row: &'r Row<'_>) -> Parsed<Option<&'r str>> {
        match self.0.map(|column| row.text(column)) {
            Some("") => refuse!("the time is empty"),
            label => Ok(label),
        }
    }
}
