//! Loads that are named by interface, as a graph's export has them or `tm rates` without a topology.
//!
//! They are matched to links as counters are. Their time labels stay as they came: to the
//! resampler, interval k is the second that ends at k + 1.

use std::collections::HashSet;
use std::time::Duration;

use tm_net::counters::{Resampler, SECOND};
use tm_net::{Layout, Loads, Topology};

use super::counter_columns::{CounterColumns, open};
use super::counters::Slots;
use crate::counters::labels::INTERFACE;
use crate::counters::meaning::Meaning;
use crate::counters::value::Value;
use crate::counters::{self, Convention, CounterSink, Slot};
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted};
use crate::names::split_pair;
use crate::number::Unit;
use crate::options::CounterKind;
use crate::series::Intervals;
use crate::table::TimeColumn;
use crate::table::columns::TARGET;
use crate::time::RepeatedHour;

/// Reads a table that is not of loads by link, for this `fault`, if it is of loads by interface.
pub(crate) fn read_instead(
    fault: Fault,
    document: &Document<'_>,
    layout: &Layout,
    topology: Option<&Topology>,
) -> Parsed<Loads> {
    let Ok(mut table) = open(document) else { return Err(fault) };
    let time = TimeColumn::find(&mut table)?;
    let first = table.first_row().unwrap_or_default();
    let cell = |column: usize| first.get(column).map_or("", |cell| cell);
    let counts = |&(column, heading): &(usize, &str)| {
        let Meaning { kind, unit, .. } = Meaning::of(heading);
        let cumulative = kind == Some(CounterKind::Counts) || kind.is_none() && unit.is_some();
        cumulative && split_pair(heading).is_none() && !Unit::is_per_second(cell(column))
    };
    if let Some((_, heading)) = table.unused().find(counts) {
        let advice =
            format!("{} holds counts, and not loads; give the file to --counters", quoted(heading));
        return Err(Fault::new(advice).at(table.line));
    }
    let is_port = |text: &str| text.ends_with(":in") || text.ends_with(":out");
    let by_interface = table.has(&INTERFACE)
        || first.iter().any(|cell| is_port(cell))
        || table
            .unused()
            .any(|(_, h)| split_pair(h).is_none() && Meaning::of(h).direction.is_some());
    let by_link = table.has(&TARGET)
        || table.unused().any(|(_, h)| split_pair(h).is_some())
            && !table.unused().any(|(_, h)| is_port(h));
    if !by_interface || by_link {
        return Err(fault);
    }
    let Ok(columns) = CounterColumns::find(&mut table, document.options, true) else {
        return Err(fault);
    };
    columns.note_passed_over(document);

    let (mut sink, mut intervals, mut labels) =
        (CounterSink::new(None), Intervals::default(), Vec::new());
    let (mut slots, mut hours) =
        (Slots::new(&columns, Convention::rates(Unit::BIT)), RepeatedHour::new(document.options)?);
    let mut stated = HashSet::new();
    table.for_each_row(|row| {
        let slots = slots.of(row, document, &mut sink)?;
        let subject = slots
            .iter()
            .find_map(|&(_, slot)| if let Slot::Traffic(k) = slot { Some(k) } else { None });
        let label = hours.label(time.label(row)?, [subject.unwrap_or(0); 2]);
        let interval = intervals.number(label.as_deref());
        labels.extend((interval == labels.len()).then(|| label.map(|label| label.into_owned())));
        if subject.is_some() && !stated.insert((interval, subject)) {
            return Err(Fault::new(format!(
                "these loads are repeated{}",
                intervals.mention(interval)
            )));
        }
        for &(column, slot) in slots.iter().filter(|(_, slot)| matches!(slot, Slot::Traffic(_))) {
            let start = interval as i64 * SECOND;
            Value::of_cell(row, column)?
                .into_iter()
                .for_each(|load| sink.add_rate(slot, start, start + SECOND, load));
        }
        Ok(())
    })?;
    sink.end_file(document)?;
    let resampler = Resampler::new().with_interval(Duration::from_secs(1));
    let (rates, notes) =
        counters::rates(sink, Some((layout, topology)), resampler, document.options)?;
    notes.into_iter().chain(rates.warnings).for_each(|note| document.note(note));

    let ends = rates.loads.times().iter().flatten().filter_map(|end| end.parse::<usize>().ok());
    let ends: Vec<usize> = ends.collect();
    let mut loads = Loads::new(layout.rows());
    for interval in intervals.order(document.options).unwrap_or_else(|| (0..labels.len()).collect())
    {
        let own = loads.add_interval(labels[interval].take());
        if let Ok(found) = ends.binary_search(&(interval + 1)) {
            rates
                .loads
                .interval(found)
                .enumerate()
                .try_for_each(|(row, load)| loads.set(own, row, load))?;
        }
    }
    Ok(loads)
}
