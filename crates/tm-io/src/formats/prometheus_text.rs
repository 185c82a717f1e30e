//! Prometheus's exposition text and OpenMetrics, `name{labels} value time`, which is also what
//! `promtool tsdb dump` prints; and the text of `promtool query range`.

use super::format::Format;
use super::prometheus::convention;
use crate::counters::{Convention, CounterSink, Rota, Slot, legend};
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::time::{self, PollTimes};

pub(super) struct Exposition;

/// The name and the labels at the start of a line, and the rest of it.
fn split(line: &str) -> Option<(&str, &str)> {
    let name = line.find(|c: char| !c.is_ascii_alphanumeric() && !"_:".contains(c))?;
    if !line[name..].trim_start().starts_with('{') {
        return (name > 0 && line[name..].starts_with([' ', '\t'])).then(|| line.split_at(name));
    }
    let (mut quoted, mut escaped) = (false, false);
    let end = line.bytes().position(|byte| {
        quoted ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        byte == b'}' && !quoted
    })?;
    Some(line.split_at(end + 1))
}

impl Format for Exposition {
    fn name(&self) -> &'static str {
        "Prometheus exposition text"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let lines =
            || document.text.lines().map(str::trim).filter(|line| !line.is_empty()).take(20);
        let declares = |line: &str| {
            let words: Vec<_> = line.splitn(5, ' ').collect();
            matches!(
                words[..],
                [
                    "#",
                    "TYPE",
                    _,
                    "counter" | "gauge" | "untyped" | "unknown" | "summary" | "histogram"
                ]
            )
        };
        let is_sample = |line: &str| {
            split(line).is_some_and(|(series, rest)| {
                let value = rest.split_whitespace().next().unwrap_or_default();
                series.contains("=\"") && (value == "=>" || value.parse::<f64>().is_ok())
            })
        };
        lines().any(declares)
            || lines().filter(|line| !line.starts_with('#')).take(2).any(is_sample)
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let (mut slots, mut open) = (Rota::new(), None);
        let mut polls = PollTimes::new(document.path, document.options)?;
        let (mut digits, whole) = (0, |time: &str| time.find('.').unwrap_or(time.len()));
        document.for_each_line(|text, line| {
            // promtool gives a series on one line, and `value @[time]` on each of the next.
            let continued = open.filter(|_| text.ends_with(']') && !text.contains(['{', '>']));
            let is_declaration = text.starts_with("# HELP") || text.starts_with("# TYPE");
            if is_declaration
                || continued.is_none() && polls.take_heading(text)?
                || text.starts_with('#')
            {
                return Ok(());
            }
            let (slot, rest) = match (continued, split(text)) {
                (Some(slot), _) => (slot, text),
                (None, Some((series, rest))) => {
                    let queried = rest.trim_start().strip_prefix("=>");
                    let make = || slot_of(series, queried.is_some(), document, sink);
                    let slot = slots.get(series.as_bytes(), make)?;
                    open = queried.map(|_| slot);
                    (slot, queried.unwrap_or(rest))
                }
                (None, None) => refuse!("{} is not `name{{labels}} value time`", quoted(text)),
            };
            // An exemplar may follow, after `#`.
            let mut words = rest.split_ascii_whitespace().take_while(|&word| word != "#");
            let Some(value) = words.next().filter(|_| slot != Slot::Unused) else { return Ok(()) };
            let time = match words.next().map(|word| word.trim_matches(['@', '[', ']'])) {
                // Ten digits are seconds, even where they are what is left of milliseconds.
                Some(word) if digits >= 10 && whole(word) < digits && whole(word) != 10 => {
                    document.note(format!("left out line {line}, whose time is cut short"));
                    return Ok(());
                }
                Some(word) => {
                    digits = whole(word);
                    time::epoch(word)?
                }
                None => polls.current().ok_or_else(|| Fault::new(
                    "this exposition text has no times. Put the time of each scrape in the file's \
                     name or on a line above it, or save a query for `metric[1d]` from Prometheus",
                ))?,
            };
            if line % 65536 == 0 {
                sink.check_memory(document.options)?;
            }
            sink.add_text(slot, time, value, line)
        })?;
        if polls.met_local_time() {
            sink.met_local_times(document.options);
        }
        Ok(())
    }
}

fn slot_of(
    series: &str,
    queried: bool,
    document: &Document<'_>,
    sink: &mut CounterSink,
) -> Parsed<Slot> {
    let (metric, labels) = legend::braced(series).unwrap_or((series.into(), Vec::new()));
    let labels: Vec<_> = labels.iter().map(|(name, value)| (&**name, &**value)).collect();
    let convention = Convention { stepped: queried, named_by_file: true, ..convention(&metric) };
    sink.labelled(&metric, &labels, convention, document)
}
