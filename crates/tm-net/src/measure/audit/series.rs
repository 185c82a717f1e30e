//! The trusted loads of a series, in no more memory than the loads take.

use std::ops::Range;

use rayon::prelude::*;

use crate::measure::Readings;

/// Interval by interval, with NaN for a load that is missing or set aside.
#[derive(Clone)]
pub(super) struct TrustedSeries {
    rows: usize,
    intervals: usize,
    values: Vec<f64>,
}

impl TrustedSeries {
    pub(super) fn new(rows: usize, series: impl ExactSizeIterator<Item = Readings>) -> Self {
        let intervals = series.len();
        let mut values = vec![0.0; rows * intervals];
        values.chunks_mut(rows).zip(series).for_each(|(values, readings)| store(&readings, values));
        Self { rows, intervals, values }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn len(&self) -> usize {
        self.intervals
    }

    pub(super) fn get(&self, interval: usize, row: usize) -> Option<f64> {
        Some(self.values[interval * self.rows + row]).filter(|load| !load.is_nan())
    }

    /// Whether some interval lacks a load.
    pub(super) fn has_gaps(&self) -> bool {
        self.values.iter().any(|load| load.is_nan())
    }

    pub(super) fn readings(&self, interval: usize) -> Readings {
        expand(&self.values[interval * self.rows..][..self.rows])
    }

    /// What `read` makes of each of `intervals`, on all cores.
    pub(super) fn map<T: Send>(
        &self,
        intervals: Range<usize>,
        read: impl Fn(Readings) -> T + Sync,
    ) -> Vec<T> {
        intervals.into_par_iter().map(|interval| read(self.readings(interval))).collect()
    }

    /// Lets `change` edit each interval, on all cores, and returns what it does.
    pub(super) fn edit<T: Send>(
        &mut self,
        change: impl Fn(usize, &mut Readings) -> T + Sync,
    ) -> Vec<T> {
        let edit = |(interval, values): (usize, &mut [f64])| {
            let mut readings = expand(values);
            let result = change(interval, &mut readings);
            store(&readings, values);
            result
        };
        self.values.par_chunks_mut(self.rows).enumerate().map(edit).collect()
    }
}

fn expand(values: &[f64]) -> Readings {
    Readings {
        loads: values.iter().map(|&load| if load.is_nan() { 0.0 } else { load }).collect(),
        present: values.iter().map(|load| f64::from(!load.is_nan())).collect(),
    }
}

fn store(readings: &Readings, values: &mut [f64]) {
    values
        .iter_mut()
        .enumerate()
        .for_each(|(row, value)| *value = readings.get(row).unwrap_or(f64::NAN));
}
