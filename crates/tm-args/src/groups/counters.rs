//! Loads from raw counters: the options of `tm rates`, which `tm estimate` shares.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use tm_io::{CounterKind, CounterUnit, Direction};
use tm_run::{CounterFiles, LoadFiles};

use crate::values::parse_duration;

const HEADING: &str = "Counters";

/// How counters become rates.
#[derive(Args)]
pub struct CounterArgs {
    /// The length of an interval, such as 300, 5m or 1h [default: the period of the polls]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, help_heading = HEADING)]
    interval: Option<Duration>,

    /// The longest silence to average across [default: 2.5 polls, or one interval if longer]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, help_heading = HEADING)]
    max_gap: Option<Duration>,

    /// What the counters count [default: bytes, unless their names say bits]
    #[arg(long, value_name = "UNIT", value_enum, help_heading = HEADING)]
    counter_unit: Option<Unit>,

    /// What the series hold [default: what their names, their cells or their values show]
    #[arg(long, value_name = "KIND", value_enum, help_heading = HEADING)]
    counter_kind: Option<Kind>,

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
enum Kind {
    Counts,
    Rates,
    Increases,
}

#[derive(Clone, Copy, ValueEnum)]
enum Way {
    In,
    Out,
}

impl CounterArgs {
    pub fn files(&self, paths: &[PathBuf]) -> CounterFiles {
        let mut files = CounterFiles::default();
        files.paths = paths.to_vec();
        (files.interval, files.max_gap) = (self.interval, self.max_gap);
        files.unit = self.counter_unit.map(|unit| match unit {
            Unit::Bytes => CounterUnit::Bytes,
            Unit::Bits => CounterUnit::Bits,
        });
        files.kind = self.counter_kind.map(|kind| match kind {
            Kind::Counts => CounterKind::Counts,
            Kind::Rates => CounterKind::Rates,
            Kind::Increases => CounterKind::Increases,
        });
        files.direction = self.direction.map(|way| match way {
            Way::In => Direction::In,
            Way::Out => Direction::Out,
        });
        files
    }
}

/// Where the loads come from.
#[derive(Args)]
#[group(skip)]
pub struct LoadArgs {
    /// The loads: [time,]source,target,load or [time,]link,load, or time and a column for each
    #[arg(long, value_name = "FILE", required_unless_present = "counters", verbatim_doc_comment)]
    #[arg(conflicts_with_all = ["counters", "interval", "max_gap", "counter_unit", "direction"])]
    #[arg(conflicts_with = "counter_kind")]
    loads: Option<PathBuf>,

    /// Raw octet counters instead, as `tm rates` reads them
    #[arg(long, value_name = "FILE", num_args = 1..)]
    counters: Vec<PathBuf>,

    #[command(flatten)]
    counter_args: CounterArgs,
}

impl LoadArgs {
    pub fn files(&self) -> LoadFiles {
        match &self.loads {
            Some(path) => LoadFiles::Loads(path.clone()),
            None => LoadFiles::Counters(self.counter_args.files(&self.counters)),
        }
    }
}
