//! Finds where loads move to another level, and stay there.
//!
//! Real traffic has bursts that are larger than most reroutings, but they seldom hold for hours.

use std::ops::Range;

use rayon::prelude::*;

use super::profile::LoadProfile;

/// The intervals that are compared on each side for one load and for all links, and the fewest that
/// will do at an end of the series.
const SIDE: usize = 24;
pub(super) const LONG_SIDE: usize = 72;
const SHORTEST_SIDE: usize = 8;
/// So many of them may be bursts, and reach into the levels of the other side; of a long side, one in so many.
const STRAYS: usize = 2;
const LONG_STRAYS: usize = 6;
/// The links shift if the gaps of those that rose and of those that fell are so many usual steps together.
const LEAST_SHIFT: f64 = 4.0;
/// A load is looked into where it moves by this many of its usual steps.
const ABRUPT: f64 = 2.5;
/// The gap between the two sides must be this many.
const LEAST_GAP: f64 = 1.0;

/// The first interval of the new level, where `row` shifts furthest in the `direction` ±1 within `intervals`.
pub(super) fn largest(
    profile: &LoadProfile,
    row: usize,
    direction: f64,
    intervals: Range<usize>,
) -> Option<usize> {
    let within = intervals.start.max(SHORTEST_SIDE)
        ..intervals.end.min(profile.intervals().saturating_sub(SHORTEST_SIDE));
    let gaps = within.filter_map(|k| Some((k, direction * gap(profile, k, row, SIDE)?)));
    let (k, _) = gaps.filter(|gap| gap.1 > LEAST_GAP).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let [before, now, after] = [k - 1, k, k + 1].map(|k| profile.get(k, row));
    Some(if (now? - before?).abs() > (after? - now?).abs() { k } else { k + 1 })
}

/// The intervals around which some of the first rows, the `links`, shift for hours, the clearest first.
pub(super) fn of_links(profile: &LoadProfile, links: usize) -> Vec<usize> {
    let size = |k: usize| {
        let mut squares = [0.0; 2];
        for gap in (0..links).filter_map(|row| gap(profile, k, row, LONG_SIDE)) {
            squares[usize::from(gap > 0.0)] += gap * gap;
        }
        Some((k, squares[0].sqrt() + squares[1].sqrt())).filter(|shift| shift.1 > LEAST_SHIFT)
    };
    let within = SIDE..profile.intervals().saturating_sub(SIDE);
    let mut shifts: Vec<_> = within.into_par_iter().filter_map(size).collect();
    shifts.sort_by(|a, b| b.1.total_cmp(&a.1));
    shifts.into_iter().map(|shift| shift.0).collect()
}

/// By how many usual steps the loads of `row` after `interval` lie above all those before it, or
/// below them if negative. `None` where they overlap.
pub(super) fn gap(profile: &LoadProfile, interval: usize, row: usize, reach: usize) -> Option<f64> {
    let step =
        (profile.get(interval + 1, row)? - profile.get(interval - 1, row)?) / profile.steps[row];
    let sign = (step.abs() > ABRUPT).then(|| step.signum())?;
    let side = |intervals: Range<usize>, sign: f64| {
        let mut loads: Vec<_> =
            intervals.filter_map(|k| Some(sign * profile.get(k, row)?)).collect();
        let strays = if reach > SIDE { STRAYS.max(loads.len() / LONG_STRAYS) } else { STRAYS };
        (loads.len() >= SHORTEST_SIDE)
            .then(|| *loads.select_nth_unstable_by(strays, f64::total_cmp).1)
    };
    let before = -side(interval.saturating_sub(reach)..interval, -sign)?;
    let after = side(interval + 1..profile.intervals().min(interval + 1 + reach), sign)?;
    let gap = ((after - before) / profile.steps[row]).min(step.abs());
    (gap > 0.0).then_some(sign * gap)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{Audit, Loads, Noise};
    use crate::network::{Link, Network, Topology};

    #[test]
    fn a_shift_is_told_from_a_larger_burst() {
        let mut topology = Topology::new();
        let nodes = ["a", "b", "c"].map(|name| topology.add_node(name).unwrap());
        for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 1), (2, 0), (0, 2)] {
            topology.add_link(Link::new(nodes[from], nodes[to])).unwrap();
        }
        let network = Network::from_topology(&topology).unwrap();
        let mut loads = Loads::new(network.layout().rows());
        for k in 0..120 {
            loads.add_interval(None);
            // So few links are read that no balance sets one aside.
            let own = if (30..34).contains(&k) {
                900.0
            } else if k >= 70 {
                200.0
            } else {
                100.0
            };
            for (row, load) in [(0, own + (k as f64).sin()), (2, 300.0), (4, 300.0)] {
                loads.set(k, row, Some(load)).unwrap();
            }
        }
        let audit = Audit::new(&network, &loads, Noise::Auto, &[]).unwrap();
        let profile = LoadProfile::new(&audit, 120, loads.rows(), 0.0);
        assert_eq!(largest(&profile, 0, 1.0, 0..120), Some(70));
        assert!(of_links(&profile, 6).iter().all(|k| (69..=70).contains(k)));
        assert!(!of_links(&profile, 6).is_empty());
        assert_eq!(largest(&profile, 0, 1.0, 0..60), None);
        assert_eq!(largest(&profile, 0, -1.0, 0..120), None);
    }
}
