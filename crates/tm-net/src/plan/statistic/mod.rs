//! Statistics over time, taken as the intervals stream by.
//!
//! ```
//! use tm_net::{SeriesStatistic, Statistic};
//!
//! let mut reducer = SeriesStatistic::new("p75".parse::<Statistic>()?, 3)?.reducer(2);
//! for values in [[1.0, 8.0], [5.0, 8.0], [3.0, 0.0]] {
//!     reducer.add(&values)?;
//! }
//! assert_eq!(reducer.finish()?, [4.0, 8.0]);
//! # Ok::<(), tm_net::Error>(())
//! ```

mod busy_hour;
mod percentile;

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use self::busy_hour::{BusiestHour, Hours};
use self::percentile::{Rank, Tails};
use crate::Error;
use crate::error::check_amount;

/// What a series of values is reduced to. Every interval counts alike.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// The mean.
    Mean,
    /// The peak.
    Max,
    /// This percentile, from 0 to 100, interpolated as NumPy's default is.
    Percentile(f64),
    /// The mean over the 60 consecutive minutes in which the total is highest.
    BusyHour,
}

impl FromStr for Statistic {
    type Err = Error;

    /// Reads `mean`, `max`, `busy-hour`, or a percentile such as `p95` or `p99.9`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let percentile = |name: &str| {
            let level = name.strip_prefix('p')?.parse().ok()?;
            (0.0..=100.0).contains(&level).then_some(Self::Percentile(level))
        };
        match text.trim().to_ascii_lowercase().replace('_', "-").as_str() {
            "mean" | "average" => Ok(Self::Mean),
            "max" | "peak" => Ok(Self::Max),
            "median" => Ok(Self::Percentile(50.0)),
            "busy-hour" => Ok(Self::BusyHour),
            name => percentile(name).ok_or_else(|| {
                Error::Invalid(
                    "give mean, max, busy-hour, or a percentile from p0 to p100, such as p95"
                        .into(),
                )
            }),
        }
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mean => f.write_str("mean"),
            Self::Max => f.write_str("max"),
            Self::Percentile(level) => write!(f, "p{level}"),
            Self::BusyHour => f.write_str("busy-hour"),
        }
    }
}

/// A statistic over one series of intervals.
#[derive(Debug, Clone)]
pub struct SeriesStatistic {
    statistic: Statistic,
    intervals: usize,
    /// Empty but for the busy hour.
    hours: Hours,
}

impl SeriesStatistic {
    /// `statistic` over so many `intervals`, whose times are not known.
    ///
    /// # Errors
    /// No interval, a percentile outside 0 to 100, or the busy hour of several intervals.
    pub fn new(statistic: Statistic, intervals: usize) -> Result<Self, Error> {
        let cause = match statistic {
            _ if intervals == 0 => "a statistic needs at least one interval",
            Statistic::Percentile(level) if !(0.0..=100.0).contains(&level) => {
                "a percentile lies between 0 and 100"
            }
            Statistic::BusyHour if intervals > 1 => {
                "the busy hour needs intervals that are labelled with a date and a time"
            }
            Statistic::BusyHour => return Self::at(statistic, &[0]),
            _ => return Ok(Self { statistic, intervals, hours: Hours::default() }),
        };
        Err(Error::Invalid(cause.into()))
    }

    /// `statistic` over intervals at these `instants`, in microseconds.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or a busy hour of times that neither rise nor fall.
    pub fn at(statistic: Statistic, instants: &[i64]) -> Result<Self, Error> {
        if statistic != Statistic::BusyHour || instants.is_empty() {
            return Self::new(statistic, instants.len());
        }
        Ok(Self { statistic, intervals: instants.len(), hours: Hours::new(instants)? })
    }

    /// The statistic.
    pub fn statistic(&self) -> Statistic {
        self.statistic
    }

    /// The bytes that a [`reducer`](Self::reducer) of this `width` takes at most. An exact
    /// percentile keeps the values beyond it: for the 95th, a twentieth of the series.
    pub fn memory(&self, width: usize) -> u64 {
        let kept = match self.statistic {
            Statistic::Percentile(level) => Rank::new(level, self.intervals).kept() + 1,
            Statistic::BusyHour => self.hours.longest() + 1,
            Statistic::Mean | Statistic::Max => 1,
        };
        (8 * kept as u64).saturating_mul(width as u64)
    }

    /// What takes `width` values in each interval, and gives the statistic of each.
    pub fn reducer(&self, width: usize) -> Reducer {
        let state = match self.statistic {
            Statistic::Mean => State::Sums(vec![0.0; width]),
            Statistic::Max => State::Peaks(vec![0.0; width]),
            Statistic::Percentile(level) => {
                State::Tails(Tails::new(Rank::new(level, self.intervals), width))
            }
            Statistic::BusyHour => State::Hour(BusiestHour::new(self.hours.clone())),
        };
        Reducer { state, width, intervals: self.intervals, added: 0 }
    }

    /// The weight of each interval in the statistic of `series`. Parts of the series that are
    /// weighted so add up to its statistic. `totals` pick the busy hour.
    ///
    /// # Errors
    /// A series of another length, or totals that are negative or not finite.
    pub fn weights(&self, series: &[f64], totals: &[f64]) -> Result<Vec<f64>, Error> {
        if [series.len(), totals.len()] != [self.intervals; 2] {
            return Err(Error::Mismatch("the series has another length than its statistic".into()));
        }
        let mut weights = vec![0.0; self.intervals];
        let mut rising: Vec<_> = (0..self.intervals).rev().collect();
        rising.sort_by(|&a, &b| series[a].total_cmp(&series[b]));
        match self.statistic {
            Statistic::Mean => weights.fill(1.0 / self.intervals as f64),
            Statistic::Max => weights[rising[self.intervals - 1]] = 1.0,
            Statistic::Percentile(level) => {
                for (place, weight) in Rank::new(level, self.intervals).neighbours() {
                    weights[rising[place]] += weight;
                }
            }
            Statistic::BusyHour => {
                let mut reducer = self.reducer(0);
                totals.iter().try_for_each(|&total| reducer.add_with_total(&[], total))?;
                let hour = reducer.busy_hour().unwrap_or_default();
                weights[hour.clone()].fill(1.0 / hour.len() as f64);
            }
        }
        Ok(weights)
    }
}

/// Takes several series side by side, an interval at a time, and gives a statistic of each.
pub struct Reducer {
    state: State,
    width: usize,
    intervals: usize,
    added: usize,
}

enum State {
    Sums(Vec<f64>),
    Peaks(Vec<f64>),
    Tails(Tails),
    Hour(BusiestHour),
}

impl Reducer {
    /// Takes the next interval.
    ///
    /// # Errors
    /// A value that is negative or not finite, another width, or an interval too many.
    pub fn add(&mut self, values: &[f64]) -> Result<(), Error> {
        self.add_with_total(values, values.iter().sum())
    }

    /// As [`add`](Self::add), where the busy hour is that of `total` and not of the values' sum.
    ///
    /// # Errors
    /// The same.
    pub fn add_with_total(&mut self, values: &[f64], total: f64) -> Result<(), Error> {
        if values.len() != self.width || self.added == self.intervals {
            return Err(Error::Mismatch("these values are not of the series".into()));
        }
        values.iter().try_for_each(|&value| check_amount("a value of the series", value))?;
        check_amount("the total of an interval", total)?;
        match &mut self.state {
            State::Sums(sums) => sums.iter_mut().zip(values).for_each(|(sum, x)| *sum += x),
            State::Peaks(peaks) => peaks.iter_mut().zip(values).for_each(|(p, &x)| *p = p.max(x)),
            State::Tails(tails) => tails.add(values),
            State::Hour(hour) => hour.add(self.added, values, total),
        }
        self.added += 1;
        Ok(())
    }

    /// The intervals of the busiest hour so far, if that is the statistic.
    pub fn busy_hour(&self) -> Option<Range<usize>> {
        match &self.state {
            State::Hour(hour) => hour.intervals(),
            _ => None,
        }
    }

    /// The statistic of each series.
    ///
    /// # Errors
    /// Intervals that have not been added.
    pub fn finish(self) -> Result<Vec<f64>, Error> {
        if self.added < self.intervals {
            let (added, all) = (self.added, self.intervals);
            return Err(Error::Mismatch(format!(
                "the series ends after {added} of {all} intervals"
            )));
        }
        Ok(match self.state {
            State::Sums(sums) => sums.into_iter().map(|sum| sum / self.added as f64).collect(),
            State::Peaks(peaks) => peaks,
            State::Tails(tails) => tails.percentiles(),
            State::Hour(hour) => hour.into_means(),
        })
    }
}
