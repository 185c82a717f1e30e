//! What `rrdtool xport` writes, as XML or JSON: rates, each labelled with the end of its step.

use serde::Deserialize;
use serde_json::Value;
use tm_net::counters::SECOND;

use super::format::Format;
use crate::counters::{Convention, CounterSink, value};
use crate::document::Document;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::number::{Unit, finite_number};
use crate::syntax::{json, xml};
use crate::time;

pub(super) struct Xport;

#[derive(Deserialize)]
struct Export {
    meta: Meta,
    data: Vec<Vec<Value>>,
}

#[derive(Deserialize)]
struct Meta {
    start: f64,
    end: f64,
    step: f64,
    legend: Vec<String>,
}

/// One step: its time if that is shown, and a rate or NaN for each entry of the legend.
struct Row {
    time: Option<f64>,
    rates: Vec<f64>,
    line: Option<usize>,
}

impl Format for Xport {
    fn name(&self) -> &'static str {
        "an export from rrdtool"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        xml::root_name(&document.text) == Some("xport")
            || ["meta", "legend"].iter().all(|key| json::mentions(&document.text, key))
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let text = document.whole_text()?;
        let is_xml = text.trim_start().starts_with('<');
        let (meta, rows) = if is_xml { from_xml(&text)? } else { from_json(&text)? };
        if !(1.0..1e9).contains(&meta.step) {
            refuse!("a step of {} seconds is out of range", meta.step);
        }
        let slot = |legend: &String| sink.legend(legend, Convention::rates(Unit::BYTE), document);
        let columns = meta.legend.iter().map(slot).collect::<Parsed<Vec<_>>>()?;
        // Some versions give as `start` the end of the first step, others its beginning.
        let begins = meta.start + rows.len() as f64 * meta.step == meta.end;
        let first = meta.start + if begins { meta.step } else { 0.0 };
        for (k, row) in rows.iter().enumerate() {
            let (count, entries) = (row.rates.len(), columns.len());
            if count != entries {
                refuse!(row.line => "row {} has {count} values for a legend of {entries}", k + 1);
            }
            let end = time::from_epoch(row.time.unwrap_or(first + k as f64 * meta.step));
            let end = end.ok_or_else(|| Fault::new("a time is out of range").at(row.line))?;
            for (&series, &rate) in
                columns.iter().zip(&row.rates).filter(|(_, rate)| !rate.is_nan())
            {
                let start = end.saturating_sub(meta.step as i64 * SECOND);
                sink.add_rate(series, start, end, value::Value::Real(rate));
            }
        }
        Ok(())
    }
}

pub(super) fn rate(text: &str) -> Parsed<f64> {
    // Values are printed in the locale of whoever ran rrdtool, and never with thousands.
    let rate = text.trim().parse().or_else(|_| text.trim().replace(',', ".").parse());
    rate.map_err(|_| Fault::new(format!("{} is not a rate", quoted(text))))
}

fn from_xml(text: &str) -> Parsed<(Meta, Vec<Row>)> {
    let mut rows = Vec::new();
    let root = xml::parse_with(text, |row, _| {
        if row.name == "row" {
            let time = row.text_at(&["t"]).map(|text| finite_number(text, "the time")).transpose();
            let values = row.children.iter().filter(|value| value.name.starts_with('v'));
            let rates = values.map(|value| rate(&value.text)).collect::<Parsed<_>>();
            let placed = |fault: Fault| fault.at(row.line);
            rows.push(Row {
                time: time.map_err(placed)?,
                rates: rates.map_err(placed)?,
                line: Some(row.line),
            });
        }
        Ok(row.name == "row")
    })?;
    let meta = root.find(&["meta"]).ok_or_else(|| root.lacks("meta"))?;
    let field =
        |name| finite_number(meta.required_text(name)?, name).map_err(|fault| fault.at(meta.line));
    let legend = meta.list(&["legend"], "entry").map(|entry| entry.text.to_string()).collect();
    Ok((Meta { start: field("start")?, end: field("end")?, step: field("step")?, legend }, rows))
}

fn from_json(text: &str) -> Parsed<(Meta, Vec<Row>)> {
    let Export { meta, data } = json::parse(text)?;
    let row = |values: Vec<Value>| {
        let value = |value: &Value| match value {
            Value::Null => Ok(f64::NAN),
            Value::String(text) => rate(text),
            _ => value.as_f64().ok_or_else(|| Fault::new(format!("{value} is not a rate"))),
        };
        let mut rates = values.iter().map(value).collect::<Parsed<Vec<_>>>()?;
        let time = (rates.len() == meta.legend.len() + 1).then(|| rates.remove(0));
        Ok(Row { time, rates, line: None })
    };
    let rows = data.into_iter().map(row).collect::<Parsed<_>>()?;
    Ok((meta, rows))
}
