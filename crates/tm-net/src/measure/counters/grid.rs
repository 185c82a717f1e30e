//! The common time grid, and the average of a counter's spans over each of its intervals.

use super::meter::SECOND;
use super::repairs::Repairs;
use super::spans::RateHistory;

/// A rate is given for an interval if at least this share of it was measured.
const COVERAGE: f64 = 0.9;

/// The intervals that people choose, in seconds.
const USUAL: [i64; 19] =
    [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];

/// The rate in each interval that has one, in order of time.
pub(super) type Binned = Vec<(i64, f64)>;

/// Interval `k` runs from `phase + k * length` to the start of the next.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    pub(super) length: i64,
    phase: i64,
}

impl Grid {
    pub(super) fn new(length: i64) -> Self {
        Self { length, phase: 0 }
    }

    /// The grid on which all `times` already lie, or else the usual one nearest to `period`.
    pub(super) fn fitting(period: i64, mut times: impl Iterator<Item = i64>) -> Self {
        let phase = times.next().unwrap_or(0).rem_euclid(period);
        if times.all(|time| time.rem_euclid(period) == phase) {
            return Self { length: period, phase };
        }
        let distance = |seconds: &i64| ((seconds * SECOND) as f64 / period as f64).ln().abs();
        let nearest = USUAL.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Self::new(nearest.unwrap_or(1) * SECOND)
    }

    pub(super) fn end(self, interval: i64) -> i64 {
        self.phase + (interval + 1) * self.length
    }

    fn interval_at(self, time: i64) -> i64 {
        (time - self.phase).div_euclid(self.length)
    }

    /// The mean of `history` over each interval that it covers and in which it does not restart.
    pub(super) fn bin(self, history: &RateHistory, repairs: &mut Repairs) -> Binned {
        // For each interval: the first rate, the integral of the excess over it, and the time
        // covered. Summing the excess returns a constant rate to the bit.
        let mut sums: Vec<(i64, f64, f64, i64)> = Vec::new();
        for span in &history.spans {
            for k in self.interval_at(span.start)..=self.interval_at(span.end - 1) {
                let overlap = span.end.min(self.end(k)) - span.start.max(self.end(k - 1));
                match sums.last_mut() {
                    Some((last, first, excess, covered)) if *last == k => {
                        *excess += (span.rate - *first) * overlap as f64;
                        *covered += overlap;
                    }
                    _ => sums.push((k, span.rate, 0.0, overlap)),
                }
            }
        }
        let mut restarted: Vec<_> = history.restarts.iter().map(|&t| self.interval_at(t)).collect();
        restarted.sort_unstable();
        let touched = sums.len();
        sums.retain(|(k, .., covered)| {
            *covered as f64 >= COVERAGE * self.length as f64 && restarted.binary_search(k).is_err()
        });
        repairs.partial_intervals += touched - sums.len();
        let mean = |(k, first, excess, covered): (i64, f64, f64, i64)| {
            (k, (first + excess / covered as f64).max(0.0))
        };
        sums.into_iter().map(mean).collect()
    }
}
