//! Dates a misfit whose start made no visible step, and looks there for the weight that mends it.
//!
//! The misses of a best fit are a combination of the loads that is zero for any demands on the
//! right routes. Followed through time, it is far more precise than any one load.

use super::misfit::{LONGEST, UNEVEN, allowance};
use super::mixing::Mixes;
use super::search::Search;
use super::shifts;
use super::step_model::{Rerouting, Step};
use super::steps::StepCovariance;
use super::weight_trial::{BARELY_MOVED, Trial, WeightChange};
use super::weights::{WINDOW, hold};
use crate::Error;
use crate::estimate::load_fit::Misfit;
use crate::measure::median;
use crate::network::Schedule;

/// A misfit begins or ends where it changes by so many times its median step, and is this many
/// times as large on one side as on the other.
const SIGNIFICANT: f64 = 3.0;
const CONTRAST: f64 = 4.0;
/// Each side has at least so many intervals, and at most so many are looked at.
const SIDE: [usize; 2] = [3, 48];
/// Where it has no clear start, the shifts of so many of its loads are tried.
const SHIFTED_LOADS: usize = 3;

/// The combination of the `missed` loads in each of `intervals` that has them all.
fn follow(
    search: &Search,
    missed: &[Misfit],
    intervals: impl Iterator<Item = usize>,
) -> (Vec<usize>, Vec<f64>) {
    let misfit = |k: usize| {
        let term = |missed: &Misfit| {
            let size = missed.load.max(missed.modeled);
            Some(
                (missed.load - missed.modeled) * search.profile.get(k, missed.row)? / (size * size),
            )
        };
        Some((k, missed.iter().map(term).sum::<Option<f64>>()?))
    };
    intervals.filter_map(misfit).unzip()
}

fn wander_of(series: &[f64]) -> Option<f64> {
    median(series.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect())
}

/// The sum of the first none, one, two and so on.
fn running_sums(series: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0];
    series.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value));
    sums
}

/// The first interval on the far side of where the `missed` loads clearly begin or cease to be
/// missed, among those around `interval` that have its routing and no break between them.
pub(super) fn date(
    search: &Search,
    (schedule, mixes, breaks): (&Schedule, &Mixes, &[usize]),
    interval: usize,
    missed: &[Misfit],
) -> Option<usize> {
    let key = |k: usize| {
        (breaks.partition_point(|&at| at < k), schedule.routing_of(schedule.state_at(k)))
    };
    let is_alike = |k: &usize| {
        key(*k) == key(interval) && !mixes.contains_key(k) && breaks.binary_search(k).is_err()
    };
    let (intervals, series) = follow(search, missed, (0..schedule.intervals()).filter(is_alike));
    let (wander, sums) = (wander_of(&series)?, running_sums(&series));
    let quiet_wander = |at: usize, is_before: bool| {
        let side = if is_before {
            &series[at.saturating_sub(SIDE[1])..at]
        } else {
            &series[at..series.len().min(at + SIDE[1])]
        };
        wander_of(side).filter(|_| side.len() >= 4 * SIDE[0]).unwrap_or(f64::INFINITY)
    };
    let contrast = |at: usize| {
        let (from, to) = (at.saturating_sub(SIDE[1]), series.len().min(at + SIDE[1]));
        let [earlier, later] =
            [(from, at), (at, to)].map(|(a, b)| (sums[b] - sums[a]) / (b - a) as f64);
        let is_clear = (later - earlier).abs()
            > SIGNIFICANT * wander.min(quiet_wander(at, later > earlier))
            && earlier.abs().max(later.abs()) > CONTRAST * earlier.abs().min(later.abs());
        // The misfit varies with the traffic, so where it is there at all counts more than its size.
        let quiet = if later > earlier { from..at } else { at..to };
        let floor = median(series[quiet].iter().map(|value| value.abs()).collect()).unwrap_or(0.0);
        let level =
            (0.25 * earlier.max(later)).min(CONTRAST * floor).max(0.02 * earlier.max(later));
        let is_astray =
            |place: &usize| (series[*place] > level) != ((*place >= at) == (later > earlier));
        is_clear.then(|| (at, (from..to).filter(is_astray).count(), (later - earlier).abs()))
    };
    let places = SIDE[0]..(series.len() + 1).saturating_sub(SIDE[0]);
    let best =
        places.filter_map(contrast).min_by(|a, b| a.1.cmp(&b.1).then(b.2.total_cmp(&a.2)))?;
    (best.1 <= SIDE[1] / 6).then(|| intervals[best.0])
}

/// The intervals near `interval` at which the misfit rises most, abruptly and for good, and at which
/// the loads that are missed most shift away from what demands can give.
///
/// Loads that only negative demands would give have a misfit that was below zero before, not at it,
/// and that goes on moving with the traffic.
pub(super) fn rises(
    search: &Search,
    (schedule, mixes): (&Schedule, &Mixes),
    interval: usize,
    missed: &[Misfit],
) -> Vec<usize> {
    let routing = |k: usize| schedule.routing_of(schedule.state_at(k));
    let is_alike = |k: &usize| routing(*k) == routing(interval) && !mixes.contains_key(k);
    let (intervals, series) = follow(search, missed, (0..schedule.intervals()).filter(is_alike));
    let (Some(wander), sums) = (wander_of(&series), running_sums(&series)) else {
        return Vec::new();
    };
    let rise = |at: usize, reach: usize| {
        let (from, to) = (at.saturating_sub(reach), series.len().min(at + reach));
        (sums[to] - sums[at]) / (to - at) as f64 - (sums[at] - sums[from]) / (at - from) as f64
    };
    let lasting = |at: usize| {
        let rises = [2, SIDE[1] / 4, SIDE[1], LONGEST].map(|reach| rise(at, reach));
        (at, rises.into_iter().fold(f64::INFINITY, f64::min))
    };
    let places = SIDE[0]..(series.len() + 1).saturating_sub(SIDE[0]);
    let near = places.filter(|&at| intervals[at].abs_diff(interval) <= LONGEST);
    let rough = near.map(lasting).max_by(|a, b| a.1.total_cmp(&b.1));
    let steepest = rough.filter(|at| at.1 > SIGNIFICANT * wander).and_then(|(rough, _)| {
        let around = rough.saturating_sub(SIDE[0]).max(1)..series.len().min(rough + SIDE[0] + 1);
        around.max_by(|&a, &b| rise(a, 1).total_cmp(&rise(b, 1))).map(|at| intervals[at])
    });
    let mut starts = Vec::from_iter(steepest);
    for Misfit { row, load, modeled } in missed.iter().take(SHIFTED_LOADS) {
        let near = interval.saturating_sub(LONGEST)..interval + LONGEST;
        let shift = shifts::largest(&search.profile, *row, (load - modeled).signum(), near);
        starts.extend(shift.filter(|k| is_alike(k) && !starts.contains(k)));
    }
    starts
}

/// Enters in `schedule` the weight under which the loads fit from `start` on, if there is one.
/// They may begin to miss only later, in the stretch from `witness`.
pub(super) fn mend(
    search: &Search,
    schedule: &mut Schedule,
    start: usize,
    witness: Option<usize>,
) -> Result<Option<WeightChange>, Error> {
    let (all, state) = (schedule.intervals(), schedule.state_at(start));
    let is_alike = |k: &usize| schedule.state_at(*k) == state;
    let later: Vec<_> = (start + 1..all.min(start + SIDE[1])).take_while(is_alike).collect();
    // The interval before the start may be partly changed, and the start itself partly not.
    let earlier = (start.saturating_sub(WINDOW + 1)..start.saturating_sub(1))
        .rev()
        .take_while(is_alike)
        .count();
    if earlier == 0 || later.is_empty() {
        return Ok(None);
    }
    let network = schedule.network_of(state);
    let windows = [start - 1 - earlier..start - 1, start + 1..start + 1 + later.len().min(WINDOW)];
    let is_unusual = Step::unusual_from(schedule, start);
    let model = &mut StepCovariance::new(search, network);
    let Some(step) = Step::new(search, (network, model), windows, is_unusual) else {
        return Ok(None);
    };
    let misfit = |intervals: &[usize]| {
        let (mean, allowed) = (
            search.profile.mean(intervals.iter().copied()),
            allowance(search, intervals).max(UNEVEN),
        );
        Ok::<_, Error>((search.worst_miss(network, &mean)? > allowed).then_some((mean, allowed)))
    };
    let stretch = |witness: usize| {
        let held = (start + 1..all.min(start.max(witness) + LONGEST)).take_while(is_alike);
        held.filter(|&k| k >= witness).collect::<Vec<_>>()
    };
    let witnessed = witness.map(stretch).unwrap_or_default();
    let windows = std::iter::once(&later[..]).chain(witnessed.chunks(SIDE[1]));
    let evidence = windows.filter_map(|window| misfit(window).transpose()).next().transpose()?;
    let Some((ref after, allowed)) = evidence else { return Ok(None) };
    let rerouting = &Rerouting::new(search, &step, network)?;
    let trial = Trial { search, schedule, rerouting, after, least_move: BARELY_MOVED };
    let Some((changes, change)) = trial.mend(schedule.state(state), allowed)? else {
        return Ok(None);
    };
    hold(schedule, &changes, change.link, start..all)?;
    Ok(Some(WeightChange { interval: start, ..change }))
}
