//! A labelled square table: a row for each source, a column for each target.

use crate::document::Document;
use crate::error::Parsed;
use crate::names::{NodeFinder, fold};
use crate::series::DemandSink;
use crate::table::columns::{SOURCE, TARGET};
use crate::table::{Table, is_total};

/// The table in `document` whose first row is labelled as one of its columns is.
pub(super) fn find<'a>(document: &'a Document<'a>) -> Option<Table<'a>> {
    Table::candidates(document).find_map(|mut table| {
        let first = table.first_row()?;
        let label = fold(first.first()?);
        // R writes no cell for the corner.
        if first.len() == table.width() + 1 && first.last().is_some_and(|cell| !cell.is_empty()) {
            table.insert_corner();
        }
        let labelled = (1..table.width()).any(|column| fold(table.heading(column)) == label);
        let numeric = first[1..].iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()));
        (labelled && numeric && !label.is_empty()).then_some(table)
    })
}

pub(super) fn read(
    mut table: Table<'_>,
    document: &Document<'_>,
    sink: &mut DemandSink<'_>,
) -> Parsed<()> {
    // A corner such as `to\from` says that the rows are the targets.
    let corner = table.heading(0).split_once(['\\', '/']);
    let transposed = corner.is_some_and(|(rows, columns)| {
        TARGET.rank_of(rows, document.options).is_some()
            && SOURCE.rank_of(columns, document.options).is_some()
    });
    let unit = table.unit(0);
    table.claim(0, false);
    let mut columns = table.claim_rest(unit);
    if columns.pop_if(|(_, name)| is_total(name)).is_some() {
        document.note("left out the column of totals");
    }
    let columns = columns.into_iter().map(|(place, name)| Ok((place, sink.node(&name)?)));
    let columns = columns.collect::<Parsed<Vec<_>>>().map_err(|fault| fault.at(table.line))?;
    let headed = sink.nodes().clone();
    let headed = NodeFinder::new(&headed);
    let interval = sink.interval(None);
    table.for_each_row(|row| {
        let own = headed.find(row.text(0)).map_or_else(|| sink.node(row.text(0)), Ok)?;
        columns.iter().try_for_each(|&(column, other)| {
            let pair = if transposed { (other, own) } else { (own, other) };
            sink.add(interval, pair, row.number(column)?.unwrap_or(0.0), row.line)
        })
    })
}
