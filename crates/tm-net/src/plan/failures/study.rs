//! A sweep of failures over a series that streams by, with a statistic and a threshold.

use rayon::prelude::*;

use super::shift::{Intact, Shifter};
use super::tally::{Gauge, Tally};
use super::{Crossing, Failure, FailureSweep, Peak, Rerouter, run_length};
use crate::Error;
use crate::plan::{Reducer, SeriesStatistic, Statistic};

/// Intervals share the search for a detour until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 22;
/// Loads that differ by this share of the largest are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// Reroutes a series of demands around each failure in turn, on all cores, and holds only a few
/// intervals at a time.
///
/// A statistic is that of a link's load over time under one failure, and a link's worst failure
/// is the one with the highest. Routing the 95th percentile of each demand would give more, since
/// demands do not peak together.
pub struct FailureStudy<'a> {
    rerouter: &'a Rerouter<'a>,
    failures: &'a [Failure],
    gauge: Gauge<'a>,
    peaks: Vec<Peak>,
    tallies: Vec<Tally>,
    /// For a statistic other than the peak: what reduces the loads with nothing failed.
    normal: Option<Reducer>,
    /// For each link, the intervals in which that load is above the threshold.
    normal_above: Vec<usize>,
    memory: u64,
    /// The intervals that are done, and those that wait for a full batch.
    intervals: usize,
    waiting: Vec<Vec<f64>>,
}

impl<'a> FailureStudy<'a> {
    /// A study of each link's peak.
    ///
    /// # Errors
    /// A failure of another topology.
    pub fn new(rerouter: &'a Rerouter<'a>, failures: &'a [Failure]) -> Result<Self, Error> {
        failures.iter().try_for_each(|failure| failure.check(rerouter.topology))?;
        let links = rerouter.topology.links();
        Ok(Self {
            rerouter,
            failures,
            gauge: Gauge { links, threshold: None, rounding: 0.0 },
            peaks: vec![Peak::default(); links.len()],
            tallies: (0..failures.len()).map(Tally::new).collect(),
            normal: None,
            normal_above: vec![0; links.len()],
            memory: 0,
            intervals: 0,
            waiting: Vec::new(),
        })
    }

    /// Also lists the links whose utilisation passes `threshold`, such as 0.8.
    ///
    /// # Errors
    /// A threshold that is not above zero, or a study that has begun.
    pub fn with_threshold(mut self, threshold: f64) -> Result<Self, Error> {
        self.check_is_new()?;
        if !(threshold > 0.0 && threshold.is_finite()) {
            return Err(Error::Invalid("a threshold must be above zero".into()));
        }
        self.gauge.threshold = Some(threshold);
        Ok(self)
    }

    /// Takes this statistic of each load in place of its peak.
    ///
    /// # Errors
    /// A study that has begun, or that has a statistic.
    pub fn with_statistic(mut self, reduction: &SeriesStatistic) -> Result<Self, Error> {
        self.check_is_new()?;
        if self.normal.is_some() {
            return Err(Error::Invalid("a study has one statistic".into()));
        } else if reduction.statistic() != Statistic::Max {
            self.normal = Some(reduction.reducer(self.peaks.len()));
            self.memory = reduction.memory(self.peaks.len());
            let raised = self.rerouter.raised_links(self.failures)?;
            for (tally, raised) in self.tallies.iter_mut().zip(raised) {
                self.memory = self.memory.saturating_add(tally.reduce(raised, reduction));
            }
        }
        Ok(self)
    }

    fn check_is_new(&self) -> Result<(), Error> {
        let begun = || Error::Invalid("a study is set up before its first interval".into());
        (self.intervals + self.waiting.len() == 0).then_some(()).ok_or_else(begun)
    }

    /// The bytes that its statistic will take.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    fn batch(&self) -> usize {
        let rows = self.rerouter.network.layout().rows();
        (BATCH_DEMANDS / self.rerouter.graph.nodes().pow(2).max(4 * rows)).max(1)
    }

    /// Takes the next interval, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
    ///
    /// # Errors
    /// As for [`add_all`](Self::add_all), of this matrix or of one before it.
    pub fn add(&mut self, demands: &[f64]) -> Result<(), Error> {
        if self.waiting.len() + 1 < self.batch() {
            self.waiting.push(demands.to_vec());
            return Ok(());
        }
        let waiting = std::mem::take(&mut self.waiting);
        self.run(&waiting.iter().map(Vec::as_slice).chain([demands]).collect::<Vec<_>>())
    }

    /// Takes the next intervals.
    ///
    /// # Errors
    /// A matrix of the wrong size, a demand that is negative or not finite, or more intervals
    /// than the statistic has.
    pub fn add_all(&mut self, demands: &[impl AsRef<[f64]> + Sync]) -> Result<(), Error> {
        let waiting = std::mem::take(&mut self.waiting);
        let all = waiting.iter().map(Vec::as_slice).chain(demands.iter().map(AsRef::as_ref));
        all.collect::<Vec<_>>().chunks(self.batch()).try_for_each(|batch| self.run(batch))
    }

    fn run(&mut self, batch: &[&[f64]]) -> Result<(), Error> {
        let (rerouter, first, links) = (self.rerouter, self.intervals, self.peaks.len());
        let intact = batch.par_iter().enumerate();
        let intact = intact.map(|(k, demands)| Intact::new(rerouter, first + k, demands));
        let intact = intact.collect::<Result<Vec<_>, _>>()?;
        self.intervals += intact.len();
        let loads = intact.iter().flat_map(|state| &state.loads[..links]);
        self.gauge.rounding = loads.fold(self.gauge.rounding, |most, x| most.max(ROUNDING * x));
        let gauge = self.gauge;
        for state in &intact {
            for (link, &load) in state.loads[..links].iter().enumerate() {
                self.peaks[link].raise(load, None, state.interval, 0.0);
                self.normal_above[link] += usize::from(gauge.is_above_threshold(link, load));
            }
            if let Some(normal) = &mut self.normal {
                normal.add_with_total(&state.loads[..links], state.total)?;
            }
        }
        let length = run_length(self.failures);
        let runs = self.failures.par_chunks(length).zip(self.tallies.par_chunks_mut(length));
        let runs = runs.map(|(failures, tallies)| {
            let mut peaks = vec![Peak::default(); links];
            let mut shifter = Shifter::new(rerouter, &intact);
            for (failure, tally) in failures.iter().zip(tallies) {
                for (state, shift) in intact.iter().zip(shifter.under(failure)?) {
                    tally.add(gauge, state, shift, &mut peaks)?;
                }
            }
            Ok(peaks)
        });
        for run in runs.collect::<Result<Vec<_>, Error>>()? {
            for (peak, found) in self.peaks.iter_mut().zip(run) {
                peak.raise(found.worst, found.failure, found.interval, gauge.rounding);
            }
        }
        Ok(())
    }

    /// What the failures do.
    ///
    /// # Errors
    /// As for [`add`](Self::add), or fewer intervals than the statistic has.
    pub fn finish(mut self) -> Result<FailureSweep, Error> {
        self.add_all(&[[0.0; 0]; 0])?;
        if let Some(normal) = self.normal.take() {
            let peak = |normal| Peak { normal, worst: normal, ..Peak::default() };
            self.peaks = normal.finish()?.into_iter().map(peak).collect();
        }
        let impacts = self.tallies.iter_mut().map(|t| t.finish(self.gauge, &mut self.peaks));
        let failures = impacts.collect::<Result<_, _>>()?;
        let mut passings = vec![0; self.peaks.len()];
        self.tallies.iter().flat_map(|tally| &tally.passing).for_each(|&link| passings[link] += 1);
        let crossings = passings.into_iter().enumerate();
        let mut crossings: Vec<_> =
            crossings.filter_map(|(link, failures)| self.crossing(link, failures)).collect();
        crossings.sort_by(|a, b| b.utilisation.total_cmp(&a.utilisation));
        Ok(FailureSweep { links: self.peaks, failures, crossings })
    }

    fn crossing(&self, link: usize, failures: usize) -> Option<Crossing> {
        let Peak { worst: load, failure, .. } = self.peaks[link];
        let more = failure.and_then(|failure| self.tallies[failure].more_above.get(&link));
        let (normal, all) = (self.normal_above[link] as f64, self.intervals as f64);
        self.gauge.is_above_threshold(link, load).then_some(Crossing {
            link,
            failure,
            load,
            utilisation: self.gauge.links[link].utilisation(load)?,
            time_above: (normal + more.map_or(0.0, |&more| more as f64)) / all,
            normal_time_above: normal / all,
            failures,
            needed_capacity: load / self.gauge.threshold?,
        })
    }
}
