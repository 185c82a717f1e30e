//! The JSON answer of Prometheus to a query, and the bare list of series that `promtool` prints.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::format::Format;
use crate::counters::{Convention, CounterSink, Slot};
use crate::document::Document;
use crate::error::{Fault, Parsed, refuse};
use crate::syntax::json;
use crate::syntax::json_items::{Items, Part};
use crate::time;

pub(super) struct Prometheus;

#[derive(Deserialize)]
struct Answer {
    error: Option<String>,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Deserialize)]
struct Series {
    metric: BTreeMap<String, String>,
    #[serde(default)]
    values: Vec<(f64, Box<str>)>,
    /// The one sample of an instant query.
    value: Option<(f64, Box<str>)>,
}

/// A function such as `rate()` drops the name of a metric, and so does a sum of counters. The
/// values then have to tell which it was.
pub(super) fn convention(metric: &str) -> Convention {
    let named = if metric.is_empty() { Convention::default() } else { Convention::counts() };
    Convention { stepped: true, rates_have_fractions: true, ..named }
}

impl Format for Prometheus {
    fn name(&self) -> &'static str {
        "an answer from Prometheus"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let text = json::start(&document.text);
        let listed = text.starts_with("[{\"metric\"") || text.starts_with("[{\"value");
        let has = |key| json::mentions(&document.text, key);
        listed
            || has("\"resultType\"")
            || has("\"errorType\"")
            || has("\"result\"") && has("\"metric\"")
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let (mut items, mut count) = (Items::new(true), 0);
        document.for_each_block(|text, _| {
            items.feed(text, |part| match part {
                Part::Item(text, line) => {
                    count += 1;
                    let series: Series = json::parse(text).map_err(|f| f.below(line - 1))?;
                    series.read(document, sink).map_err(|f| f.within(format!("series {count}")))
                }
                Part::Remark(_) => Ok(()),
                Part::Envelope(text, _) if text.starts_with('[') => Ok(()),
                Part::Envelope(text, line) => {
                    let answer: Answer = json::parse(text).map_err(|f| f.below(line - 1))?;
                    answer
                        .warnings
                        .iter()
                        .for_each(|w| document.note(format!("Prometheus warns: {w}")));
                    answer
                        .error
                        .map_or(Ok(()), |error| refuse!("Prometheus reports an error: {error}"))
                }
            })?;
            sink.check_memory(document.options)
        })?;
        if let Some(line) = items.unfinished() {
            refuse!(line => "the JSON that starts here never ends; is the file cut short?");
        } else if count == 0 {
            document.note("the query found no series");
        }
        Ok(())
    }
}

impl Series {
    fn read(mut self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let metric = self.metric.remove("__name__").unwrap_or_default();
        let labels: Vec<_> = self.metric.iter().map(|(name, value)| (&**name, &**value)).collect();
        let slot = sink.labelled(&metric, &labels, convention(&metric), document)?;
        if let (Slot::Traffic(_), [(first, _), (second, _), ..]) = (slot, &self.values[..])
            && first % (second - first) == 0.0
        {
            sink.assume("the steps of a range query as the times of the polls".into());
        }
        self.values.iter().chain(&self.value).try_for_each(|(seconds, text)| {
            let time =
                time::from_epoch(*seconds).ok_or_else(|| Fault::new("a time is out of range"))?;
            sink.add_text(slot, time, text, 0)
        })
    }
}
