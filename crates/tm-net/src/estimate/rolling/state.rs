//! What one run leaves for the next.

use crate::Error;
use crate::estimate::learning::LONGEST_WINDOW;
use crate::estimate::{DemandVariances, Event, LearnedTraffic};
use crate::measure::Loads;
use crate::network::Change;

/// A state holds no more loads than this, unless that is fewer than so many intervals.
const MOST_LOADS: usize = 1 << 20;
const FEWEST_INTERVALS: usize = 96;

/// What a rolling run keeps. The default is the state before the first run.
///
/// Nodes and rows go by name, so it outlasts a change of the topology.
///
/// A program [advances](Self::advance) it, and stores it with `tm_io::StateFile`. What it holds
/// follows the method of learning and may change in any release: the fields are hidden here, and
/// public only so that `tm-io` can write them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RollingState {
    /// The names of the nodes.
    #[doc(hidden)]
    pub nodes: Vec<String>,
    /// The rows of the loads.
    #[doc(hidden)]
    pub rows: Vec<KeptRow>,
    /// The latest loads on today's routes, oldest first.
    #[doc(hidden)]
    pub loads: Loads,
    /// The time of each of their intervals, if its label is one.
    #[doc(hidden)]
    pub instants: Vec<Option<i64>>,
    /// The time of the latest interval that was counted and is no longer among them.
    #[doc(hidden)]
    pub forgotten: Option<i64>,
    /// How many of them came since the last learning, and since the last search for changes.
    #[doc(hidden)]
    pub unlearned: usize,
    /// See [`unlearned`](Self::unlearned).
    #[doc(hidden)]
    pub unsearched: usize,
    /// The changes to the topology, in order of time.
    #[doc(hidden)]
    pub changes: Vec<KeptChange>,
    /// The events that last, each with its [`since`](Event::since).
    #[doc(hidden)]
    pub events: Vec<Event>,
    /// What was last learned.
    #[doc(hidden)]
    pub traffic: Option<LearnedTraffic>,
    /// The variances from before the topology last changed, until the loads since can replace them.
    #[doc(hidden)]
    pub inherited: Option<DemandVariances>,
}

/// A row of the loads in a [`RollingState`].
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct KeptRow {
    /// Its name.
    pub name: String,
    /// Its load under demands that depend on the nodes' names alone. Other routes give another.
    pub probe: f64,
    /// Its weight, if it is a link of a topology.
    pub weight: Option<f64>,
}

/// A change in a [`RollingState`], whose rows and nodes it numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct KeptChange {
    /// The first interval of the state's loads in which it holds, or 0 if it came before them.
    pub interval: usize,
    /// What happened.
    pub change: Change,
    /// Whether it was given, and not found.
    pub is_stated: bool,
}

impl KeptChange {
    /// A change with its interval.
    pub fn new(interval: usize, change: Change, is_stated: bool) -> Self {
        Self { interval, change, is_stated }
    }
}

impl Default for RollingState {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            rows: Vec::new(),
            loads: Loads::new(0),
            instants: Vec::new(),
            forgotten: None,
            unlearned: 0,
            unsearched: 0,
            changes: Vec::new(),
            events: Vec::new(),
            traffic: None,
            inherited: None,
        }
    }
}

impl RollingState {
    /// How many intervals of loads it holds.
    pub fn intervals(&self) -> usize {
        self.loads.intervals()
    }

    /// The most intervals of loads that it keeps.
    pub fn capacity(&self) -> usize {
        (MOST_LOADS / self.rows.len().max(1)).clamp(FEWEST_INTERVALS, LONGEST_WINDOW)
    }

    /// The time of the latest interval that was counted.
    pub fn newest(&self) -> Option<i64> {
        self.instants.iter().copied().max().flatten().max(self.forgotten)
    }

    /// Checks that its parts belong together.
    ///
    /// # Errors
    /// Parts of different sizes, a change to something that is not there, or a number out of range.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Error> {
        let is_amounts = |values: &[f64]| {
            values.len() == self.nodes.len().pow(2)
                && values.iter().all(|value| (0.0..f64::INFINITY).contains(value))
        };
        let is_sound =
            |own: &DemandVariances| is_amounts(&own.variances) && is_amounts(&own.leverages);
        let is_learned = |traffic: &LearnedTraffic| {
            let mut powers = traffic.mean_law.iter().flatten().chain([&traffic.growth]);
            is_sound(&traffic.variances)
                && is_amounts(&traffic.deviations)
                && powers.all(|power| (0.0..=2.0).contains(power))
        };
        let is_known = |kept: &KeptChange| match kept.change {
            _ if kept.interval > self.loads.intervals() => false,
            Change::NodeDown(node) | Change::NodeUp(node) => node < self.nodes.len(),
            Change::Weight(row, _) | Change::CircuitDown(row) | Change::CircuitUp(row) => {
                row < self.rows.len()
            }
        };
        let fits = (self.loads.rows(), self.loads.intervals())
            == (self.rows.len(), self.instants.len())
            && self.changes.iter().all(is_known)
            && self.traffic.iter().all(is_learned)
            && self.inherited.iter().all(is_sound);
        fits.then_some(())
            .ok_or_else(|| Error::Mismatch("the parts of the state do not agree".into()))
    }

    /// Drops the oldest `count` intervals.
    pub(super) fn forget(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        self.loads = self.loads.select(count..self.loads.intervals());
        self.forgotten = self.instants.drain(..count).max().flatten().max(self.forgotten);
        self.changes
            .iter_mut()
            .for_each(|kept| kept.interval = kept.interval.saturating_sub(count));
        super::events::collapse(&mut self.changes);
    }
}
