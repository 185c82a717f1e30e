//! What one failure does over a series of intervals.

use std::collections::{BTreeMap, BTreeSet};

use super::shift::{Intact, Shift};
use super::{Impact, Peak};
use crate::Error;
use crate::network::Link;
use crate::plan::{Reducer, SeriesStatistic};

/// How loads are held against the links.
#[derive(Clone, Copy)]
pub(super) struct Gauge<'a> {
    pub(super) links: &'a [Link],
    /// A utilisation.
    pub(super) threshold: Option<f64>,
    /// Loads that differ by no more than this are equal.
    pub(super) rounding: f64,
}

impl Gauge<'_> {
    fn exceeds(&self, link: usize, load: f64, utilisation: f64) -> bool {
        self.links[link].utilisation(load - self.rounding) > Some(utilisation)
    }

    pub(super) fn is_above_threshold(&self, link: usize, load: f64) -> bool {
        self.threshold.is_some_and(|threshold| self.exceeds(link, load, threshold))
    }
}

/// The account of one failure.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) number: usize,
    impact: Impact,
    /// The links that it raises to above their capacity, and to above the threshold.
    overloaded: BTreeSet<usize>,
    pub(super) passing: BTreeSet<usize>,
    /// By link: in how many more intervals it is above the threshold than with nothing failed.
    pub(super) more_above: BTreeMap<usize, isize>,
    /// For a statistic other than the peak: the links that it can raise, and what reduces their
    /// loads, and after them the traffic that is cut off and stranded.
    series: Option<(Vec<usize>, Reducer)>,
}

impl Tally {
    pub(super) fn new(number: usize) -> Self {
        Self { number, ..Self::default() }
    }

    /// Takes `reduction` in place of the peak, and returns the bytes that it needs.
    pub(super) fn reduce(&mut self, raised: Vec<usize>, reduction: &SeriesStatistic) -> u64 {
        let width = raised.len() + 2;
        self.series = Some((raised, reduction.reducer(width)));
        reduction.memory(width)
    }

    /// Takes in one interval, and raises the links' `peaks` by it.
    pub(super) fn add(
        &mut self,
        gauge: Gauge,
        intact: &Intact,
        shift: &Shift,
        peaks: &mut [Peak],
    ) -> Result<(), Error> {
        let (links, load) = (0..peaks.len(), |link: usize| intact.loads[link] + shift.gains[link]);
        if gauge.threshold.is_some() {
            for link in links.clone().filter(|&link| shift.gains[link] != 0.0) {
                let is_above = gauge.is_above_threshold(link, load(link));
                if is_above != gauge.is_above_threshold(link, intact.loads[link]) {
                    *self.more_above.entry(link).or_default() += if is_above { 1 } else { -1 };
                }
            }
        }
        let lost = [shift.cut_off, shift.stranded];
        if let Some((raised, reducer)) = &mut self.series {
            let values = raised.iter().map(|&link| load(link).max(0.0)).chain(lost);
            return reducer.add_with_total(&values.collect::<Vec<_>>(), intact.total);
        }
        for link in links.filter(|&link| shift.gains[link] > gauge.rounding) {
            self.raise(gauge, link, load(link));
            peaks[link].raise(load(link), Some(self.number), intact.interval, gauge.rounding);
        }
        self.lose(lost);
        Ok(())
    }

    /// The failure's impact. With a statistic, it raises the `peaks` only now.
    pub(super) fn finish(&mut self, gauge: Gauge, peaks: &mut [Peak]) -> Result<Impact, Error> {
        if let Some((raised, reducer)) = self.series.take() {
            let values = reducer.finish()?;
            self.lose([values[raised.len()], values[raised.len() + 1]]);
            for (link, load) in raised.into_iter().zip(values) {
                if load > peaks[link].normal + gauge.rounding {
                    self.raise(gauge, link, load);
                    peaks[link].raise(load, Some(self.number), 0, gauge.rounding);
                }
            }
        }
        Ok(Impact { overloaded: self.overloaded.len(), ..self.impact })
    }

    /// Books a link that the failure raises to `load`.
    fn raise(&mut self, gauge: Gauge, link: usize, load: f64) {
        let fullness = |(link, load): (usize, f64)| gauge.links[link].fullness(load);
        if Some(fullness((link, load))) > self.impact.busiest.map(fullness) {
            self.impact.busiest = Some((link, load));
        }
        if gauge.exceeds(link, load, 1.0) {
            self.overloaded.insert(link);
        }
        if gauge.is_above_threshold(link, load) {
            self.passing.insert(link);
        }
    }

    fn lose(&mut self, [cut_off, stranded]: [f64; 2]) {
        self.impact.cut_off = self.impact.cut_off.max(cut_off);
        self.impact.stranded = self.impact.stranded.max(stranded);
    }
}
