//! Long `[time,]source,target,demand`, and wide `time,A->B,…`

use super::square;
use crate::document::Document;
use crate::error::{Parsed, counted, listed, quoted, refuse};
use crate::names::split_pair;
use crate::series::DemandSink;
use crate::table::columns::{DEMAND, SOURCE, TARGET, TIME};
use crate::table::{Table, TimeColumn, is_total};
use crate::time::RepeatedHour;

pub(super) fn read(document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
    let is_wide = |table: &Table<'_>| table.unused().any(|(_, name)| split_pair(name).is_some());
    let table = Table::open(document, &[TIME, SOURCE, TARGET, DEMAND]);
    let has_corner = |table: &Table<'_>| {
        let corner = table.heading(0);
        square::names_axis(split_pair(corner).map_or(corner, |(rows, _)| rows))
    };
    let is_list = table
        .as_ref()
        .is_ok_and(|t| is_wide(t) && !has_corner(t) || t.has(&SOURCE) && t.has(&TARGET));
    if !is_list && let Some(square) = square::find(document) {
        return square::read(square, document, sink);
    }
    let mut table = table?;
    let time = TimeColumn::find(&mut table)?;
    let (mut missing, mut hours) = (0, RepeatedHour::new(document.options)?);
    let mut or_zero = |demand: Option<f64>| {
        missing += usize::from(demand.is_none());
        demand.unwrap_or(0.0)
    };
    if is_wide(&table) {
        let columns = wide_columns(&mut table, sink).map_err(|fault| fault.at(table.line))?;
        table.for_each_row(|row| {
            let interval = sink.interval(hours.label(time.label(row)?, [0; 2]).as_deref());
            columns.iter().try_for_each(|&(column, pair)| {
                sink.add(interval, pair, or_zero(row.number(column)?), row.line)
            })
        })?;
    } else {
        let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
        let (demand, mut margins) = (table.require(&DEMAND)?, Vec::new());
        table.take_units_of(demand)?;
        table.for_each_row(|row| {
            let ends = [source, target].map(|column| row.text(column));
            if ends.iter().any(|end| is_margin(end, sink)) {
                margins.push(row.line);
                return Ok(());
            }
            let pair = (sink.node(ends[0])?, sink.node(ends[1])?);
            let interval = sink.interval(hours.label(time.label(row)?, pair.into()).as_deref());
            sink.add(interval, pair, or_zero(row.number(demand)?), row.line)
        })?;
        if !margins.is_empty() {
            document.note(format!("left out the totals on lines {}", listed(margins)));
        }
    }
    if missing > 0 {
        document.note(format!("{} with no value read as 0", counted(missing, "demand")));
    }
    Ok(())
}

/// Whether `name` is the `Total` or `All` of a pivot table that was made long, and no node.
fn is_margin(name: &str, sink: &DemandSink<'_>) -> bool {
    (name == "All" || name.len() > 4 && name.starts_with(['T', 't', 'G', 'g']) && is_total(name))
        && sink.network.as_ref().is_none_or(|network| network.find(name).is_none())
}

/// The place of each column of a wide table, and its source and target.
fn wide_columns(
    table: &mut Table<'_>,
    sink: &mut DemandSink<'_>,
) -> Parsed<Vec<(usize, (usize, usize))>> {
    let is_sum = |name: &str| {
        split_pair(name).is_some_and(|(a, b)| is_margin(a, sink) || is_margin(b, sink))
    };
    table.skip_columns(|heading, _| is_sum(heading));
    table.skip_remarks(|name| split_pair(name).is_some());
    let is_node =
        |name: &str| sink.network.as_ref().is_some_and(|nodes| nodes.find(name).is_some());
    let known = |name: &str| split_pair(name).is_some_and(|(_, target)| is_node(target));
    let columns = table.claim_rest_among(None, known).into_iter().map(|(place, name)| {
        let Some((source, target)) = split_pair(&name) else {
            refuse!("column {} is neither the time nor a demand such as A->B", quoted(&name));
        };
        Ok((place, (sink.node(source)?, sink.node(target)?)))
    });
    columns.collect()
}
