//! New loads sorted in among those that a state holds, so that no interval counts twice.

use std::collections::HashMap;

use super::state::RollingState;
use crate::Error;
use crate::measure::Loads;

/// Where the intervals of a run went.
pub(super) struct Merged {
    /// The place of each among the state's loads, in rising order.
    pub(super) places: Vec<usize>,
    /// How many had not been counted before.
    pub(super) new: usize,
    /// How many at the start of the state's loads are there only to be estimated.
    pub(super) forgotten: usize,
    /// Whether the state has a load that it had not before.
    pub(super) has_news: bool,
}

impl RollingState {
    /// Adds `loads`. An interval that is there already takes their values, and keeps its own in their gaps.
    pub(super) fn merge(
        &mut self,
        loads: &Loads,
        instants: Option<&[i64]>,
    ) -> Result<Merged, Error> {
        let (held, old_places) = (self.loads.intervals(), self.find(loads, instants)?);
        let instant = |k: usize| instants.map(|instants| instants[k]);
        let is_forgotten = |k: usize| instant(k).is_some() && instant(k) <= self.forgotten;
        let forgotten = (0..loads.intervals()).filter(|&k| is_forgotten(k)).count();
        let (mut places, mut has_news) = (Vec::new(), false);
        for (k, old) in old_places.into_iter().enumerate() {
            let place = old.unwrap_or_else(|| {
                self.instants.push(instant(k));
                self.loads.add_interval(loads.times()[k].clone())
            });
            for (row, load) in loads.interval(k).enumerate().filter(|(_, load)| load.is_some()) {
                has_news |= k >= forgotten && self.loads.get(place, row) != load;
                self.loads.set(place, row, load)?;
            }
            places.push(place);
        }
        if instants.is_some() && !self.instants.is_sorted() {
            let mut order: Vec<_> = (0..self.instants.len()).collect();
            order.sort_by_key(|&k| self.instants[k]);
            let mut rank = vec![0; order.len()];
            order.iter().enumerate().for_each(|(new, &old)| rank[old] = new);
            self.loads = self.loads.select(order.iter().copied());
            self.instants.sort_unstable();
            places.iter_mut().for_each(|place| *place = rank[*place]);
            // What came before all loads still does.
            for kept in self.changes.iter_mut().filter(|kept| kept.interval > 0) {
                kept.interval = rank[kept.interval.min(held.saturating_sub(1))];
            }
        }
        if let Some(k) = (1..places.len()).find(|&k| places[k] <= places[k - 1]) {
            return Err(Error::Invalid(format!(
                "a state needs the intervals in order of time, and {} does not follow {}",
                loads.interval_name(k),
                loads.interval_name(k - 1)
            )));
        }
        Ok(Merged { places, new: self.loads.intervals() - held - forgotten, forgotten, has_news })
    }

    /// For each interval of `loads`, the one of the state that it repeats: by its time, or else by its
    /// label, or with none by its loads.
    fn find(&self, loads: &Loads, instants: Option<&[i64]>) -> Result<Vec<Option<usize>>, Error> {
        let (held, given) = (0..self.loads.intervals(), 0..loads.intervals());
        if self.instants.iter().any(|own| own.is_some() != instants.is_some()) {
            let (state, loads) = if instants.is_some() { ("no ", "") } else { ("", " not") };
            return Err(Error::Mismatch(format!(
                "the state's intervals have {state}times and these do{loads}; label them alike, or start another state"
            )));
        } else if let Some(instants) = instants {
            return Ok(instants
                .iter()
                .map(|&time| self.instants.binary_search(&Some(time)).ok())
                .collect());
        }
        let labels: HashMap<_, _> = self.loads.times().iter().zip(held.clone()).collect();
        let find = |k: usize| match &loads.times()[k] {
            None => held.clone().rfind(|&old| self.loads.interval(old).eq(loads.interval(k))),
            label => labels.get(label).copied(),
        };
        Ok(given.map(find).collect())
    }
}
