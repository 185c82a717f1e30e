//! The JSON answer of Prometheus to `/api/v1/query_range`.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;

use super::format::Format;
use crate::counters::{CounterSink, Location, Name, words};
use crate::document::Document;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::number::program_count;
use crate::options::Direction;
use crate::syntax::json;
use crate::table::columns::{BUNDLE, Column, DIRECTION, LINK, NEIGHBOR, SOURCE, TARGET};
use crate::time;

const INTERFACE: Column =
    Column::text("interface", "ifname interfacename ifdescr port name device ifindex");
const DEVICE: Column = Column::text(
    "device",
    "sysname hostname host router node nodename source instance agenthost target",
);

pub(super) struct Prometheus;

#[derive(Deserialize)]
struct Answer {
    error: Option<String>,
    data: Option<Data>,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Deserialize)]
struct Data {
    #[serde(rename = "resultType")]
    kind: String,
    result: Vec<Series>,
}

#[derive(Deserialize)]
struct Series {
    metric: BTreeMap<String, String>,
    #[serde(default)]
    values: Vec<(f64, Box<str>)>,
}

impl Format for Prometheus {
    fn name(&self) -> &'static str {
        "an answer from Prometheus"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        ["\"resultType\"", "\"errorType\""].iter().any(|key| json::mentions(&document.text, key))
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let answer: Answer = json::parse(&document.text)?;
        let data = match (answer.data, answer.error) {
            (Some(data), None) if data.kind == "matrix" => data.result,
            (Some(_), None) => refuse!("this answers an instant query; save a `query_range`"),
            (_, error) => refuse!("Prometheus reports an error: {}", error.unwrap_or_default()),
        };
        answer.warnings.iter().for_each(|text| document.note(format!("Prometheus warns: {text}")));
        let metrics: HashSet<&str> = data.iter().map(Series::metric).collect();
        // A 32-bit counter is not needed beside its 64-bit twin.
        let superseded =
            |name: &str| metrics.contains(&*format!("ifHC{}", name.trim_start_matches("if")));
        let is_traffic =
            |name: &str| metrics.len() == 1 || words::names_traffic(name) && !superseded(name);
        let mut skipped: Vec<_> = metrics.iter().filter(|name| !is_traffic(name)).collect();
        if !skipped.is_empty() {
            skipped.sort_unstable();
            document.note(format!("metrics not used: {}", listed(skipped)));
        }
        let rates = look_like_rates(data.iter().filter(|series| series.metric().is_empty()));
        for (number, series) in (1..).zip(&data).filter(|(_, series)| is_traffic(series.metric())) {
            series
                .read(document, sink, rates)
                .map_err(|fault| fault.within(format!("series {number}")))?;
        }
        Ok(())
    }
}

/// Functions such as `rate()` drop the name of a metric, and so does a sum of counters. Counts
/// are whole, and rise far more often than they fall.
fn look_like_rates<'a>(all: impl Iterator<Item = &'a Series>) -> bool {
    let (mut rises, mut falls, mut fractional) = (0, 0, false);
    for series in all {
        let values: Vec<f64> = series.values.iter().filter_map(|(_, v)| v.parse().ok()).collect();
        fractional |= values.iter().any(|value| value.fract() > 0.0);
        rises += values.windows(2).filter(|pair| pair[1] > pair[0]).count();
        falls += values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    }
    fractional || 3 * falls >= rises
}

impl Series {
    fn metric(&self) -> &str {
        self.metric.get("__name__").map_or("", String::as_str)
    }

    fn name(&self, document: &Document<'_>) -> Parsed<Name> {
        let mut labels: Vec<_> = self.metric.iter().filter(|(key, _)| *key != "__name__").collect();
        let mut take = |column: &Column| {
            let rank = |k: usize| Some((column.rank_of(labels[k].0, document.options)?, k));
            let (_, best) = (0..labels.len()).filter_map(rank).min()?;
            Some(labels.remove(best).1.clone())
        };
        let stated = take(&DIRECTION).and_then(|word| words::direction(&word));
        let direction =
            stated.or_else(|| words::direction(self.metric())).or(document.options.direction);
        let has = |column: &Column| {
            self.metric.keys().any(|k| column.rank_of(k, document.options).is_some())
        };
        let interface = if has(&SOURCE) && has(&TARGET) || has(&LINK) || has(&INTERFACE) {
            take(&INTERFACE)
        } else {
            let labels = listed(self.metric.keys().map(|key| quoted(key)));
            refuse!(
                "none of its labels, {labels}, names an interface; pass --column interface=LABEL"
            );
        };
        let ends =
            (has(&SOURCE) && has(&TARGET)).then(|| take(&SOURCE).zip(take(&TARGET))).flatten();
        let link = take(&LINK);
        let place = if ends.is_some() || link.is_some() {
            Location::Link { ends, name: link }
        } else if direction.is_some() {
            Location::Device {
                device: take(&DEVICE).unwrap_or_default(),
                neighbor: take(&NEIGHBOR),
            }
        } else {
            refuse!("nothing says whether it was sent or received; pass --direction out or in");
        };
        Ok(Name {
            place,
            interface,
            bundle: take(&BUNDLE),
            direction: direction.unwrap_or(Direction::Out),
        })
    }

    fn read(
        &self,
        document: &Document<'_>,
        sink: &mut CounterSink,
        unnamed_are_rates: bool,
    ) -> Parsed<()> {
        let metric = self.metric();
        if words::names_other_count(metric) {
            refuse!("{} does not count octets", quoted(metric));
        }
        let series = sink.series(self.name(document)?, words::counts_bits(metric));
        let mut samples = Vec::new();
        for (seconds, text) in &self.values {
            let time =
                time::from_epoch(*seconds).ok_or_else(|| Fault::new("a time is out of range"))?;
            match text.parse::<f64>() {
                Ok(value) if !value.is_finite() => {}
                Ok(value) if value >= 0.0 => samples.push((time, value, text)),
                _ => refuse!("{} is not an amount of traffic", quoted(text)),
            }
        }
        if words::names_rate(metric) || metric.is_empty() && unnamed_are_rates {
            document.note("a series that is not cumulative was read as rates; see --counter-unit");
            let steps =
                self.values.windows(2).map(|pair| ((pair[1].0 - pair[0].0) * 1e6).round() as i64);
            let Some(step) = steps.filter(|&step| step > 0).min() else { return Ok(()) };
            samples.into_iter().for_each(|(time, rate, _)| sink.add_rate(series, time, step, rate));
            return Ok(());
        }
        samples.into_iter().try_for_each(|(time, _, text)| {
            sink.add_count(series, time, program_count(text)?, None, None);
            Ok(())
        })
    }
}
