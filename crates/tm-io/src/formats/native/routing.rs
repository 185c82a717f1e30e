//! `link,source,target[,fraction]`

use tm_net::RoutingTable;

use crate::document::Document;
use crate::error::Parsed;
use crate::names::{lookalikes, tidy_arrow};
use crate::table::Table;
use crate::table::columns::{FRACTION, LINK, SOURCE, TARGET};

pub(crate) fn read(document: &Document<'_>) -> Parsed<RoutingTable> {
    let mut table = Table::open(document, &[LINK, SOURCE, TARGET, FRACTION])?;
    table.allow_short_rows();
    let link = table.require(&LINK)?;
    let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
    let fraction = table.column(&FRACTION)?;
    table.note_unused_columns();

    let mut routing = RoutingTable::new();
    table.for_each_row(|row| {
        let fraction = match fraction {
            Some(column) if !row.text(column).is_empty() => {
                row.share(column)?.map_or_else(|| row.required_number(column), Ok)?
            }
            _ => 1.0,
        };
        Ok(routing.add(
            &tidy_arrow(row.text(link)),
            row.text(source),
            row.text(target),
            fraction,
        )?)
    })?;
    lookalikes(routing.nodes()).into_iter().for_each(|note| document.note(note));
    Ok(routing)
}
