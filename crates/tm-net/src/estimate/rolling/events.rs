//! Changes and events, from one run to the next.
//!
//! The latest loads are searched again and again, since a change shows better the longer it has lasted.
//! A search is told only what was stated, and what was found too early to be found in them again.

use super::state::{KeptChange, RollingState};
use crate::Error;
use crate::estimate::{Event, EventKind, Timeline};
use crate::measure::Loads;
use crate::network::{Change, Changes, Circuits, Layout, NetworkState, Row, Topology};

/// A new metric is found again if so many intervals come before it, and is settled once so many follow.
const MARGIN: usize = 20;
/// What was down is up once it carries this share of the mean load.
const LEAST_LOAD: f64 = 1e-3;

/// Whether `later` leaves nothing of `earlier`.
fn replaces(later: Change, earlier: Change) -> bool {
    use Change::{CircuitDown, CircuitUp, NodeDown, NodeUp, Weight};
    match (later, earlier) {
        (Weight(a, _), Weight(b, _))
        | (CircuitDown(a) | CircuitUp(a), CircuitDown(b) | CircuitUp(b))
        | (NodeDown(a) | NodeUp(a), NodeDown(b) | NodeUp(b)) => a == b,
        _ => false,
    }
}

/// Keeps, of the changes in interval 0, only those that still say something.
pub(super) fn collapse(changes: &mut Vec<KeptChange>) {
    let first: Vec<_> =
        changes.drain(..changes.partition_point(|kept| kept.interval == 0)).collect();
    let lasts = |(place, kept): &(usize, &KeptChange)| {
        !matches!(kept.change, Change::CircuitUp(_) | Change::NodeUp(_))
            && !first[place + 1..].iter().any(|later| replaces(later.change, kept.change))
    };
    changes.splice(..0, first.iter().enumerate().filter(lasts).map(|(_, kept)| *kept));
}

/// The change that ends `down`, in the first interval of `loads` that shows it to be over.
fn end_of(down: Change, layout: &Layout, loads: &Loads) -> Option<(usize, Change)> {
    let (up, rows) = match down {
        Change::CircuitDown(link) => (Change::CircuitUp(link), vec![link]),
        Change::NodeDown(node) => {
            let is_own = |&link: &usize| layout.ends(link).is_some_and(|ends| ends.0 == node);
            let totals = [Row::Ingress(node), Row::Egress(node)].map(|row| layout.index(row));
            (Change::NodeUp(node), (0..layout.links()).filter(is_own).chain(totals).collect())
        }
        _ => return None,
    };
    let carries = |&k: &usize| {
        let least = LEAST_LOAD * loads.interval(k).flatten().sum::<f64>() / loads.rows() as f64;
        rows.iter().any(|&row| loads.get(k, row) > Some(least))
    };
    // The first may be the one in which it went down.
    (1..loads.intervals()).find(carries).map(|k| (k, up))
}

impl RollingState {
    /// Enters the `changes` to the intervals at `places`, but for those that only say what is so.
    pub(super) fn add_stated(
        &mut self,
        changes: &Changes,
        places: &[usize],
        topology: Option<&Topology>,
    ) -> Result<(), Error> {
        if changes.is_empty() {
            return Ok(());
        }
        let cause = "a routing table cannot be rerouted; changes need a topology";
        let circuits = Circuits::new(topology.ok_or_else(|| Error::Mismatch(cause.into()))?);
        changes.iter().try_for_each(|(_, change)| circuits.check(change))?;
        for (k, &interval) in places.iter().enumerate().filter(|&(k, _)| !changes.at(k).is_empty())
        {
            let stated =
                self.changes.iter().filter(|kept| kept.is_stated && kept.interval <= interval);
            let stated: Vec<_> = stated.map(|kept| kept.change).collect();
            let before = NetworkState::default().with(&circuits, &stated);
            let made = before.changes_to(&before.with(&circuits, changes.at(k)), &circuits);
            self.changes
                .extend(made.into_iter().map(|change| KeptChange::new(interval, change, true)));
            self.changes.sort_by_key(|kept| kept.interval);
        }
        Ok(())
    }

    /// The changes that are taken as known in `series`, which is the loads from `start` on. Unless it
    /// `searches` for metrics, all of those are.
    pub(super) fn known_changes(
        &self,
        (layout, series, start): (&Layout, &Loads, usize),
        searches: bool,
    ) -> Vec<KeptChange> {
        let settled = start + MARGIN.min(series.intervals().saturating_sub(MARGIN));
        let is_known = |kept: &&KeptChange| match kept.change {
            _ if kept.is_stated => true,
            Change::Weight(..) => !searches || kept.interval <= settled,
            _ => kept.interval <= start,
        };
        let place = |kept: &KeptChange| KeptChange {
            interval: kept.interval.saturating_sub(start),
            ..*kept
        };
        let mut known: Vec<_> = self.changes.iter().filter(is_known).map(place).collect();
        collapse(&mut known);
        let found = known.iter().filter(|kept| !kept.is_stated);
        let ends: Vec<_> = found.filter_map(|kept| end_of(kept.change, layout, series)).collect();
        known.extend(ends.into_iter().map(|(k, up)| KeptChange::new(k, up, false)));
        known.sort_by_key(|kept| kept.interval);
        known
    }

    /// Replaces the changes from `start` on with those that a timeline of these loads has `found`.
    pub(super) fn keep_changes(&mut self, found: &Changes, start: usize) {
        let stated: Vec<_> = self.changes.iter().copied().filter(|kept| kept.is_stated).collect();
        let mut before: Vec<_> =
            self.changes.iter().copied().filter(|kept| kept.interval <= start).collect();
        before.iter_mut().for_each(|kept| kept.interval = 0);
        collapse(&mut before);
        self.changes.retain(|kept| kept.is_stated || kept.interval <= start);
        for (k, change) in found.iter() {
            // A change may be seen to begin within the interval before the one that it was stated for.
            let is_stated =
                |kept: &KeptChange| kept.change == change && kept.interval.abs_diff(start + k) <= 1;
            let is_old = k == 0 && before.iter().any(|kept| kept.change == change);
            if !is_old && !stated.iter().any(is_stated) {
                self.changes.push(KeptChange::new(start + k, change, false));
            }
        }
        self.changes.sort_by_key(|kept| kept.interval);
    }

    /// Gives an event in `series` what earlier runs knew of it, and the label of its start.
    pub(super) fn recall(&self, event: &mut Event, series: &Loads) {
        event.since.clone_from(&series.times()[event.intervals.start]);
        let Some(open) = self.events.iter().find(|open| is_same(open, event)) else { return };
        if event.intervals.start == 0 {
            event.since.clone_from(&open.since);
        }
        // It was passed to the timeline as known.
        if event.is_stated && !open.is_stated {
            (event.is_stated, event.equivalent_weights) = (false, open.equivalent_weights);
            event.alternatives.clone_from(&open.alternatives);
        }
    }

    /// The events of a `timeline` of `series`: those that last, and those which lasted until the
    /// run before and end before its interval `first`, each with the label of its end.
    pub(super) fn review_events(
        &self,
        (timeline, series): (&Timeline, &Loads),
        first: usize,
    ) -> (Vec<Event>, Vec<(Event, Option<String>)>) {
        let mut events = timeline.events(&[]);
        events.iter_mut().for_each(|event| self.recall(event, series));
        let ended = |open: &Event| {
            let last = events
                .iter()
                .rfind(|event| is_same(open, event) && event.intervals.start < first)?;
            let end = last.intervals.end;
            (end <= first).then(|| (last.clone(), series.times()[end - 1].clone()))
        };
        let ended = self.events.iter().filter_map(ended).collect();
        events.retain(|event| event.intervals.end == series.intervals());
        (events, ended)
    }
}

fn is_same(a: &Event, b: &Event) -> bool {
    a.kind == b.kind
        && (a.kind == EventKind::Unexplained || (&a.name, a.weights) == (&b.name, b.weights))
}
