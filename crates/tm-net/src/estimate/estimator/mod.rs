//! Loads to demands.
//!
//! A series is cut into windows of up to eight days, each with a prior of its own, and a window into
//! runs of a day or two, each with a factor for each routing. Both are made when they are reached.
//! The cuts depend on the inputs alone, so the results do too.

mod conclusion;
mod inputs;
mod run;
mod window;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use tm_dual::SeriesSolver;

use self::inputs::Inputs;
use self::run::{Group, Run};
pub(super) use self::window::{Window, learn_window};
use crate::Error;
use crate::estimate::learning::{LEAST_INTERVALS, LONGEST_WINDOW};
use crate::estimate::{Basis, Estimate, EstimateOptions, Prior, Timeline, learn};
use crate::measure::{Audit, Loads};
use crate::network::Network;

/// A thread takes so many intervals that share a factor, which keeps its lanes full.
const SHARED_TASK: usize = 48;
/// Other intervals are solved side by side until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 18;
/// A small network has so many demands at most, and a task of so many intervals.
const SMALL_DEMANDS: usize = 1 << 13;
const SMALL_TASK: usize = 24;
/// Up to this size, threads are better used on an interval each than all on one.
const SIDE_BY_SIDE_DEMANDS: usize = 1 << 21;

/// Finds for each interval the demands that explain its loads with the least divergence from a prior.
pub struct Estimator<'a> {
    inputs: Inputs<'a>,
    /// That of the first window.
    basis: Basis,
    latest: Mutex<Latest>,
}

/// The window and the run that were last used, and the basis of every window so far by its start.
#[derive(Default)]
struct Latest {
    window: Option<Arc<Window>>,
    run: Option<Arc<Run>>,
    bases: BTreeMap<usize, Basis>,
}

impl<'a> Estimator<'a> {
    /// Checks that the inputs belong together, audits the loads, and learns the prior. The routing
    /// is taken to be the same in every interval; see [`on_timeline`](Self::on_timeline).
    ///
    /// # Errors
    /// Loads, roles, a prior or a history of another network, an interval with no load at all or
    /// none in the prior, a history beside a prior that is not [`Prior::Auto`], a demand measured
    /// where there can be none, or a noise level outside `[0, 1]`.
    pub fn new(
        network: &'a Network,
        loads: &'a Loads,
        options: &'a EstimateOptions,
    ) -> Result<Self, Error> {
        let audit = Audit::new(network, loads, options.stated_noise(), &options.roles)?;
        let self_traffic = options.has_self_traffic(network, loads);
        let inputs = Inputs::new(network, None, Cow::Owned(audit), loads, options, self_traffic)?;
        Self::prepare(inputs, None)
    }

    /// Like [`new`](Self::new), with each interval on the routing that `timeline` gives it. One prior
    /// is learned across them. The timeline is of the same `loads`, and its roles and audit are used.
    ///
    /// # Errors
    /// The same, or a timeline of other loads.
    pub fn on_timeline(
        timeline: &'a Timeline<'a>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
    ) -> Result<Self, Error> {
        let self_traffic = options.has_self_traffic(timeline.schedule().first(), loads);
        Self::with_window(timeline, loads, options, self_traffic, None)
    }

    /// [`on_timeline`](Self::on_timeline) with the prior of all intervals, if that is known.
    pub(super) fn with_window(
        timeline: &'a Timeline<'a>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
        self_traffic: bool,
        window: Option<Arc<Window>>,
    ) -> Result<Self, Error> {
        Self::prepare(Inputs::on_timeline(timeline, loads, options, self_traffic)?, window)
    }

    fn prepare(inputs: Inputs<'a>, window: Option<Arc<Window>>) -> Result<Self, Error> {
        let new = || Window::new(&inputs, window_of(&inputs, 0)).map(Arc::new);
        let window = window.map_or_else(new, Ok)?;
        let (basis, bases) = (window.basis, BTreeMap::from([(0, window.basis)]));
        let latest = Mutex::new(Latest { window: Some(window), run: None, bases });
        Ok(Self { inputs, basis, latest })
    }

    /// About how many bytes learning a prior from so many `intervals` takes; 0 if none is learned.
    pub fn learning_memory(network: &Network, intervals: usize, options: &EstimateOptions) -> u64 {
        let learns = matches!(options.prior, Prior::Auto) && intervals >= LEAST_INTERVALS;
        learns
            .then(|| learn::memory(network, intervals.min(LONGEST_WINDOW), options))
            .flatten()
            .unwrap_or(0)
    }

    /// The prior that is used; in a series of more than 2,304 intervals, that of its first window.
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The prior of each window in which an interval was estimated so far, in order of time.
    pub fn bases(&self) -> Vec<Basis> {
        self.latest().bases.values().copied().collect()
    }

    /// The routing of each interval and the events, if it was made on a timeline.
    pub fn timeline(&self) -> Option<&'a Timeline<'a>> {
        self.inputs.timeline
    }

    /// The noise that the loads show, and the counters that are set aside.
    pub fn audit(&self) -> &Audit {
        &self.inputs.audit
    }

    /// The relative error that is allowed for in each counter.
    pub fn noise(&self) -> f64 {
        self.inputs.noise
    }

    /// Whether a node's demand to itself is estimated. If not, it is zero.
    pub fn self_traffic(&self) -> bool {
        self.inputs.support.self_traffic
    }

    /// Estimates every interval, on all cores, and hands each to `take` in order.
    ///
    /// # Errors
    /// The first of [`interval`](Self::interval) or of `take`.
    pub fn for_each<E: From<Error>>(
        &self,
        mut take: impl FnMut(usize, Estimate<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut done, mut ready) = (0, Vec::new());
        let mut hand_on = |first: usize, ready: Vec<Estimate<'a>>| {
            (first..).zip(ready).try_for_each(|(interval, estimate)| take(interval, estimate))
        };
        while done < self.inputs.intervals() {
            let (first, run) = (done - ready.len(), self.run(done));
            let waiting = std::mem::take(&mut ready);
            let run = match run {
                Ok(run) => run,
                Err(error) => return hand_on(first, waiting).and(Err(error.into())),
            };
            let intervals = done..run.intervals.end.min(done + self.batch_length(&run));
            if self.is_small() {
                let mut next = Ok(Vec::new());
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| next = self.batch(&run, intervals.clone()));
                    hand_on(first, waiting)
                })?;
                ready = next?;
            } else {
                hand_on(done, self.batch(&run, intervals.clone())?)?;
            }
            done = intervals.end;
        }
        hand_on(done - ready.len(), ready)
    }

    /// Whether an estimate is too small to be written on all cores. A batch is then handed on while
    /// the next is solved.
    fn is_small(&self) -> bool {
        let network = self.inputs.support.network;
        network.cluster().is_alone() && network.operator().cols() <= SMALL_DEMANDS
    }

    /// Estimates one interval, to the bits that [`for_each`](Self::for_each) gives, which is several
    /// times faster. A jump to another day of the series sets its solver up anew.
    ///
    /// # Errors
    /// An interval that is not there, or solver settings that are not valid.
    pub fn interval(&self, interval: usize) -> Result<Estimate<'a>, Error> {
        let missing = || Error::Mismatch(format!("there is no interval {interval}"));
        if interval >= self.inputs.intervals() {
            return Err(missing());
        }
        self.batch(&*self.run(interval)?, interval..interval + 1)?.pop().ok_or_else(missing)
    }

    fn latest(&self) -> MutexGuard<'_, Latest> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The run that holds `interval`. No lock is held while it is made, since that waits for other tasks.
    fn run(&self, interval: usize) -> Result<Arc<Run>, Error> {
        let window = {
            let mut latest = self.latest();
            latest.run.take_if(|run| !run.intervals.contains(&interval));
            latest.window.take_if(|window| !window.intervals.contains(&interval));
            if let Some(run) = &latest.run {
                return Ok(run.clone());
            }
            latest.window.clone()
        };
        let new = || Window::new(&self.inputs, window_of(&self.inputs, interval)).map(Arc::new);
        let window = window.map_or_else(new, Ok)?;
        let length = SeriesSolver::run_length(self.inputs.support.network.operator());
        let intervals =
            part_with(&window.intervals, (window.intervals.len() / length).max(1), interval);
        self.inputs.options.report("factoring", intervals.start, self.inputs.intervals());
        let run = Arc::new(Run::new(&self.inputs, window.clone(), intervals)?);
        let mut latest = self.latest();
        latest.bases.insert(window.intervals.start, window.basis);
        (latest.window, latest.run) = (Some(window), Some(run.clone()));
        Ok(run)
    }

    /// How many intervals of `run` are solved before any is handed on.
    fn batch_length(&self, run: &Run) -> usize {
        let (network, threads) = (self.inputs.support.network, rayon::current_num_threads());
        let demands = network.operator().cols();
        if !network.cluster().is_alone() {
            if run.groups[0].solver.is_shared() { SHARED_TASK } else { 1 }
        } else if run.groups[0].solver.is_shared() && self.is_small() {
            3 * threads * SMALL_TASK
        } else if run.groups[0].solver.is_shared() {
            // Large tasks would keep the progress still for long.
            threads * if demands <= SIDE_BY_SIDE_DEMANDS { SHARED_TASK } else { SHARED_TASK / 2 }
        } else {
            (BATCH_DEMANDS / demands).min(256).max(if demands <= SIDE_BY_SIDE_DEMANDS {
                threads
            } else {
                1
            })
        }
    }

    /// The estimates of `intervals`, which are in `run`, in order.
    fn batch(&self, run: &Run, intervals: Range<usize>) -> Result<Vec<Estimate<'a>>, Error> {
        // On a cluster the passes of two tasks would meet in the same all-reduce.
        let is_alone = self.inputs.support.network.cluster().is_alone();
        let threads = if is_alone { rayon::current_num_threads() } else { 1 };
        let share = intervals.len().div_ceil(threads).max(tm_core::LANES);
        let share = if self.is_small() { share.min(SMALL_TASK) } else { share };
        let mut tasks = Vec::new();
        for group in &run.groups {
            let [from, to] = [intervals.start, intervals.end]
                .map(|k| group.intervals.partition_point(|&own| own < k));
            let size = if group.solver.is_shared() { share } else { 1 };
            tasks
                .extend((from..to).step_by(size).map(|first| (group, first..to.min(first + size))));
        }
        let solve = |(group, places): &(&Group, Range<usize>)| {
            let estimates = run.estimate(&self.inputs, group, places.clone())?;
            Ok(group.intervals[places.clone()].iter().copied().zip(estimates).collect::<Vec<_>>())
        };
        let parts: Vec<Result<_, Error>> = match is_alone {
            true => tasks.par_iter().with_max_len(1).map(solve).collect(),
            false => tasks.iter().map(solve).collect(),
        };
        let mut estimates = Vec::new();
        for part in parts {
            estimates.extend(part?);
        }
        estimates.sort_by_key(|&(interval, _)| interval);
        Ok(estimates.into_iter().map(|(_, estimate)| estimate).collect())
    }
}

/// The intervals of the window that holds `interval`.
fn window_of(inputs: &Inputs, interval: usize) -> Range<usize> {
    let all = inputs.intervals();
    let count =
        if inputs.options.resumes_solves_alone() { 1 } else { all.div_ceil(LONGEST_WINDOW) };
    part_with(&(0..all), count, interval)
}

/// Of `count` even parts of `whole`, the one that holds `interval`.
fn part_with(whole: &Range<usize>, count: usize, interval: usize) -> Range<usize> {
    let part = ((interval - whole.start + 1) * count - 1) / whole.len();
    whole.start + part * whole.len() / count..whole.start + (part + 1) * whole.len() / count
}
