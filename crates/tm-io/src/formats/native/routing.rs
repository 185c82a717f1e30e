//! `link,source,target[,fraction][,crossings]`

use tm_net::RoutingTable;

use crate::document::Document;
use crate::error::Parsed;
use crate::names::{lookalikes, spelled_alike, tidy_arrow};
use crate::table::Table;
use crate::table::columns::{Column, FRACTION, LINK, SOURCE, TARGET};

/// How often a path may cross the link, where that is more than once.
const CROSSINGS: Column = Column::number("crossings", "");

pub(crate) fn read(document: &Document<'_>) -> Parsed<RoutingTable> {
    let mut table = Table::open(document, &[LINK, SOURCE, TARGET, FRACTION])?;
    table.allow_short_rows();
    let link = table.require(&LINK)?;
    let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
    let (fraction, crossings) = (table.column(&FRACTION)?, table.column(&CROSSINGS)?);
    table.note_unused_columns();

    let mut routing = RoutingTable::new();
    table.for_each_row(|row| {
        let fraction = match fraction {
            Some(column) if !row.text(column).is_empty() => {
                row.share(column)?.map_or_else(|| row.required_number(column), Ok)?
            }
            _ => 1.0,
        };
        let times = crossings.map_or(Ok(None), |column| row.number(column))?.unwrap_or(1.0);
        let pair = (row.text(source), row.text(target));
        Ok(routing.add_repeated(&tidy_arrow(row.text(link)), pair, fraction, times as u32)?)
    })?;
    lookalikes(routing.nodes()).into_iter().for_each(|note| document.note(note));
    spelled_alike("links", routing.links()).into_iter().for_each(|note| document.note(note));
    Ok(routing)
}
