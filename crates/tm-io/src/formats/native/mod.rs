//! The native tables, one module each.

mod counters;
mod demands;
pub(crate) mod loads;
pub(crate) mod measured;
pub(crate) mod roles;
pub(crate) mod routing;
mod square;
pub(crate) mod topology;
pub(crate) mod vector;

use std::borrow::Cow;

use tm_net::Topology;

use super::Format;
use crate::counters::CounterSink;
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::names::split_pair;
use crate::series::DemandSink;
use crate::table::columns::{DATE, TIME};
use crate::table::{Row, Table};
use crate::time;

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

/// Where a table keeps its time labels.
#[derive(Clone, Copy)]
pub(crate) struct TimeColumn {
    time: Option<usize>,
    /// The date, if it has a column apart from the time of day.
    date: Option<usize>,
}

impl TimeColumn {
    pub(crate) fn find(table: &mut Table<'_>) -> Parsed<Self> {
        let first = table.first_row().unwrap_or_default();
        let cell = |column: usize| first.get(column).map_or("", |cell| cell);
        let Some(time) = table.column(&TIME)? else {
            // pandas leaves the heading of its index empty, and other languages have other words.
            let (heading, label) = (table.heading(0), cell(0));
            let wide = table.width() > 1 && split_pair(table.heading(1)).is_some();
            let spelled = label.parse::<f64>().is_err();
            let timed = heading.is_empty() && wide
                || time::is_date(label)
                    && (heading.is_empty() || spelled && split_pair(heading).is_none());
            if timed {
                table.claim(0, false);
            }
            return Ok(Self { time: timed.then_some(0), date: None });
        };
        let date = if time::is_date(cell(time)) { None } else { table.column(&DATE)? };
        Ok(Self { time: Some(time), date })
    }

    /// As [`find`](Self::find), for a table that must have times.
    pub(crate) fn require(table: &mut Table<'_>) -> Parsed<Self> {
        let found = Self::find(table)?;
        found.time.map(|_| found).ok_or_else(|| table.lacks(&TIME))
    }

    /// The label of a row; `None` if the table has no time.
    pub(crate) fn label<'r>(self, row: &'r Row<'_>) -> Parsed<Option<Cow<'r, str>>> {
        match (self.date.map(|column| row.text(column)), self.time.map(|column| row.text(column))) {
            (_, Some("")) | (Some(""), _) => refuse!("the time is empty"),
            // A workbook's dates come with a midnight of their own.
            (Some(date), Some(time)) => {
                Ok(Some(format!("{} {time}", date.trim_end_matches("T00:00:00")).into()))
            }
            (_, label) => Ok(label.map(Cow::from)),
        }
    }
}
