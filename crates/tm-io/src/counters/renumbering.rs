//! Interfaces that are known only by their `ifIndex`, which a device may deal out anew.
//!
//! Where a count breaks off under one index and goes on under another, it is followed there. An
//! interface keeps the index that it had first.

use std::collections::{BTreeMap, HashMap};

use super::series::{Poll, Series};
use crate::error::listed;
use crate::options::Direction;
use crate::time;

/// A stretch of one series in which the count rises steadily.
struct Stretch {
    series: usize,
    polls: Vec<Poll>,
}

/// Mends the series of each device, and returns warnings.
pub(super) fn follow(all: &mut [Series]) -> Vec<String> {
    let mut devices: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    let mut restarted = Vec::new();
    for (number, series) in all.iter().enumerate() {
        let port = &series.identity.port;
        if port.interface.as_ref().is_some_and(|name| name.parse::<u32>().is_ok())
            && series.is_counts()
        {
            let device = port.device().unwrap_or_default().to_owned();
            if !series.restarts.is_empty() && !restarted.contains(&device) {
                restarted.push(device.clone());
            }
            let source = (
                series.direction == Direction::In,
                series.metric.clone(),
                series.identity.labels.clone(),
            );
            devices.entry((device, source)).or_default().push(number);
        }
    }
    let moves: Vec<_> = devices.values().flat_map(|group| follow_on_device(all, group)).collect();
    let mut warnings = Vec::new();
    if !moves.is_empty() {
        warnings.push(format!(
            "interface indexes swap or move. Each count was followed to its new index, with a gap \
             there, and keeps its first name (ifName would not move): {}",
            listed(moves)
        ));
    }
    if !restarted.is_empty() {
        warnings.push(format!(
            "a restart may have renumbered the interfaces of {}, which have only indexes; export ifName too",
            listed(restarted)
        ));
    }
    warnings
}

fn follow_on_device(all: &mut [Series], group: &[usize]) -> Vec<String> {
    if group.iter().all(|&k| cuts(&all[k].polls).is_empty()) {
        return Vec::new();
    }
    let mut stretches = Vec::new();
    for &series in group {
        let mut polls = all[series].polls.clone();
        for cut in cuts(&polls).into_iter().rev().chain([0]) {
            stretches.push(Stretch { series, polls: polls.split_off(cut) });
        }
    }
    stretches.retain(|stretch| !stretch.polls.is_empty());
    stretches.sort_by_key(|stretch| stretch.polls[0].time);

    // The stretch that each one goes on from, under another index.
    let mut ends: Vec<usize> = (0..stretches.len()).collect();
    let last = |k: usize| stretches[k].polls[stretches[k].polls.len() - 1].time;
    ends.sort_by_key(|&k| last(k));
    let mut continued = vec![false; stretches.len()];
    let mut before = Vec::new();
    for next in &stretches {
        let earlier = &ends[..ends.partition_point(|&k| last(k) < next.polls[0].time)];
        let near = earlier.iter().rev().take(2 * group.len()).filter(|&&k| !continued[k]);
        let fits = near.filter_map(|&k| Some((misfit(&stretches[k].polls, next.polls[0])?, k)));
        let best = fits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, k)| k);
        best.into_iter().for_each(|k| continued[k] = true);
        before.push(best);
    }
    if !before
        .iter()
        .zip(&stretches)
        .any(|(k, next)| k.is_some_and(|k| stretches[k].series != next.series))
    {
        return Vec::new();
    }

    let (mut owners, mut latest, mut moves) =
        (Vec::<Option<usize>>::new(), HashMap::new(), Vec::new());
    group.iter().for_each(|&series| all[series].polls.clear());
    for (k, stretch) in stretches.iter().enumerate() {
        let start = stretch.polls[0].time;
        let owner = match (before[k], latest.insert(stretch.series, k)) {
            (Some(earlier), _) => owners[earlier],
            // Another interface has taken the index of one that moved on.
            (None, Some(own))
                if continued[own]
                    && (k + 1..before.len()).chain(0..k).any(|j| {
                        before[j] == Some(own) && stretches[j].series != stretch.series
                    }) =>
            {
                None
            }
            (None, Some(own)) => owners[own],
            (None, None) => Some(stretch.series),
        };
        owners.push(owner);
        let (index, when) = (all[stretch.series].label(), time::label(start));
        match owner {
            Some(owner) if all[owner].polls.last().is_none_or(|last| last.time < start) => {
                if before[k].is_some_and(|earlier| stretches[earlier].series != stretch.series) {
                    moves.push(format!("{} is {index} from {when}", all[owner].label()));
                    all[owner].restarts.push(start);
                }
                all[owner].polls.extend(&stretch.polls);
            }
            _ => moves.push(format!("{index} is left out from {when}")),
        }
    }
    moves
}

/// The places at which the count falls, or rises by far more than in the steps on both sides.
fn cuts(polls: &[Poll]) -> Vec<usize> {
    let rise = |k: usize| polls.get(k)?.value.checked_sub(polls.get(k.checked_sub(1)?)?.value);
    let breaks = |&k: &usize| match (rise(k), rise(k - 1).max(rise(k + 1))) {
        (Some(own), beside) => beside.is_some_and(|beside| own / 20 > beside),
        (None, _) => true,
    };
    (1..polls.len()).filter(breaks).collect()
}

/// How far `next` is from where the count of `polls` was heading, as a share of the way; `None`
/// if it is not there, or if the count is so young that it could be by chance.
fn misfit(polls: &[Poll], next: Poll) -> Option<f64> {
    let &[.., before, last] = polls else { return None };
    let steps = next.time.abs_diff(last.time) as f64 / last.time.abs_diff(before.time) as f64;
    let (expected, found) =
        ((last.value - before.value) as f64 * steps, next.value.checked_sub(last.value)? as f64);
    let grown = last.value >> 32 > 0 && last.value as f64 > 20.0 * expected;
    (grown && steps <= 4.0 && found <= 3.0 * expected)
        .then(|| (found - expected).abs() / expected.max(1.0))
}
