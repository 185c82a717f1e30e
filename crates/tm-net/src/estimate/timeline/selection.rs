//! A timeline of some of its intervals, with what the others showed.

use std::collections::BTreeMap;

use super::misfit::Misfits;
use super::{Event, Timeline};
use crate::network::Changes;

impl Timeline<'_> {
    /// Keeps `intervals`, which are in rising order, and numbers them from 0. Each event that touches
    /// one of them is kept, once it was shown to `edit`.
    pub(crate) fn select(&mut self, intervals: &[usize], edit: impl Fn(&mut Event)) {
        let Self {
            schedule,
            audit,
            mixed,
            misfits: Misfits { unexplained, gains, suspects, missed },
            changes,
            events,
            transit: _,
            roles: _,
            bypassed: _,
            passes: _,
        } = self;
        let place = |interval: usize| intervals.partition_point(|&own| own < interval);
        schedule.select(intervals);
        audit.select(intervals);
        renumber(mixed, intervals);
        renumber(unexplained, intervals);
        renumber(gains, intervals);
        // Only the making of a timeline reads these.
        (*suspects, *missed) = Default::default();
        let mut kept = Changes::new();
        let placed = changes.iter().map(|(interval, change)| (place(interval), change));
        placed.filter(|&(k, _)| k < intervals.len()).for_each(|(k, change)| kept.add(k, change));
        *changes = kept;
        events.retain_mut(|event| {
            edit(event);
            event.intervals = place(event.intervals.start)..place(event.intervals.end);
            !event.intervals.is_empty()
        });
    }
}

fn renumber<T>(by_interval: &mut BTreeMap<usize, T>, intervals: &[usize]) {
    let kept = |(interval, value)| Some((intervals.binary_search(&interval).ok()?, value));
    *by_interval = std::mem::take(by_interval).into_iter().filter_map(kept).collect();
}
