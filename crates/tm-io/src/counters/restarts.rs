//! When a device or an interface says that its counters began again.

use tm_net::counters::SECOND;

/// Seconds after which `sysUpTime`, 2³² hundredths, begins again by itself: 497 days.
const UPTIME_WRAP: f64 = 42_949_672.96;

/// The units of an uptime to a second, in the forms that are exported.
const UNITS: [f64; 5] = [100.0, 1.0, 1e3, 1e6, 1e9];

/// An uptime, or a number that stands for the time of the last discontinuity, poll by poll.
#[derive(Default)]
pub(super) struct Track {
    pub(super) is_uptime: bool,
    pub(super) polls: Vec<(i64, f64)>,
}

impl Track {
    /// A time within each stretch between two polls in which there was a restart.
    pub(super) fn restarts(mut self) -> Vec<i64> {
        self.polls.sort_by_key(|&(time, _)| time);
        self.polls.dedup_by_key(|&mut (time, _)| time);
        if self.is_uptime {
            // A query repeats the last sample.
            self.polls.dedup_by_key(|&mut (_, uptime)| uptime);
        }
        let unit = self.unit();
        let restart = |pair: &[(i64, f64)]| {
            let [(start, before), (end, after)] = [pair[0], pair[1]];
            let middle = start.midpoint(end).max(start + 1);
            if !self.is_uptime {
                return (before != after).then_some(middle);
            }
            let elapsed = end.abs_diff(start) as f64 / SECOND as f64;
            let wraps = |unit: &f64| {
                ((before - after) / unit + elapsed - UPTIME_WRAP).abs() < 0.5 * elapsed + 5.0
            };
            // An uptime that rose may still be too short to reach back to the poll before.
            let young = unit.is_some_and(|unit| after / unit < 0.9 * elapsed - 5.0);
            let booted = unit.map(|unit| end.saturating_sub((after / unit * SECOND as f64) as i64));
            ((after < before || young) && !UNITS.iter().any(wraps))
                .then(|| booted.filter(|&time| time > start).unwrap_or(middle))
        };
        self.polls.windows(2).filter_map(restart).collect()
    }

    /// The unit in which most steps of an uptime keep pace with the clock.
    fn unit(&self) -> Option<f64> {
        let paces = self.polls.windows(2).map(|pair| {
            (pair[1].1 - pair[0].1) * SECOND as f64 / pair[1].0.abs_diff(pair[0].0) as f64
        });
        let keep =
            |unit: &f64| paces.clone().filter(|pace| (0.7..1.4).contains(&(pace / unit))).count();
        UNITS.into_iter().find(|unit| 2 * keep(unit) >= self.polls.len().max(2) - 1)
    }
}
