//! The CSV of a Flux query: several tables, each with a header of its own and perhaps annotations.

use std::borrow::Cow;

use foldhash::HashMap;

use super::format::Format;
use crate::counters::meaning::Meaning;
use crate::counters::value::Value;
use crate::counters::{Convention, CounterSink, Slot, labels};
use crate::document::Document;
use crate::error::{Fault, Parsed, refuse};
use crate::number::lone_number;
use crate::options::CounterKind;
use crate::table::Splitter;
use crate::table::columns::DIRECTION;
use crate::time::TimeParser;

pub(super) struct AnnotatedCsv;

/// The delimiter, if one of the first lines is the header of a table with `_time`, or of an error.
fn delimiter(text: &str) -> Option<u8> {
    let is_header = |line: &str, delimiter: u8| {
        let has = |name| {
            line.split(char::from(delimiter)).any(|cell| cell.trim_matches(['"', ' ']) == name)
        };
        has("_time") && (has("_field") || has("table") || has("_measurement"))
            || has("error") && has("reference")
    };
    text.lines().take(12).find_map(|line| b",;\t".iter().copied().find(|&d| is_header(line, d)))
}

/// The columns of one table.
struct Header {
    names: Vec<String>,
    time: usize,
    measurement: Option<usize>,
    /// The name that `yield()` gave, which the query builder takes from the last function.
    result: Option<usize>,
    /// `_field`, unless the table is pivoted.
    field: Option<usize>,
    tags: Vec<usize>,
    values: Vec<usize>,
    /// The slot of each value, by the cells that identify a row.
    slots: HashMap<String, Vec<Slot>>,
}

impl Header {
    /// In a pivoted table, the `first` row tells the tags from the fields.
    fn new(names: Vec<String>, first: &[Cow<'_, str>], document: &Document<'_>) -> Parsed<Self> {
        let place = |name: &str| names.iter().position(|other| other == name);
        let Some(time) = place("_time") else {
            let cause = place("error").and_then(|k| first.get(k)).map_or("", |cell| cell);
            refuse!("InfluxDB reports an error: {cause}");
        };
        let value = place("_value");
        let own =
            ["", "result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement"];
        let is_tag = |&k: &usize| {
            let cell = first.get(k).map_or("", |cell| cell);
            value.is_some()
                || labels::identifies(&names[k], document.options)
                || cell.starts_with(char::is_alphabetic) && Value::parse(cell).is_err()
        };
        let (tags, mut values): (Vec<_>, Vec<_>) =
            (0..names.len()).filter(|&k| !own.contains(&&*names[k])).partition(is_tag);
        values.extend(value);
        let [measurement, result, field] = ["_measurement", "result", "_field"].map(place);
        Ok(Self {
            time,
            measurement,
            result,
            field,
            tags,
            values,
            names,
            slots: HashMap::default(),
        })
    }

    fn slots_of(
        &self,
        cells: &[Cow<'_, str>],
        document: &Document<'_>,
        sink: &mut CounterSink,
    ) -> Parsed<Vec<Slot>> {
        let mut tags: Vec<_> = self.tags.iter().map(|&k| (&*self.names[k], &*cells[k])).collect();
        let measurement = self.measurement.map_or("", |k| &cells[k]);
        // Flux's `increase()` is a running sum.
        let result = self.result.map(|k| &*cells[k]).filter(|name| !name.contains("increase"));
        let derived = result
            .and_then(|name| Meaning::of(name).kind)
            .filter(|&kind| kind != CounterKind::Counts);
        tags.extend(derived.and(result).map(|name| ("result", name)));
        let convention = Convention { derived, ..Convention::counts() };
        let slot = |&column: &usize| {
            let field = self.field.map_or(&*self.names[column], |k| &cells[k]);
            sink.field(measurement, field, &tags, convention, document)
        };
        self.values.iter().map(slot).collect()
    }
}

impl Format for AnnotatedCsv {
    fn name(&self) -> &'static str {
        "the CSV of a Flux query"
    }

    /// One such table may also be of loads, with `source` and `target` for tags.
    fn recognises(&self, _: &Document<'_>) -> bool {
        false
    }

    fn recognises_counters(&self, document: &Document<'_>) -> bool {
        delimiter(&document.text).is_some()
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let delimiter = delimiter(&document.text).unwrap_or(b',');
        // The field gives the direction, whether or not the user says so.
        DIRECTION.rank_of("_field", document.options);
        sink.advise_on_conflicts("; if the query yields several results, keep one".into());
        let mut parser = TimeParser::new(document.options)?;
        let (mut names, mut header, mut key) = (None, None::<Header>, String::new());
        let (mut defaults, mut follows_annotation) = (Vec::new(), false);
        document.for_each_block(|text, first_line| {
            let (mut rows, mut cells) = (Splitter::new(text, delimiter), Vec::new());
            rows.line = first_line;
            while let Some(line) = rows.next(&mut cells)? {
                let has = |name: &str| cells.iter().any(|cell| cell == name);
                let owned = || cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>();
                if cells[0] == "#default" {
                    (defaults, follows_annotation) = (owned(), true);
                    defaults[0].clear();
                    continue;
                } else if cells[0].starts_with('#') || cells.iter().all(|cell| cell.is_empty()) {
                    continue;
                }
                let is_timed = has("_time") || has("error") && has("reference");
                if is_timed || has("result") && has("table") {
                    (names, header) = (is_timed.then(owned), None);
                    if !is_timed {
                        document.note(format!("left out the table on line {line}, which has no `_time`"));
                    }
                    if !std::mem::take(&mut follows_annotation) {
                        defaults.clear();
                    }
                    continue;
                }
                for (cell, default) in cells.iter_mut().zip(&defaults) {
                    if cell.is_empty() && !default.is_empty() {
                        *cell = default.clone().into();
                    }
                }
                let placed = |fault: Fault| fault.at(line);
                if let Some(names) = names.take() {
                    header = Some(Header::new(names, &cells, document).map_err(placed)?);
                }
                let Some(header) = &mut header else { continue };
                if cells.len() < header.names.iter().rposition(|name| !name.is_empty()).unwrap_or(0) + 1 {
                    refuse!(line => "the header has {} cells and this row has {}", header.names.len(), cells.len());
                }
                let naming = header.tags.iter().chain(&header.field).chain(&header.measurement).chain(&header.result);
                key.clear();
                key.extend(naming.flat_map(|&k| [&*cells[k], "\0"]));
                if !header.slots.contains_key(&key) {
                    let slots = header.slots_of(&cells, document, sink).map_err(placed)?;
                    header.slots.insert(key.clone(), slots);
                }
                parser.observe(&cells[header.time]);
                let time = parser.instant(&cells[header.time]).map_err(placed)?;
                for (&column, &slot) in header.values.iter().zip(&header.slots[&key]) {
                    // A spreadsheet may have saved the file again, with its own way to write numbers.
                    let cell = &*cells[column];
                    let respelled = cell.parse::<f64>().is_err().then(|| lone_number(cell)).flatten();
                    let text = respelled.map_or(Cow::from(cell), |number| number.to_string().into());
                    sink.add_text(slot, time, &text, line).map_err(placed)?;
                }
            }
            sink.check_memory(document.options)
        })?;
        if parser.met_local_time {
            sink.met_local_times(document.options);
        }
        Ok(())
    }
}
