//! Tables of counters: by link, `time,source,target,octets`; by interface,
//! `time,device,interface,in_octets,out_octets`; or wide, with a column for each link or for each
//! interface and direction, as Grafana saves a panel.

use std::ops::Range;

use super::counter_columns::{CounterColumns, open};
use crate::counters::value::Value;
use crate::counters::{Convention, CounterSink, Rota, Slot};
use crate::document::Document;
use crate::error::{Parsed, listed, quoted};
use crate::number::Unit;
use crate::table::{Row, Table, TimeColumn};
use crate::time::TimeParser;

pub(super) fn read(document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
    let mut table = open(document)?;
    let time = TimeColumn::require(&mut table)?;
    let columns = CounterColumns::find(&mut table, document.options, false)?;
    if columns.wide {
        table.note_unused_columns();
    }
    columns.note_passed_over(document);
    let unused: Vec<_> = table.unused().map(|(_, heading)| quoted(heading)).collect();
    if !unused.is_empty() {
        sink.advise_on_conflicts(format!(
            "; if one of {} tells them apart, pass --column device=NAME or --column interface=NAME",
            listed(unused)
        ));
    }
    let mut parser = time_parser(&table, time, document)?;
    let (mut slots, mut rounded) = (Slots::new(&columns, Convention::counts()), false);
    table.for_each_row(|row| {
        let mut instant = parser.instant(&time.label(row)?.unwrap_or_default())?;
        for &(column, slot) in slots.of(row, document, sink)? {
            let text = row.text(column);
            match slot {
                Slot::Traffic(_) => {
                    let Some(value) = Value::of_cell(row, column)? else { continue };
                    if parser.is_ambiguous() && sink.differs_at(slot, instant, value) {
                        instant = parser.other_instant().unwrap_or(instant);
                    }
                    rounded |= is_rounded(text, value);
                    if !matches!(value, Value::Whole(_)) && has_prefix(text) {
                        sink.met_prefix(slot);
                    }
                    sink.add(slot, instant, value, row.line)?;
                }
                Slot::Speed(port, unit) if sink.lacks_speed(port) => {
                    let own_unit =
                        table.unit(column).is_some() || text.ends_with(char::is_alphabetic);
                    let speed = row.number(column).ok().flatten();
                    sink.set_speed(
                        port,
                        speed.map(|speed| if own_unit { speed } else { speed * unit }),
                    );
                }
                Slot::Track(_) => sink.add_text(slot, instant, text, row.line)?,
                Slot::Speed(..) | Slot::Unused => {}
            }
        }
        if row.line % 1024 == 0 { sink.check_memory(document.options) } else { Ok(()) }
    })?;
    if parser.met_local_time {
        sink.met_local_times(document.options);
    }
    if parser.met_bare_count {
        sink.assume(
            "times in seconds (assumed; a heading such as `time (min)` says otherwise)".into(),
        );
    }
    if rounded {
        document.note(
            "counts such as 5.13502E+14 have lost digits, as in a spreadsheet; so will rates",
        );
    }
    Ok(())
}

/// A parser that has seen enough of the table's times to read them all alike.
fn time_parser(table: &Table<'_>, time: TimeColumn, document: &Document<'_>) -> Parsed<TimeParser> {
    let (mut parser, mut last) = (TimeParser::new(document.options)?, String::new());
    parser.read_heading(time.heading(table));
    let observe = |row: &Row<'_>, parser: &mut TimeParser, last: &mut String| {
        let label = time.label(row)?.unwrap_or_default();
        if label != *last {
            parser.observe(&label);
            *last = label.into_owned();
        }
        Ok(())
    };
    table.for_each_early_row(|row| observe(row, &mut parser, &mut last))?;
    if document.is_in_blocks() && !parser.is_settled(&last) {
        table.for_each_row(|row| observe(row, &mut parser, &mut last))?;
    }
    Ok(parser)
}

/// Whether `value` was written as a spreadsheet shortens twelve digits or more.
fn is_rounded(text: &str, value: Value) -> bool {
    matches!(value, Value::Real(1e11..)) && text.find('E').is_some_and(|mantissa| mantissa <= 7)
}

/// Whether a cell is like `2.20 TB` or `1.5 Bil`, and not a number of plain bits or bytes.
fn has_prefix(text: &str) -> bool {
    let unit = &text[text.trim_end_matches(char::is_alphabetic).len()..];
    !unit.is_empty() && Unit::parse(unit).is_none_or(|unit| unit.bits() > 8.0)
}

/// Where the cells of each row go, by the cells that identify it.
pub(super) struct Slots<'a> {
    columns: &'a CounterColumns,
    convention: Convention,
    /// The part of `all` for each kind of row.
    known: Rota<Range<usize>>,
    all: Vec<(usize, Slot)>,
    key: String,
}

impl<'a> Slots<'a> {
    pub(super) fn new(columns: &'a CounterColumns, convention: Convention) -> Self {
        Self { columns, convention, known: Rota::new(), all: Vec::new(), key: String::new() }
    }

    /// Each column of values, and its slot for `row`.
    pub(super) fn of(
        &mut self,
        row: &Row<'_>,
        document: &Document<'_>,
        sink: &mut CounterSink,
    ) -> Parsed<&[(usize, Slot)]> {
        self.key.clear();
        self.key.extend(self.columns.identifying().flat_map(|column| [row.text(column), "\0"]));
        let part = self.known.get(self.key.as_bytes(), || {
            let start = self.all.len();
            self.all.extend(self.columns.slots(row, self.convention, document, sink)?);
            Ok(start..self.all.len())
        })?;
        Ok(&self.all[part])
    }
}
