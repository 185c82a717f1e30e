//! From raw interface counters to loads in bit/s on a common time grid.
//!
//! Each counter is first turned into spans of constant rate, with wraps undone and restarts left
//! as gaps. The spans are averaged over each interval of the grid. Last, the counters of a link
//! are combined: the members of a bundle are summed, and its two ends compared.
//!
//! ```
//! use std::time::Duration;
//! use tm_net::counters::{Counter, Meter, Reading, Resampler, SECOND};
//!
//! // 1,000 octets a second, on a 32-bit counter that wraps, polled out of step with the grid.
//! let readings = [-5, 52, 125].map(|seconds: i64| {
//!     Reading::new(seconds * SECOND, u64::from((1000 * (seconds - 60)) as u32))
//! });
//! let meter = Meter::new("A->B").sending(Counter::cumulative(readings.to_vec()));
//! let rates = Resampler::new().with_interval(Duration::from_secs(60)).rates(&[meter])?;
//!
//! assert_eq!(rates.loads.intervals(), 2);
//! assert_eq!(rates.loads.get(1, 0), Some(8000.0));
//! assert_eq!(rates.repairs.wraps, 1);
//! # Ok::<(), tm_net::Error>(())
//! ```

mod combine;
mod grid;
mod repairs;
mod spans;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

pub use repairs::Repairs;

use crate::{Error, Loads};
use grid::Grid;
use spans::Trace;

/// Times are counted in microseconds from 1970, UTC.
pub const SECOND: i64 = 1_000_000;

/// The most rates that one run may produce, missing ones included.
const MOST_RATES: u128 = 1 << 28;

/// One poll of a cumulative counter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// When it was polled, in [microseconds](SECOND).
    pub time: i64,
    /// What it showed.
    pub count: u64,
    /// Whether it is known, as from the device's uptime, to have restarted since the last poll.
    pub restarted: bool,
}

impl Reading {
    /// A poll with no word on restarts.
    pub fn new(time: i64, count: u64) -> Self {
        Self { time, count, restarted: false }
    }
}

/// The mean rate between two times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    /// When it starts, in [microseconds](SECOND).
    pub start: i64,
    /// When it ends.
    pub end: i64,
    /// Octets a second, or bits if its counter [counts bits](Counter::counts_bits).
    pub rate: f64,
}

/// One direction of one interface, over time.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Counter {
    readings: Vec<Reading>,
    spans: Vec<Span>,
    /// Whether it counts bits and not octets.
    pub counts_bits: bool,
    /// Whether it is known to be a bundle, and so to include the traffic of its members.
    pub is_bundle: bool,
    /// The speed of its interface in bit/s, which serves where its meter has no capacity.
    pub speed: Option<f64>,
    /// The device that it is on. Counters of one device restart together.
    pub device: Option<String>,
}

impl Counter {
    /// A cumulative counter of octets. Of readings with the same time, the first counts.
    pub fn cumulative(mut readings: Vec<Reading>) -> Self {
        readings.sort_by_key(|reading| reading.time);
        readings.dedup_by_key(|reading| reading.time);
        Self { readings, ..Self::default() }
    }

    /// Rates that a monitoring system has already worked out.
    pub fn averaged(mut spans: Vec<Span>) -> Self {
        spans.sort_by_key(|span| span.end);
        Self { spans, ..Self::default() }
    }

    /// The time from each poll to the next.
    fn periods(&self) -> impl Iterator<Item = i64> {
        let polls = self.readings.windows(2).map(|pair| pair[1].time - pair[0].time);
        polls.chain(self.spans.iter().map(|span| span.end - span.start))
    }

    fn times(&self) -> impl Iterator<Item = i64> {
        let ends = self.spans.iter().flat_map(|span| [span.start, span.end]);
        self.readings.iter().map(|reading| reading.time).chain(ends)
    }
}

/// All the counters that measure one load.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Meter {
    /// What warnings call it.
    pub name: String,
    /// The most that it should show, in bit/s.
    pub capacity: Option<f64>,
    /// The counters at the sending end, which add up unless a bundle is among them.
    pub sent: Vec<Counter>,
    /// The counters at the receiving end.
    pub received: Vec<Counter>,
}

impl Meter {
    /// A meter with no counters yet, whose load is missing.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), capacity: None, sent: Vec::new(), received: Vec::new() }
    }

    /// Adds a counter at the sending end.
    #[must_use]
    pub fn sending(mut self, counter: Counter) -> Self {
        self.sent.push(counter);
        self
    }

    /// Adds a counter at the receiving end.
    #[must_use]
    pub fn receiving(mut self, counter: Counter) -> Self {
        self.received.push(counter);
        self
    }

    /// Its own capacity, or else the speed of the interfaces at one end.
    fn limit(&self) -> Option<f64> {
        let speed = |end: &[Counter]| {
            let bundled = end.iter().any(|counter| counter.is_bundle);
            let speeds = end.iter().filter(|counter| counter.is_bundle == bundled);
            speeds.map(|counter| counter.speed).sum::<Option<f64>>().filter(|&speed| speed > 0.0)
        };
        self.capacity.or_else(|| speed(&self.sent)).or_else(|| speed(&self.received))
    }

    fn counters(&self) -> impl Iterator<Item = &Counter> {
        self.sent.iter().chain(&self.received)
    }
}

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
}

/// Turns counters into loads.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resampler {
    interval: Option<Duration>,
    max_gap: Option<Duration>,
    label: Option<fn(i64) -> String>,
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

    /// The load on each of `meters`.
    ///
    /// # Errors
    /// A time or rate that is out of range, too fine a grid, or counters that cover no interval.
    pub fn rates(&self, meters: &[Meter]) -> Result<Rates, Error> {
        let counters = || meters.iter().flat_map(Meter::counters);
        check_ranges(counters())?;
        let Some(period) = median(counters().flat_map(Counter::periods).collect()) else {
            return Err(Error::Invalid("no counter was read twice, so there is no rate".into()));
        };
        let grid = match self.interval.map(microseconds) {
            Some(0) => return Err(Error::Invalid("the interval must be above zero".into())),
            Some(length) => Grid::new(length),
            None => Grid::fitting(period, counters().flat_map(Counter::times)),
        };
        let trace = |counter: &Counter, capacity| {
            let own = median(counter.periods().collect()).filter(|_| counter.readings.len() > 3);
            let period = own.unwrap_or(period);
            let max_gap = self.max_gap.map_or(grid.length.max(period / 2 * 5), microseconds);
            Trace::new(counter, capacity, period, max_gap)
        };
        let mut traces: Vec<Vec<Trace>> = meters
            .iter()
            .map(|meter| {
                meter
                    .counters()
                    .map(|counter| {
                        trace(counter, counter.speed.filter(|&s| s > 0.0).or(meter.capacity))
                    })
                    .collect()
            })
            .collect();
        share_restarts(meters, &mut traces);
        let pieces = traces.iter().flatten().flat_map(|trace| &trace.spans);
        check_size(pieces.map(|span| ((span.end - span.start) / grid.length) as u128).sum())?;

        let mut found = Vec::new();
        let mut rows = Vec::new();
        for (meter, traces) in meters.iter().zip(&traces) {
            let mut repairs = Repairs::default();
            rows.push(combine::meter(meter, traces, grid, &mut repairs));
            found.push(repairs);
        }
        let mut repairs = Repairs::default();
        found.iter().for_each(|found| repairs.add(found));
        let loads = self.tabulate(&rows, grid, &repairs)?;
        Ok(Rates {
            names: meters.iter().map(|meter| meter.name.clone()).collect(),
            loads,
            interval: Duration::from_micros(grid.length as u64),
            repairs,
            warnings: repairs::warnings(meters, &found),
        })
    }

    fn tabulate(
        &self,
        rows: &[grid::Binned],
        grid: Grid,
        repairs: &Repairs,
    ) -> Result<Loads, Error> {
        let present: BTreeSet<i64> = rows.iter().flatten().map(|&(interval, _)| interval).collect();
        if present.is_empty() {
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
        check_size(present.len() as u128 * rows.len() as u128)?;
        let label = self.label.unwrap_or(|time| (time as f64 / SECOND as f64).to_string());
        let mut loads = Loads::new(rows.len());
        let mut add = |interval| loads.add_interval(Some(label(grid.end(interval))));
        let numbers: HashMap<i64, usize> = present.into_iter().map(|k| (k, add(k))).collect();
        for (row, rates) in rows.iter().enumerate() {
            rates.iter().try_for_each(|(k, rate)| loads.set(numbers[k], row, Some(*rate)))?;
        }
        Ok(loads)
    }
}

/// A fall that looks like a 32-bit wrap is a restart if its device restarted just then.
fn share_restarts(meters: &[Meter], traces: &mut [Vec<Trace>]) {
    let devices = || meters.iter().flat_map(Meter::counters).map(|c| c.device.as_deref());
    let mut restarts: HashMap<&str, BTreeSet<i64>> = HashMap::new();
    for (device, trace) in devices().zip(traces.iter().flatten()) {
        if let Some(device) = device {
            restarts.entry(device).or_default().extend(&trace.restarts);
        }
    }
    for (device, trace) in devices().zip(traces.iter_mut().flatten()) {
        if let Some(times) = device.and_then(|device| restarts.get(device)) {
            trace.doubt_wraps(|span| times.range(span.start..span.end).next().is_some());
        }
    }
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

fn check_size(rates: u128) -> Result<(), Error> {
    if rates > MOST_RATES {
        return Err(Error::Invalid(format!(
            "this would make {rates} rates, above the limit of {MOST_RATES}; choose a longer interval"
        )));
    }
    Ok(())
}

/// The middle value, or the lower of the two.
fn median<T: Copy + PartialOrd>(mut values: Vec<T>) -> Option<T> {
    let middle = values.len().checked_sub(1)? / 2;
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
    Some(*values.select_nth_unstable_by(middle, order).1)
}
