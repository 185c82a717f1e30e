//! Loads from raw counters: the options of `tm rates`, which `tm estimate` shares.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};
use serde_json::{Map, Value, json};
use tm_io::{CounterUnit, Direction, Reader};
use tm_net::counters::{Rates, Resampler};
use tm_net::{Layout, Loads, Topology};

use super::values::parse_duration;
use crate::summary::Summary;
use crate::terminal::{count, say};

const HEADING: &str = "Counters";

/// How counters become rates.
#[derive(Args)]
pub(crate) struct CounterArgs {
    /// The length of an interval, such as 300, 5m or 1h [default: the period of the polls]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, help_heading = HEADING)]
    interval: Option<Duration>,

    /// The longest silence to average across [default: 2.5 polls, or one interval if longer]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, help_heading = HEADING)]
    max_gap: Option<Duration>,

    /// What the counters count [default: bytes, unless their names say bits]
    #[arg(long, value_name = "UNIT", value_enum, help_heading = HEADING)]
    counter_unit: Option<Unit>,

    /// Whether an interface's counter is of what it received or sent, if the file does not say
    #[arg(long, value_name = "WAY", value_enum, help_heading = HEADING)]
    direction: Option<Way>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Unit {
    #[value(alias = "octets")]
    Bytes,
    Bits,
}

#[derive(Clone, Copy, ValueEnum)]
enum Way {
    In,
    Out,
}

impl CounterArgs {
    /// Reads `paths` as [`Reader::rates`] does.
    pub(crate) fn rates(
        &self,
        reader: &mut Reader,
        paths: &[PathBuf],
        layout: Option<&Layout>,
        topology: Option<&Topology>,
    ) -> Result<Rates> {
        let unit = self.counter_unit.map(|unit| match unit {
            Unit::Bytes => CounterUnit::Bytes,
            Unit::Bits => CounterUnit::Bits,
        });
        let direction = self.direction.map(|way| match way {
            Way::In => Direction::In,
            Way::Out => Direction::Out,
        });
        *reader = unit.into_iter().fold(std::mem::take(reader), Reader::with_counter_unit);
        *reader = direction.into_iter().fold(std::mem::take(reader), Reader::with_direction);
        let resampler = self.interval.into_iter().fold(Resampler::new(), Resampler::with_interval);
        let resampler = self.max_gap.into_iter().fold(resampler, Resampler::with_max_gap);
        Ok(reader.rates(paths, layout, topology, resampler)?)
    }
}

/// Where the loads come from.
#[derive(Args)]
#[group(skip)]
pub(crate) struct LoadArgs {
    /// The loads: [time,]source,target,load or [time,]link,load, or time and a column for each
    #[arg(long, value_name = "FILE", required_unless_present = "counters", verbatim_doc_comment)]
    #[arg(conflicts_with_all = ["counters", "interval", "max_gap", "counter_unit", "direction"])]
    loads: Option<PathBuf>,

    /// Raw octet counters instead, as `tm rates` reads them
    #[arg(long, value_name = "FILE", num_args = 1..)]
    counters: Vec<PathBuf>,

    #[command(flatten)]
    counter_args: CounterArgs,
}

impl LoadArgs {
    /// Reads the loads. If they come from counters, `report` gets their account.
    pub(crate) fn loads(
        &self,
        reader: &mut Reader,
        layout: &Layout,
        topology: Option<&Topology>,
        report: impl FnOnce(&Rates),
    ) -> Result<Loads> {
        if let Some(path) = &self.loads {
            return Ok(reader.loads(path, layout)?);
        }
        let rates = self.counter_args.rates(reader, &self.counters, Some(layout), topology)?;
        report(&rates);
        Ok(rates.loads)
    }
}

/// Tells the user what was made of the counters, and keeps it in `summary`.
pub(crate) fn report(rates: &Rates, summary: &mut Summary) {
    summary.warn(rates.warnings.iter().cloned());
    let (loads, seconds) = (&rates.loads, rates.interval.as_secs_f64());
    let intervals = 0..loads.intervals();
    let measured =
        (0..loads.rows()).filter(|&row| intervals.clone().any(|k| loads.get(k, row).is_some()));
    say(format_args!(
        "rates in bit/s: {} × {} of {seconds} s",
        count(measured.count(), "load"),
        count(loads.intervals(), "interval")
    ));
    let counts = rates.repairs.counts();
    let made = counts.iter().filter(|(_, times)| *times > 0);
    let made: Vec<_> =
        made.map(|(name, times)| format!("{} {times}", name.replace('_', " "))).collect();
    say(format_args!(
        "  repairs: {}",
        if made.is_empty() { "none".into() } else { made.join(", ") }
    ));
    let repairs: Map<String, Value> =
        counts.into_iter().map(|(k, n)| (k.into(), n.into())).collect();
    summary.detail("counters", json!({ "interval_seconds": seconds, "repairs": repairs }));
}
