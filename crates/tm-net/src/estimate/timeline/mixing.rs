//! Finds the intervals that mix two routings: a change fell within them, or the polls were late.
//!
//! Such an interval keeps the loads that are the same under both, and does without the others.

use std::collections::BTreeMap;

use super::search::Search;
use crate::Error;
use crate::measure::median;
use crate::network::{Change, Changes, Schedule};

/// So many intervals show each routing by itself, and so many how its loads wander, within that
/// reach of a change.
const REFERENCE: usize = 2;
const SAMPLE: usize = 16;
const REACH: usize = 24;
/// A routing counts as in effect from this share of an interval. Polls that are late leave less.
pub(super) const IN_EFFECT: f64 = 0.12;
/// A share counts from so many times its median step between intervals that mix nothing.
const SIGNIFICANT: f64 = 6.0;
/// With real counters, both sides of a change are taken to be mixed if each routing lasts so long.
const LEAST_RUN: usize = 3;

/// Another state of the network that an interval holds some of.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mix {
    pub(super) state: usize,
    /// Its share of the interval; 0 if it is too small to tell.
    pub(super) share: f64,
}

/// By interval.
pub(super) type Mixes = BTreeMap<usize, Vec<Mix>>;

/// The mixes at each change of `schedule`. If `polls_may_be_late`, they need no evidence.
pub(super) fn find(search: &Search, schedule: &Schedule, polls_may_be_late: bool) -> Mixes {
    let (all, profile, mut mixes) = (schedule.intervals(), &search.profile, Mixes::new());
    let Some(circuits) = schedule.circuits() else { return mixes };
    let routing = |k: usize| schedule.routing_of(schedule.state_at(k));
    let mut rerouted = BTreeMap::new();
    for change in 0..all {
        let states =
            [change.checked_sub(1).map_or(0, |k| schedule.state_at(k)), schedule.state_at(change)];
        let routings = states.map(|state| schedule.routing_of(state));
        if routings[0] == routings[1] {
            continue;
        }
        let rows = rerouted.entry(routings).or_insert_with(|| schedule.rerouted_rows(states));
        let is_down = |side: usize, link| schedule.state(states[side]).is_down(circuits, link);
        let switched: Vec<_> =
            (0..circuits.of_link.len()).filter(|&l| is_down(0, l) != is_down(1, l)).collect();
        // The intervals nearest to the change that have each routing, and are not beside it.
        let near = [0, 1].map(|side: usize| {
            let earlier: Vec<_> =
                (change.saturating_sub(REACH)..change.saturating_sub(1)).rev().collect();
            let later: Vec<_> = (change + 1..all.min(change + REACH)).collect();
            let near = if side == 0 { [earlier, later] } else { [later, earlier] }.concat();
            near.into_iter()
                .filter(|&k| routing(k) == routings[side])
                .take(SAMPLE)
                .collect::<Vec<_>>()
        });
        let references =
            [0, 1].map(|side| profile.mean(near[side].iter().copied().take(REFERENCE)));

        // The share of an interval on one `side` that is of the other.
        let share = |k: usize, side: usize| {
            let (own, other) = (&references[side], &references[1 - side]);
            // By the links that lose traffic, and by those that gain it.
            let seen = [-1.0, 1.0].into_iter().filter_map(|sign| {
                let along = |k: usize| {
                    let moved = rows
                        .iter()
                        .chain(&switched)
                        .filter_map(|&row| Some((row, other.get(row)? - own.get(row)?)));
                    let (share, precision) = profile.share_seen(
                        [own, &profile.mean([k])],
                        moved.filter(|row| sign * row.1 > 0.0),
                    );
                    (precision > 0.0).then_some(share)
                };
                let shares: Vec<_> = near[side].iter().filter_map(|&k| along(k)).collect();
                let wander =
                    median(shares.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect());
                Some((along(k)?, wander.unwrap_or(IN_EFFECT).max(1e-3)))
            });
            let seen = seen.reduce(combined);
            let is_read = |link: &&usize| search.loads.get(k, **link).is_some();
            let carried = |link: &usize| {
                search.loads.get(k, *link)
                    > Some(1e-3 * profile.means[*link].max(0.01 * profile.unit))
            };
            let down: Vec<_> =
                switched.iter().filter(|&&link| is_down(side, link)).filter(is_read).collect();
            if down.iter().any(|link| carried(link)) {
                return Some(seen.map_or(0.5, |(share, _)| share.clamp(0.01, 1.0)));
            }
            // Links that are silent all through an interval were down all through it.
            let is_clear = |&(share, wander): &(f64, f64)| {
                down.is_empty() && share > IN_EFFECT.max(SIGNIFICANT * wander)
            };
            seen.filter(is_clear).map(|(share, _)| share.min(1.0))
        };
        let lasts = |side: usize| {
            let run = if side == 0 {
                change.saturating_sub(LEAST_RUN)..change
            } else {
                change..all.min(change + LEAST_RUN)
            };
            run.len() == LEAST_RUN && run.into_iter().all(|k| routing(k) == routings[side])
        };
        let by_default = (polls_may_be_late && lasts(0) && lasts(1)).then_some(0.0);
        for (side, k) in [(0, change.checked_sub(1)), (1, Some(change))] {
            let Some((k, share)) = k.and_then(|k| Some((k, share(k, side).or(by_default)?))) else {
                continue;
            };
            let state = states[1 - side];
            mixes.entry(k).or_default().push(Mix { state, share });
            // The change was really at this interval's far end, so its neighbour there is touched.
            if by_default.is_some() && share > 1.0 - 2.0 * IN_EFFECT {
                mixes
                    .entry(if side == 0 { k - 1 } else { k + 1 })
                    .or_default()
                    .push(Mix { state, share: 0.0 });
            }
        }
    }
    mixes
}

/// Two readings of a share, each with its median step, as one. Rerouted traffic both leaves some
/// links and reaches others, and a burst does only one, so of two that disagree the lesser counts.
fn combined((a, step_a): (f64, f64), (b, step_b): (f64, f64)) -> (f64, f64) {
    let (weight, spread) =
        (step_b.powi(2) / (step_a.powi(2) + step_b.powi(2)), step_a.hypot(step_b));
    let agree = (a - b).abs() < SIGNIFICANT * spread;
    (if agree { weight * a + (1.0 - weight) * b } else { a.min(b) }, step_a * step_b / spread)
}

/// Adds the outages that `changes` begin and end within one interval.
pub(super) fn add_brief_outages(
    schedule: &mut Schedule,
    changes: &Changes,
    mixes: &mut Mixes,
) -> Result<(), Error> {
    for (interval, change) in changes.iter() {
        if interval > 0
            && interval < schedule.intervals()
            && matches!(change, Change::CircuitDown(_) | Change::NodeDown(_))
        {
            let own = schedule.state_at(interval);
            let state = schedule.state_after(own, &[change])?;
            if state != own {
                mixes.entry(interval).or_default().push(Mix { state, share: 0.5 });
            }
        }
    }
    Ok(())
}

/// How an interval that mixes routings is solved.
pub(super) struct MixedInterval {
    /// The state with the most demands, and among those with the largest share.
    pub(super) state: usize,
    /// That share, less what its reading may be off by.
    pub(super) least_share: f64,
    /// The rows that differ among the states, which it does without.
    pub(super) rows: Vec<usize>,
}

/// That for each interval of `mixes`. Collective.
pub(super) fn resolve(schedule: &Schedule, mixes: &Mixes) -> BTreeMap<usize, MixedInterval> {
    let mut known = BTreeMap::new();
    let of_interval = |(&interval, others): (&usize, &Vec<Mix>)| {
        let own = Mix {
            state: schedule.state_at(interval),
            share: 1.0 - others.iter().map(|mix| mix.share).sum::<f64>(),
        };
        let all = [&[own], &others[..]].concat();
        let states: Vec<_> = all.iter().map(|mix| mix.state).collect();
        let (unrouted, rows) = known.entry(states.clone()).or_insert_with(|| {
            let mut rows: Vec<_> = states[1..]
                .iter()
                .flat_map(|&other| schedule.rerouted_rows([states[0], other]))
                .collect();
            rows.sort_unstable();
            rows.dedup();
            let unrouted = |&state: &usize| {
                schedule.network_of(state).unrouted_pairs().map_or(0, |(count, _)| count)
            };
            (states.iter().map(unrouted).collect::<Vec<_>>(), rows)
        });
        // A share too small to tell brings no node back.
        let places = (0..all.len()).filter(|&place| place == 0 || all[place].share > 0.0);
        let best = places.min_by(|&a, &b| {
            unrouted[a].cmp(&unrouted[b]).then(all[b].share.total_cmp(&all[a].share))
        });
        let Mix { state, share } = all[best.unwrap_or(0)];
        (
            interval,
            MixedInterval {
                state,
                least_share: (share - IN_EFFECT).max(0.25 * share).max(0.0),
                rows: rows.clone(),
            },
        )
    };
    mixes.iter().map(of_interval).collect()
}

/// For each interval the last state that is in effect in it, which is what a list of changes states.
pub(super) fn latest_states(schedule: &Schedule, mixes: &Mixes) -> Vec<usize> {
    let latest = |k: usize| {
        let others = mixes.get(&k).into_iter().flatten();
        let is_earlier = |mix: &Mix| {
            k > 0 && mix.state == schedule.state_at(k - 1) && mix.state != schedule.state_at(k + 1)
        };
        let takes_over =
            |mix: &&Mix| mix.share >= if is_earlier(mix) { 1.0 - IN_EFFECT } else { IN_EFFECT };
        others.filter(takes_over).map(|mix| mix.state).next_back().unwrap_or(schedule.state_at(k))
    };
    (0..schedule.intervals()).map(latest).collect()
}
