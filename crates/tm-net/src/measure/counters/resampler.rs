//! Takes all counters through their spans and the grid to loads.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use super::grid::{self, Grid};
use super::spans::RateHistory;
use super::{Counter, Meter, Repairs, SECOND, combine, repairs};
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
        let history = |counter: &Counter, capacity| {
            let own = median(counter.periods().collect()).filter(|_| counter.readings.len() > 3);
            let period = own.unwrap_or(period);
            let max_gap = self.max_gap.map_or(grid.length.max(period / 2 * 5), microseconds);
            RateHistory::new(counter, capacity, period, max_gap)
        };
        let mut histories: Vec<Vec<RateHistory>> = meters
            .iter()
            .map(|meter| {
                meter
                    .counters()
                    .map(|counter| {
                        history(counter, counter.speed.filter(|&s| s > 0.0).or(meter.capacity))
                    })
                    .collect()
            })
            .collect();
        share_restarts(meters, &mut histories);
        let pieces = histories.iter().flatten().flat_map(|history| &history.spans);
        check_size(pieces.map(|span| ((span.end - span.start) / grid.length) as u128).sum())?;

        let mut found = Vec::new();
        let mut rows = Vec::new();
        for (meter, histories) in meters.iter().zip(&histories) {
            let mut repairs = Repairs::default();
            rows.push(combine::meter(meter, histories, grid, &mut repairs));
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
fn share_restarts(meters: &[Meter], histories: &mut [Vec<RateHistory>]) {
    let devices = || meters.iter().flat_map(Meter::counters).map(|c| c.device.as_deref());
    let mut restarts: HashMap<&str, BTreeSet<i64>> = HashMap::new();
    for (device, history) in devices().zip(histories.iter().flatten()) {
        if let Some(device) = device {
            restarts.entry(device).or_default().extend(&history.restarts);
        }
    }
    for (device, history) in devices().zip(histories.iter_mut().flatten()) {
        if let Some(times) = device.and_then(|device| restarts.get(device)) {
            history.doubt_wraps(|span| times.range(span.start..span.end).next().is_some());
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
