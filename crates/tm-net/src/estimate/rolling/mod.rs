//! Estimates that go on from run to run, each given only the newest loads.
//!
//! A [`RollingState`] holds the latest loads, about a week of them, and what was learned from them.
//! A run adds its own loads, finds the events in the last few hours, and fits the means of its
//! intervals to those hours. Now and then it learns anew from all that the state holds.

mod alignment;
mod events;
mod merge;
mod state;

pub use alignment::TopologyChange;
pub use state::{KeptChange, KeptRow, RollingState};

use super::estimator::{Window, learn_window};
use super::learn::Earlier;
use super::learning::{LEAST_INTERVALS, LONGEST_WINDOW};
use super::{Basis, EstimateOptions, Estimator, Event, EventKind, Prior, Shortfall};
use super::{Timeline, TimelineOptions};
use crate::Error;
use crate::measure::Loads;
use crate::network::{Changes, Network, Topology};

/// A run sees so many intervals up to its first: the spans that count in the newest one's means.
const CONTEXT: usize = 60;
/// Beyond so many rows, learning and the search for new metrics cost many times an estimate.
const LARGE_ROWS: usize = 1000;
/// All loads are searched for new metrics once in so many intervals; on a small network, and on a
/// large one.
const SEARCH_PERIODS: [usize; 2] = [12, 48];
/// Learning is due once this share of the loads is new, or so many intervals are; on a small
/// network, and on a large one.
const RELEARNING: [(f64, usize); 2] = [(0.05, 48), (0.5, 288)];
/// The fewest intervals to learn from on a large network, and to replace what another topology taught.
const FEWEST_LARGE: usize = 12;
const FEWEST_INHERITED: usize = 48;

/// The loads of one run, set in the series that went before them.
pub struct RollingRun<'a> {
    timeline: Timeline<'a>,
    /// The prior of its intervals, unless they are left to learn their own.
    window: Option<std::sync::Arc<Window>>,
    self_traffic: bool,
    state: RollingState,
    account: RollingAccount,
}

/// What a run did to its state.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RollingAccount {
    /// The intervals that had not been counted before.
    pub new: usize,
    /// Those that had.
    pub repeated: usize,
    /// Whether the state is another than before.
    pub is_changed: bool,
    /// Whether it learned anew from all its loads.
    pub has_learned: bool,
    /// How the network differs from that of the run before, if its routes do.
    pub topology_change: Option<TopologyChange>,
    /// The events that lasted until the run before and are over, each with the label of its last interval.
    pub ended: Vec<(Event, Option<String>)>,
    /// The label from which the loads have not fitted the routes, if that began before this run.
    pub unexplained_since: Option<String>,
}

impl RollingState {
    /// Takes in the `loads` of a run. `instants` are the times of their intervals, if the labels are
    /// times. The changes in `search`, and the demands that `options` measure, go by these intervals.
    ///
    /// # Errors
    /// Those of [`Timeline::new`] and [`Estimator::new`], a state that is of an altogether other
    /// network, intervals that are not in order of time, or a network that is shared among ranks.
    pub fn advance<'a>(
        mut self,
        (network, topology): (&'a Network, Option<&'a Topology>),
        (loads, instants): (&Loads, Option<&[i64]>),
        search: &TimelineOptions,
        options: &EstimateOptions,
    ) -> Result<RollingRun<'a>, Error> {
        self.check()?;
        loads.check(network.layout())?;
        if !network.cluster().is_alone() {
            return Err(Error::Mismatch("a rolling run needs all demands in one process".into()));
        } else if instants.is_some_and(|instants| instants.len() != loads.intervals()) {
            return Err(Error::Mismatch("the times are not those of the loads".into()));
        }
        let topology_change = self.align(network, topology)?;
        let merged = self.merge(loads, instants)?;
        let changes_before = self.changes.clone();
        self.add_stated(&search.changes, &merged.places, topology)?;
        let is_changed =
            merged.has_news || topology_change.is_some() || self.changes != changes_before;
        self.unlearned += merged.new;
        self.unsearched += merged.new;

        let (held, is_large) = (self.loads.intervals(), self.rows.len() > LARGE_ROWS);
        let learns = is_changed && self.is_learning_due(options, is_large);
        let searches =
            self.unsearched >= SEARCH_PERIODS[usize::from(is_large)] || held == loads.intervals();
        let reach = if learns || searches { held.saturating_sub(self.capacity()) } else { held };
        let start = match loads.intervals() {
            many if many >= self.capacity() => merged.places[0],
            _ => reach.min((merged.places[0] + 1).saturating_sub(CONTEXT)),
        };
        let series = self.loads.select(start..held);
        let given: Vec<_> = merged.places.iter().map(|place| place - start).collect();

        let mut search = TimelineOptions {
            changes: Changes::new(),
            skips_metrics: !searches,
            is_brief: is_large && !searches,
            ..search.clone()
        };
        for kept in self.known_changes((network.layout(), &series, start), searches) {
            search.changes.add(kept.interval, kept.change);
        }
        let mut timeline = Timeline::new(network, topology, &series, &search)?;
        let (window, has_learned) = match options.prior {
            Prior::Auto => self.prior((&timeline, &series, &given), options, learns, is_large)?,
            _ => (None, false),
        };

        let (open, ended) = self.review_events((&timeline, &series), given[0]);
        let is_unexplained = |event: &Event| {
            event.kind == EventKind::Unexplained && event.intervals.contains(&given[0])
        };
        let unexplained_since =
            timeline.events(&[]).into_iter().find(is_unexplained).and_then(|mut event| {
                self.recall(&mut event, &series);
                event.since.filter(|since| Some(since) != loads.times()[0].as_ref())
            });
        self.keep_changes(timeline.changes(), start);
        timeline.select(&given, |event| {
            self.recall(event, &series);
            let first = given.get(given.partition_point(|&k| k < event.intervals.start));
            event
                .since
                .take_if(|since| first.is_some_and(|&k| series.times()[k].as_ref() == Some(since)));
        });
        self.events = open;
        self.unsearched *= usize::from(!searches);
        self.forget(merged.forgotten.max(held.saturating_sub(self.capacity())));
        let account = RollingAccount {
            new: merged.new,
            repeated: loads.intervals() - merged.new,
            is_changed,
            has_learned,
            topology_change,
            ended,
            unexplained_since,
        };
        let self_traffic = options.has_self_traffic(network, &series);
        Ok(RollingRun {
            timeline,
            window: window.map(Into::into),
            self_traffic,
            state: self,
            account,
        })
    }

    fn is_learning_due(&self, options: &EstimateOptions, is_large: bool) -> bool {
        let (held, (share, most)) = (self.loads.intervals(), RELEARNING[usize::from(is_large)]);
        let fewest = match &self.inherited {
            Some(inherited) => FEWEST_INHERITED.min(inherited.steps).max(LEAST_INTERVALS),
            None if is_large => FEWEST_LARGE,
            None => LEAST_INTERVALS,
        };
        let lacks_law = options.history.is_none()
            && self.traffic.as_ref().is_some_and(|traffic| traffic.mean_law.is_none());
        let is_stale = self.unlearned >= most.min((share * held as f64).ceil() as usize);
        matches!(options.prior, Prior::Auto) && held >= fewest && (is_stale || lacks_law)
    }

    /// The prior of the intervals that are `given` of a series, and whether it was learned anew.
    fn prior(
        &mut self,
        (timeline, series, given): (&Timeline, &Loads, &[usize]),
        options: &EstimateOptions,
        learns: bool,
        is_brief: bool,
    ) -> Result<(Option<Window>, bool), Error> {
        let (all, mut has_learned) = (series.intervals(), false);
        if learns {
            let room = self.capacity().saturating_sub(all);
            let earlier = match &self.inherited {
                Some(old) if room > 0 => Earlier::Variances(old, old.steps.min(room)),
                _ => Earlier::Nothing,
            };
            // A longer series learns in windows of its own, and only its end is kept.
            let first = if given.len() > LONGEST_WINDOW { all - LONGEST_WINDOW } else { 0 };
            let (window, traffic) =
                learn_window((timeline, series), first..all, given, options, earlier)?;
            has_learned = window.basis != Basis::Gravity(Some(Shortfall::CutShort));
            if has_learned {
                self.traffic = traffic.or(self.traffic.take());
                self.inherited.take_if(|_| room == 0);
                self.unlearned = 0;
            }
            if given.len() > CONTEXT || given.len() == all || self.traffic.is_none() {
                return Ok(((first == 0).then(|| window.select(given)), has_learned));
            }
        }
        let first = (given[0] + 1).saturating_sub(CONTEXT);
        let wanted: Vec<_> = given.iter().map(|k| k - first).collect();
        let earlier = match &self.traffic {
            _ if given.len() > LONGEST_WINDOW => return Ok((None, has_learned)),
            Some(traffic) => Earlier::Traffic { traffic, wanted: &wanted, is_brief },
            None if is_brief => return Ok((None, has_learned)),
            None => Earlier::Nothing,
        };
        let (window, _) = learn_window((timeline, series), first..all, given, options, earlier)?;
        Ok((Some(window.select(&wanted)), has_learned))
    }
}

impl<'a> RollingRun<'a> {
    /// The timeline of the run's own intervals, with what those before them showed.
    pub fn timeline(&self) -> &Timeline<'a> {
        &self.timeline
    }

    /// The estimator of the `loads` and the `options` that it was made with.
    ///
    /// # Errors
    /// Those of [`Estimator::on_timeline`].
    pub fn estimator<'e>(
        &'e self,
        loads: &'e Loads,
        options: &'e EstimateOptions,
    ) -> Result<Estimator<'e>, Error> {
        Estimator::with_window(
            &self.timeline,
            loads,
            options,
            self.self_traffic,
            self.window.clone(),
        )
    }

    /// What the run did to its state.
    pub fn account(&self) -> &RollingAccount {
        &self.account
    }

    /// The state for the next run.
    pub fn state(&self) -> &RollingState {
        &self.state
    }

    /// The same, in place of the run.
    pub fn into_state(self) -> RollingState {
        self.state
    }
}
