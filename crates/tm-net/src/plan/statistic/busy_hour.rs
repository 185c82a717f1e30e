//! The 60 consecutive minutes with the most traffic.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::Error;

/// In microseconds.
const HOUR: u64 = 3_600_000_000;

/// The runs of intervals that make an hour: for each interval, the length of the run that ends
/// with it, or 0.
#[derive(Debug, Clone, Default)]
pub(super) struct Hours {
    lengths: Arc<[usize]>,
    longest: usize,
}

impl Hours {
    /// An hour that lacks more than half of its intervals does not count, since a single spike
    /// would make it the busiest. A series of less than an hour is one run.
    pub(super) fn new(instants: &[i64]) -> Result<Self, Error> {
        if !instants.is_sorted() && !instants.iter().rev().is_sorted() {
            return Err(Error::Invalid("the busy hour needs intervals in order of time".into()));
        }
        let apart = |a: usize, b: usize| instants[a].abs_diff(instants[b]);
        let mut steps: Vec<_> = (1..instants.len()).map(|k| apart(k - 1, k)).collect();
        steps.sort_unstable();
        let step = steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(HOUR);
        // Half a step either way allows for polls that are early or late.
        let (span, mut first) = (HOUR.saturating_sub(step / 2), 0);
        let length = |last: usize| {
            while first < last && apart(first, last) >= span {
                first += 1;
            }
            let is_whole = apart(0, last).saturating_add(step) >= span;
            if is_whole || last + 1 == instants.len() { last + 1 - first } else { 0 }
        };
        let lengths: Vec<_> = (0..instants.len()).map(length).collect();
        let longest = lengths.iter().copied().max().unwrap_or(0);
        let counted = |length: usize| if 2 * length >= longest { length } else { 0 };
        Ok(Self { lengths: lengths.into_iter().map(counted).collect(), longest })
    }

    pub(super) fn longest(&self) -> usize {
        self.longest
    }
}

/// The means over the busiest hour so far. Of equal hours it is the first.
pub(super) struct BusiestHour {
    hours: Hours,
    /// The total and the values of the latest intervals, newest first.
    latest: VecDeque<(f64, Vec<f64>)>,
    /// Its intervals and their mean total.
    busiest: Option<(Range<usize>, f64)>,
    means: Vec<f64>,
}

impl BusiestHour {
    pub(super) fn new(hours: Hours) -> Self {
        Self { hours, latest: VecDeque::new(), busiest: None, means: Vec::new() }
    }

    pub(super) fn add(&mut self, interval: usize, values: &[f64], total: f64) {
        self.latest.truncate(self.hours.longest - 1);
        self.latest.push_front((total, values.to_vec()));
        let length = self.hours.lengths[interval];
        let hour = || self.latest.range(..length).rev();
        let mean = hour().map(|(total, _)| total).sum::<f64>() / length as f64;
        if length > 0 && self.busiest.as_ref().is_none_or(|(_, most)| mean > *most) {
            self.busiest = Some((interval + 1 - length..interval + 1, mean));
            self.means = vec![0.0; values.len()];
            for (_, values) in hour() {
                self.means.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            }
            self.means.iter_mut().for_each(|sum| *sum /= length as f64);
        }
    }

    pub(super) fn intervals(&self) -> Option<Range<usize>> {
        self.busiest.as_ref().map(|(intervals, _)| intervals.clone())
    }

    pub(super) fn into_means(self) -> Vec<f64> {
        self.means
    }
}
