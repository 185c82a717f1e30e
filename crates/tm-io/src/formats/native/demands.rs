//! Long `[time,]source,target,demand`, and wide `time,A->B,…`

use super::square;
use crate::document::Document;
use crate::error::{Parsed, counted, quoted, refuse};
use crate::names::split_pair;
use crate::series::DemandSink;
use crate::table::columns::{DEMAND, SOURCE, TARGET, TIME};
use crate::table::{Table, TimeColumn};

pub(super) fn read(document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
    let is_wide = |table: &Table<'_>| table.unused().any(|(_, name)| split_pair(name).is_some());
    let table = Table::open(document, &[TIME, SOURCE, TARGET, DEMAND]);
    let listed = table.as_ref().is_ok_and(|t| is_wide(t) || t.has(&SOURCE) && t.has(&TARGET));
    if !listed && let Some(table) = square::find(document) {
        return square::read(table, document, sink);
    }
    let mut table = table?;
    let time = TimeColumn::find(&mut table)?;
    let mut missing = 0;
    let mut or_zero = |demand: Option<f64>| {
        missing += usize::from(demand.is_none());
        demand.unwrap_or(0.0)
    };
    if is_wide(&table) {
        let columns = wide_columns(&mut table, sink).map_err(|fault| fault.at(table.line))?;
        table.for_each_row(|row| {
            let interval = sink.interval(time.label(row)?.as_deref());
            columns.iter().try_for_each(|&(column, pair)| {
                sink.add(interval, pair, or_zero(row.number(column)?), row.line)
            })
        })?;
    } else {
        let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
        let demand = table.require(&DEMAND)?;
        table.for_each_row(|row| {
            let interval = sink.interval(time.label(row)?.as_deref());
            let pair = (sink.node(row.text(source))?, sink.node(row.text(target))?);
            sink.add(interval, pair, or_zero(row.number(demand)?), row.line)
        })?;
    }
    if missing > 0 {
        document.note(format!("{} with no value read as 0", counted(missing, "demand")));
    }
    Ok(())
}

/// The place of each column of a wide table, and its source and target.
fn wide_columns(
    table: &mut Table<'_>,
    sink: &mut DemandSink<'_>,
) -> Parsed<Vec<(usize, (usize, usize))>> {
    table.skip_remarks(|name| split_pair(name).is_some());
    let columns = table.claim_rest(None).into_iter().map(|(place, name)| {
        let Some((source, target)) = split_pair(&name) else {
            refuse!("column {} is neither the time nor a demand such as A->B", quoted(&name));
        };
        Ok((place, (sink.node(source)?, sink.node(target)?)))
    });
    columns.collect()
}
