//! The columns that say which interval and which link a row is about.

use std::borrow::Cow;

use super::columns::{DATE, LINK, SOURCE, TARGET, TIME};
use super::header::Table;
use super::rows::Row;
use crate::error::{Parsed, refuse};
use crate::names::split_pair;
use crate::time;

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
                table.time_column = Some(0);
            }
            return Ok(Self { time: timed.then_some(0), date: None });
        };
        let date = if time::is_date(cell(time)) { None } else { table.column(&DATE)? };
        table.time_column = Some(date.map_or(time, |date| date.min(time)));
        Ok(Self { time: Some(time), date })
    }

    /// As [`find`](Self::find), for a table that must have times.
    pub(crate) fn require(table: &mut Table<'_>) -> Parsed<Self> {
        let found = Self::find(table)?;
        found.time.map(|_| found).ok_or_else(|| table.lacks(&TIME))
    }

    /// The heading of the times.
    pub(crate) fn heading<'t>(self, table: &'t Table<'_>) -> &'t str {
        self.time.map_or("", |column| table.heading(column))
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

/// The columns that say which link a row is about.
#[derive(Clone, Copy)]
pub(crate) struct LinkColumns {
    ends: Option<(usize, usize)>,
    name: Option<usize>,
}

impl LinkColumns {
    /// `source` and `target`, `link`, or all three; `None` if the table has none of them.
    pub(crate) fn find(table: &mut Table<'_>) -> Parsed<Option<Self>> {
        let ends = match (table.column(&SOURCE)?, table.column(&TARGET)?) {
            (Some(source), Some(target)) => Some((source, target)),
            (Some(_), None) => return Err(table.lacks(&TARGET)),
            (None, Some(_)) => return Err(table.lacks(&SOURCE)),
            (None, None) => None,
        };
        let name = table.column(&LINK)?;
        Ok((ends.is_some() || name.is_some()).then_some(Self { ends, name }))
    }

    /// The ends and the name in `row`, as far as it gives them.
    pub(crate) fn cells<'r>(
        self,
        row: &'r Row<'_>,
    ) -> (Option<(&'r str, &'r str)>, Option<&'r str>) {
        let ends = self.ends.map(|(source, target)| (row.text(source), row.text(target)));
        (ends.filter(|&ends| ends != ("", "")), row.optional_text(self.name))
    }
}
