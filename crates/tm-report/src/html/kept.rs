//! The matrices on which failures are tried.

/// About so many demands are kept, over all intervals.
const KEPT_DEMANDS: usize = 1 << 23;

struct Kept {
    interval: usize,
    total: f64,
    demands: Vec<f64>,
}

/// Every interval if there is room. If not, half of the room goes to the busiest of each stretch
/// of time, and half to the busiest of the others.
pub(super) struct KeptMatrices {
    intervals: usize,
    by_stretch: Vec<Option<Kept>>,
    /// Busiest first.
    others: Vec<Kept>,
    room_for_others: usize,
}

impl KeptMatrices {
    pub(super) fn new(intervals: usize, demands: usize) -> Self {
        let room = (KEPT_DEMANDS / demands).max(1);
        let stretches = if intervals <= room { intervals } else { room.div_ceil(2) };
        let by_stretch = (0..stretches).map(|_| None).collect();
        Self { intervals, by_stretch, others: Vec::new(), room_for_others: room - stretches }
    }

    pub(super) fn add(&mut self, interval: usize, total: f64, demands: Vec<f64>) {
        let stretch = interval * self.by_stretch.len() / self.intervals;
        let mut new = Kept { interval, total, demands };
        match &mut self.by_stretch[stretch] {
            Some(old) => {
                if total > old.total {
                    std::mem::swap(old, &mut new);
                }
                self.others
                    .insert(self.others.partition_point(|kept| kept.total >= new.total), new);
                self.others.truncate(self.room_for_others);
            }
            empty => *empty = Some(new),
        }
    }

    pub(super) fn is_sampled(&self) -> bool {
        self.by_stretch.len() < self.intervals
    }

    /// The intervals in order, and their demands.
    pub(super) fn into_series(self) -> (Vec<usize>, Vec<Vec<f64>>) {
        let mut all: Vec<_> = self.by_stretch.into_iter().flatten().chain(self.others).collect();
        all.sort_by_key(|kept| kept.interval);
        all.into_iter().map(|kept| (kept.interval, kept.demands)).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_keeps_its_peak_and_something_of_every_stretch() {
        let mut kept = KeptMatrices::new(8, KEPT_DEMANDS / 4);
        for (interval, total) in [7.0, 9.0, 1.0, 8.0, 2.0, 1.0, 3.0, 2.0].into_iter().enumerate() {
            kept.add(interval, total, vec![total]);
        }
        assert!(kept.is_sampled());
        assert_eq!(
            kept.into_series(),
            (vec![0, 1, 3, 6], [7.0, 9.0, 8.0, 3.0].map(|x| vec![x]).into())
        );
    }
}
