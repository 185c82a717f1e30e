//! What `rrdtool fetch` prints: the names of the data sources, and `time: rate rate` for each step.

use tm_net::counters::SECOND;

use super::format::Format;
use super::rrd::rate;
use crate::counters::meaning::Quantity;
use crate::counters::value::Value;
use crate::counters::{Convention, CounterSink, Slot};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::number::Unit;

pub(super) struct Fetch;

fn row(line: &str) -> Option<(i64, &str)> {
    let (time, rates) = line.trim_start().split_once(": ").or_else(|| line.split_once(":\t"))?;
    Some((i64::from(time.parse::<u32>().ok()?) * SECOND, rates))
}

impl Format for Fetch {
    fn name(&self) -> &'static str {
        "the output of `rrdtool fetch`"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let mut lines = document.text.lines().take(10).filter(|line| !line.trim().is_empty());
        let (names, first) = (lines.next().unwrap_or_default(), lines.next().and_then(row));
        first.is_some_and(|(_, rates)| {
            rates.split_whitespace().count() == names.split_whitespace().count()
                && rates.split_whitespace().all(|text| text == "U" || rate(text).is_ok())
        })
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let (mut header, mut slots, mut rows) = (String::new(), Vec::new(), Vec::new());
        document.for_each_line(|text, _| {
            let names = || text.split_whitespace();
            match row(text) {
                Some((time, rates)) if rates.split_whitespace().count() == slots.len() => {
                    let rates = rates
                        .split_whitespace()
                        .map(|text| if text == "U" { Ok(f64::NAN) } else { rate(text) });
                    rows.push((time, rates.collect::<Parsed<Vec<_>>>()?));
                }
                None if header.is_empty() => {
                    slots = names()
                        .map(|name| slot_of(name, names().count(), document, sink))
                        .collect::<Parsed<_>>()?;
                    header = text.into();
                }
                None if text == header => {}
                _ => refuse!("{} is not a time and {} rates", quoted(text), slots.len()),
            }
            Ok(())
        })?;
        let steps = rows.windows(2).map(|two| two[1].0 - two[0].0).filter(|&step| step > 0);
        let Some(step) = steps.min() else {
            refuse!(
                "one row does not show its step; save `rrdtool fetch FILE AVERAGE` for a longer time"
            );
        };
        for (end, rates) in rows {
            for (&slot, rate) in slots.iter().zip(rates).filter(|(_, rate)| !rate.is_nan()) {
                sink.add_rate(slot, end - step, end, Value::Real(rate));
            }
        }
        Ok(())
    }
}

/// The file's name gives the port, and that of a data source, one of `sources`, the direction.
fn slot_of(
    name: &str,
    sources: usize,
    document: &Document<'_>,
    sink: &mut CounterSink,
) -> Parsed<Slot> {
    let name = match (name, sources) {
        ("ds0", 2) => "in",
        ("ds1", 2) => {
            sink.assume("`ds0` as in and `ds1` as out, as MRTG names them".into());
            "out"
        }
        _ => name,
    };
    match sink.quantity(name, document.options) {
        quantity @ (Quantity::Traffic(_) | Quantity::Unknown(_)) => {
            sink.of_file(name, quantity, Convention::rates(Unit::BYTE), document)
        }
        _ => Ok(sink.unused(name)),
    }
}
