//! Measured traffic on links and at nodes.

use crate::Error;
use crate::error::check_amount;
use crate::network::Layout;

/// A series of intervals, each with a load or none for every row of a [`Layout`].
#[derive(Debug, Clone)]
pub struct Loads {
    rows: usize,
    times: Vec<Option<String>>,
    /// Interval by interval, with NaN for a missing load.
    values: Vec<f64>,
}

impl Loads {
    /// A series with no intervals yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, times: Vec::new(), values: Vec::new() }
    }

    /// Makes room for just so many more intervals.
    pub(crate) fn reserve(&mut self, intervals: usize) {
        self.values.reserve_exact(intervals * self.rows);
    }

    /// Adds an interval in which every load is missing, and returns its number.
    pub fn add_interval(&mut self, time: Option<String>) -> usize {
        self.times.push(time);
        self.values.resize(self.times.len() * self.rows, f64::NAN);
        self.times.len() - 1
    }

    /// Records a load, or with `None` marks it as missing.
    ///
    /// # Errors
    /// A load that is negative or not finite, or an interval or row that is not there.
    pub fn set(&mut self, interval: usize, row: usize, load: Option<f64>) -> Result<(), Error> {
        if interval >= self.intervals() || row >= self.rows {
            return Err(Error::Mismatch(format!("there is no row {row} in interval {interval}")));
        }
        load.map_or(Ok(()), |load| check_amount("the load", load))?;
        // `abs` turns −0 into 0.
        self.values[interval * self.rows + row] = load.map_or(f64::NAN, f64::abs);
        Ok(())
    }

    /// A load, if it was measured.
    pub fn get(&self, interval: usize, row: usize) -> Option<f64> {
        let load = *self.values.get(interval * self.rows + row).filter(|_| row < self.rows)?;
        (!load.is_nan()).then_some(load)
    }

    /// All loads of one interval, row by row.
    pub fn interval(&self, interval: usize) -> impl ExactSizeIterator<Item = Option<f64>> + Clone {
        (0..self.rows).map(move |row| self.get(interval, row))
    }

    /// A series of some of the intervals, in the order given.
    ///
    /// # Panics
    /// On an interval that is not there.
    #[must_use]
    pub fn select(&self, intervals: impl IntoIterator<Item = usize>) -> Self {
        let mut selected = Self::new(self.rows);
        for interval in intervals {
            selected.times.push(self.times[interval].clone());
            selected.values.extend_from_slice(&self.values[interval * self.rows..][..self.rows]);
        }
        selected
    }

    /// What messages call an interval.
    pub(crate) fn interval_name(&self, interval: usize) -> String {
        let label = self.times[interval].as_ref();
        label.map_or(format!("interval {}", interval + 1), |time| format!("the interval {time}"))
    }

    /// Whether any interval has a load in the rows from `first` on.
    pub(crate) fn has_any_from(&self, first: usize) -> bool {
        (0..self.intervals()).any(|k| self.interval(k).skip(first).any(|load| load.is_some()))
    }

    /// Refuses loads that are not those of `layout`, or are all missing.
    pub(crate) fn check(&self, layout: &Layout) -> Result<(), Error> {
        let (found, rows) = (self.rows, layout.rows());
        if found != rows {
            return Err(Error::Mismatch(format!(
                "the loads have {found} rows and the network {rows}"
            )));
        }
        self.has_any_from(0)
            .then_some(())
            .ok_or_else(|| Error::Invalid("there are no loads".into()))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.times.len()
    }

    /// The label of each interval, as the user wrote it.
    pub fn times(&self) -> &[Option<String>] {
        &self.times
    }
}
