//! The latest counts of a series, which wait to be added to it together.
//!
//! A file in order of time adds to each series in turn. With thousands, the end of each one's list
//! is on a page of its own and misses every cache, while their inboxes lie side by side.

use super::series::{Poll, Series};
use super::value::Value;

const ROOM: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Inbox {
    /// The time after which a count may wait here; `None` if the series has to see each value.
    open_after: Option<i64>,
    count: usize,
    polls: [Poll; ROOM],
}

impl Inbox {
    /// Takes a plain count that is in order, if there is room.
    pub(super) fn takes(&mut self, time: i64, value: Value) -> bool {
        let Value::Whole(whole) = value else { return false };
        let Ok(value) = u64::try_from(whole) else { return false };
        let fits = self.count < ROOM && self.open_after.is_some_and(|latest| time > latest);
        if fits {
            self.polls[self.count] = Poll { time, value };
            (self.count, self.open_after) = (self.count + 1, Some(time));
        }
        fits
    }

    /// Hands its counts to `series`, and takes no more until it is [opened](Self::open).
    pub(super) fn empty_into(&mut self, series: &mut Series) {
        series.add_counts(&self.polls[..self.count]);
        (self.count, self.open_after) = (0, None);
    }

    pub(super) fn open(&mut self, series: &Series) {
        self.open_after = series.exact.then_some(series.latest);
    }
}
