//! Takes all counters through their spans and the grid to loads.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use super::combine;
use super::grid::{Binned, Grid};
use super::meter::{Counter, Meter, SECOND};
use super::repairs::{self, Findings, Repairs};
use super::spans::RateHistory;
use crate::Error;
use crate::measure::{Loads, median};

/// The most rates that one run may produce, missing ones included.
const MOST_RATES: u128 = 1 << 28;

/// Loads worked out from counters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rates {
    /// The name of each row, which is that of its meter.
    pub names: Vec<String>,
    /// Bit/s, for each interval in which anything was measured, labelled with its end.
    pub loads: Loads,
    /// The length of an interval.
    pub interval: Duration,
    /// What was mended or flagged.
    pub repairs: Repairs,
    /// What the user should look into, a line each.
    pub warnings: Vec<String>,
    /// How a reader took the files, such as `counts of octets`. The resampler leaves it empty.
    pub assumptions: Vec<String>,
}

/// Turns counters into loads.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resampler {
    interval: Option<Duration>,
    max_gap: Option<Duration>,
    memory: Option<u64>,
    label: Option<fn(i64) -> String>,
    allows_none: bool,
}

impl Resampler {
    /// A resampler that takes its interval from how often the counters were polled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the length of an interval. Intervals then end on its multiples from 1970.
    #[must_use]
    pub fn with_interval(self, interval: Duration) -> Self {
        Self { interval: Some(interval), ..self }
    }

    /// Sets the longest silence that is averaged across. The default is one interval or 2.5 of a
    /// counter's usual polls, whichever is longer.
    #[must_use]
    pub fn with_max_gap(self, max_gap: Duration) -> Self {
        Self { max_gap: Some(max_gap), ..self }
    }

    /// Sets how the end of an interval becomes its label. The default is seconds from 1970.
    #[must_use]
    pub fn with_labels(self, label: fn(i64) -> String) -> Self {
        Self { label: Some(label), ..self }
    }

    /// Refuses to make rates that need more than so many `bytes`.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Gives no intervals, and not an error, for counters that do not cover one yet.
    #[must_use]
    #[doc(hidden)]
    pub fn allowing_none(self) -> Self {
        Self { allows_none: true, ..self }
    }

    /// The length of an interval, if it was set.
    pub fn interval(&self) -> Option<Duration> {
        self.interval
    }

    /// The load on each of `meters`.
    ///
    /// # Errors
    /// A time or rate that is out of range, too fine a grid, or counters that cover no interval.
    pub fn rates(&self, meters: &[Meter]) -> Result<Rates, Error> {
        let counters = || meters.iter().flat_map(Meter::counters);
        check_ranges(counters())?;
        let mut periods =
            Vec::with_capacity(counters().map(|c| c.polls.len() + c.spans.len()).sum());
        periods.extend(counters().flat_map(Counter::periods));
        let Some(period) = median(periods).or(self.allows_none.then_some(SECOND)) else {
            return Err(Error::Invalid("no counter was read twice, so there is no rate".into()));
        };
        let grid = match self.interval.map(microseconds) {
            Some(0) => return Err(Error::Invalid("the interval must be above zero".into())),
            Some(length) => Grid::new(length),
            None => Grid::fitting(period, counters().flat_map(Counter::times)),
        };
        let history = |counter: &Counter, capacity| {
            let own = median(counter.periods().collect()).filter(|_| counter.polls.len() > 3);
            let period = own.unwrap_or(period);
            let max_gap = self.max_gap.map_or(grid.length.max(period / 2 * 5), microseconds);
            RateHistory::new(counter, capacity, period, max_gap)
        };
        let histories = |meter: &Meter| -> Vec<RateHistory> {
            let capacity = |c: &Counter| c.speed.filter(|&s| s > 0.0).or(meter.capacity);
            meter.counters().map(|counter| history(counter, capacity(counter))).collect()
        };
        let restarts = device_restarts(meters, histories);

        // One meter at a time, since spans take three times the room of rates.
        let (mut found, mut rows, mut size) = (Vec::new(), Vec::new(), 0);
        for meter in meters {
            let mut histories = histories(meter);
            for (counter, history) in meter.counters().zip(&mut histories) {
                // A fall that looks like a 32-bit wrap is a restart if its device restarted then.
                if let Some(times) = counter.device.as_deref().and_then(|d| restarts.get(d)) {
                    history.doubt_wraps(|span| times.range(span.start..span.end).next().is_some());
                }
            }
            let spans = histories.iter().flat_map(|history| &history.spans);
            let own: u128 = spans.map(|span| (span.end - span.start) as u128).sum();
            let own = own / grid.length as u128;
            size += own;
            self.check_size(size, own)?;
            let mut findings = Findings::default();
            rows.push(runs(&combine::meter(meter, &histories, grid, &mut findings)));
            found.push(findings);
        }
        let mut repairs = Repairs::default();
        found.iter().for_each(|found| repairs.add(&found.repairs));
        let loads = self.tabulate(rows, grid, &repairs)?;
        Ok(Rates {
            names: meters.iter().map(|meter| meter.name.clone()).collect(),
            loads,
            interval: Duration::from_micros(grid.length as u64),
            repairs,
            warnings: repairs::warnings(meters, &found),
            assumptions: Vec::new(),
        })
    }

    fn tabulate(&self, rows: Vec<Row>, grid: Grid, repairs: &Repairs) -> Result<Loads, Error> {
        let runs: BTreeSet<_> = rows.iter().flatten().map(|run| (run.0, run.1.len())).collect();
        let mut present: Vec<i64> = Vec::new();
        for (first, length) in runs {
            let next = present.last().map_or(first, |&last| first.max(last + 1));
            present.extend(next..first + length as i64);
        }
        if present.is_empty() && !self.allows_none {
            let hint = if repairs.resets > 0 && repairs.partial_intervals == 0 {
                "they keep falling, as rates do and cumulative counts do not"
            } else {
                "poll for longer, or choose a shorter interval"
            };
            let seconds = grid.length as f64 / SECOND as f64;
            return Err(Error::Invalid(format!(
                "the counters cover no whole interval of {seconds} s; {hint}"
            )));
        }
        self.check_size(present.len() as u128 * rows.len() as u128, present.len() as u128)?;
        let label = self.label.unwrap_or(|time| (time as f64 / SECOND as f64).to_string());
        let mut loads = Loads::new(rows.len());
        loads.reserve(present.len());
        present.iter().for_each(|&k| _ = loads.add_interval(Some(label(grid.end(k)))));
        for (row, runs) in rows.into_iter().enumerate() {
            for (first, rates) in runs {
                let mut cells = (present.partition_point(|&k| k < first)..).zip(rates);
                cells.try_for_each(|(interval, rate)| loads.set(interval, row, Some(rate)))?;
            }
        }
        Ok(loads)
    }

    /// Refuses so many `rates` in all, with so many `intervals` worked on at once.
    fn check_size(&self, rates: u128, intervals: u128) -> Result<(), Error> {
        // A rate is held twice, and once more while it is written. An interval has a label, and
        // entries in the maps that combine a meter's counters.
        let needed = 24 * rates + 160 * intervals;
        let cause = match self.memory {
            _ if rates > MOST_RATES => format!("above the limit of {MOST_RATES}"),
            Some(limit) if needed > u128::from(limit) => format!(
                "which need about {:.1} GB of memory, and {:.1} GB is available",
                needed as f64 / 1e9,
                limit as f64 / 1e9
            ),
            _ => return Ok(()),
        };
        Err(Error::Invalid(format!(
            "this would make {rates} rates, {cause}; choose a longer interval"
        )))
    }
}

/// The rates of one meter, in runs of consecutive intervals, each with the number of its first.
type Row = Vec<(i64, Vec<f64>)>;

fn runs(rates: &Binned) -> Row {
    let runs = rates.chunk_by(|a, b| a.0 + 1 == b.0);
    runs.map(|run| (run[0].0, run.iter().map(|&(_, rate)| rate).collect())).collect()
}

/// When each device restarted, for those that have a counter on which that could pass for a wrap.
fn device_restarts(
    meters: &[Meter],
    histories: impl Fn(&Meter) -> Vec<RateHistory>,
) -> HashMap<&str, BTreeSet<i64>> {
    let narrow = meters.iter().flat_map(Meter::counters).filter(|c| c.may_wrap_narrowly());
    let mut restarts: HashMap<_, BTreeSet<i64>> =
        narrow.filter_map(|counter| Some((counter.device.as_deref()?, BTreeSet::new()))).collect();
    for meter in meters {
        let devices = || meter.counters().map(|counter| counter.device.as_deref());
        if devices().flatten().any(|device| restarts.contains_key(device)) {
            for (device, history) in devices().zip(histories(meter)) {
                if let Some(times) = device.and_then(|device| restarts.get_mut(device)) {
                    times.extend(history.restarts);
                }
            }
        }
    }
    restarts
}

/// Times and durations are kept below this, about 18,000 years, so that sums cannot overflow.
const LONGEST: i64 = 1 << 59;

fn microseconds(duration: Duration) -> i64 {
    duration.as_micros().min(LONGEST as u128) as i64
}

fn check_ranges<'a>(mut counters: impl Iterator<Item = &'a Counter>) -> Result<(), Error> {
    counters.try_for_each(|counter| {
        let timely = counter.times().all(|time| (-LONGEST..LONGEST).contains(&time));
        if !timely || counter.spans.iter().any(|span| span.start >= span.end) {
            return Err(Error::Invalid("a counter has a time that is out of range".into()));
        }
        counter.spans.iter().try_for_each(|span| crate::error::check_amount("a rate", span.rate))
    })
}
