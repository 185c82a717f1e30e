//! Explains steps in the loads by changed weights.

use std::collections::BTreeMap;
use std::ops::Range;

use tm_core::vector;

use super::outages::Outage;
use super::search::Search;
use super::shift_trial;
use super::step_model::{Rerouting, Step};
use super::steps::{Jump, Jumps, StepCovariance};
use super::weight_trial::{LEAST_GAIN, MARGIN, MOVED, Trial, WeightChange};
use crate::Error;
use crate::estimate::load_fit::Misfit;
use crate::measure::Audit;
use crate::network::{Change, Schedule};

/// So many intervals on each side of a step are compared.
pub(super) const WINDOW: usize = 3;
/// The steps that are looked into: the largest, so many and one more for each so many intervals.
const MOST_STEPS: [usize; 2] = [10, 80];
/// The same for the shifts.
const MOST_SHIFTS: [usize; 2] = [4, 240];
/// A shift is looked into if some load moves by so many of its usual steps at once.
const ABRUPT: f64 = 5.0;
/// A state of fewer intervals does not show how the loads usually move under it.
const BRIEF: usize = 48;
/// A step that nothing explains is a change of routing if three demands leave so many times the
/// usual χ², and this share of it.
const UNEXPLAINED: [f64; 2] = [25.0, 0.5];

/// What the steps of a series came to.
#[derive(Default)]
pub(super) struct Explanations {
    pub(super) weights: Vec<WeightChange>,
    /// The intervals at which the loads jump and the routing is not known to.
    pub(super) breaks: Vec<usize>,
    /// The stretches after a step that only a change of routing can be, and none that was tried,
    /// with the loads that jumped.
    pub(super) rerouted: Vec<(Range<usize>, Vec<Misfit>)>,
}

/// Changes the weights in `schedule` that explain the `jumps`, if it `may_change`. An outage that a weight explains
/// better is taken out of `outages`.
pub(super) fn find(
    search: &Search,
    schedule: &mut Schedule,
    (jumps, first_model): (&Jumps, Option<StepCovariance>),
    outages: &mut Vec<Outage>,
    may_change: bool,
) -> Result<Explanations, Error> {
    let all = schedule.intervals();
    let mut found = Explanations::default();
    let mut open: Option<(usize, Step)> = None;
    let mut models: BTreeMap<_, _> = first_model.into_iter().map(|model| (0, model)).collect();
    let mut steps = chosen_steps(schedule, &jumps.steps);
    let shifts = add_shifts(schedule, &jumps.shifts, &mut steps);
    for (place, jump) in steps.iter().enumerate() {
        let middle = jump.interval;
        let state = |k: usize| schedule.state_at(k);
        let first = place.checked_sub(1).map_or(0, |before| steps[before].interval + 1);
        let last = steps.get(place + 1).map_or(all, |next| next.interval);
        let before = (first.max(middle.saturating_sub(WINDOW))..middle - 1).rev();
        let before =
            middle - 1 - before.take_while(|&k| state(k) == state(middle - 1)).count()..middle;
        let after = (middle + 2..last.min(middle + 1 + WINDOW))
            .take_while(|&k| state(k) == state(middle + 1));
        let after = middle + 1..middle + 2 + after.count();
        let states = [state(middle - 1), state(middle + 1)];
        // What a node that comes or goes does to the demands, no model tells.
        if search.is_stopped()
            || schedule.state(states[0]).down_nodes != schedule.state(states[1]).down_nodes
        {
            continue;
        }
        let is_change = |k: usize| k > 0 && state(k) != state(k - 1);
        let network = schedule.network_of(states[0]);
        let model = models
            .entry(schedule.routing_of(states[0]))
            .or_insert_with(|| StepCovariance::new(search, network));
        let Some(step) =
            Step::new(search, (network, model), [before.clone(), after.clone()], is_change)
        else {
            continue;
        };
        let whole = step.distance(&step.change);
        let is_abrupt =
            |(&row, change): (&usize, &f64)| change.abs() > ABRUPT * search.profile.steps[row];
        let is_shift = states[0] == states[1]
            && shifts.contains(&middle)
            && step.rows.iter().zip(&step.change).any(is_abrupt);
        let bursts = match states[0] == states[1] {
            _ if whole < (1.0 + LEAST_GAIN) * step.usual => vec![0.0; 3],
            true => step.after_bursts(search, network, 3),
            false => vec![f64::INFINITY; 3],
        };
        tracing::debug!(middle, size = jump.size, whole, usual = step.usual, ?bursts, "a step");
        let is_burst = bursts[0] < ((1.0 + MARGIN * LEAST_GAIN) * step.usual).max(MARGIN * whole);
        let fresh = |outage: &Outage| match outage.change {
            Change::CircuitDown(link)
                if (middle..=middle + 1).contains(&outage.intervals.start) =>
            {
                Some(Change::CircuitUp(link))
            }
            _ => None,
        };
        let revival: Vec<_> = outages.iter().filter_map(fresh).collect();
        let loads = search.profile.mean(after.clone());
        let mut chosen = Vec::new();
        if may_change && !is_burst {
            let rerouting = &Rerouting::new(search, &step, network)?;
            let trial = Trial { search, schedule, rerouting, after: &loads, least_move: MOVED };
            let is_brief =
                states[0] != 0 && (0..all).filter(|&k| state(k) == states[0]).count() < BRIEF;
            let evidence = (bursts[0], states[0] != states[1] || is_brief);
            chosen = trial.explain(schedule.state(states[1]), &revival, evidence)?;
        }
        // The hours after a step tell one weight from another better than the step does.
        if chosen.len() <= 1 && is_shift {
            let lasting =
                shift_trial::explain(search, (schedule, model), [before.clone(), after.clone()])?;
            chosen = lasting.map_or(chosen, |change| vec![change]);
        }
        if chosen.is_empty() && is_burst {
            continue;
        }
        if chosen.is_empty() && states[0] == states[1] {
            found.breaks.push(middle);
            // Traffic on other routes still balances at every node.
            let first = schedule.first();
            let usual = Audit::noise_of(first, &search.profile.mean(before.clone()))
                .unwrap_or(0.0)
                .max(search.profile.noise);
            let balances = |loads| {
                Audit::noise_of(first, loads).is_none_or(|level| level <= 3.0 * usual + 1e-4)
            };
            let undoes = |(_, earlier): &(usize, Step)| undoes(&step, earlier);
            if let Some((start, first)) = open.take_if(|open| undoes(open)) {
                found.rerouted.push((start..middle + 1, first.jumped(search)));
            } else if open.is_none()
                && balances(&loads)
                && bursts[2] > (UNEXPLAINED[0] * step.usual).max(UNEXPLAINED[1] * whole)
            {
                open = Some((middle, step));
            }
            continue;
        }

        let profile = &search.profile;
        let [before, now, after] =
            [before, middle..middle + 1, after].map(|window| profile.mean(window));
        let moved =
            (0..profile.rows()).filter_map(|row| Some((row, after.get(row)? - before.get(row)?)));
        let moved = moved.filter(|&(row, change)| change.abs() > MOVED * profile.steps[row]);
        let mut start =
            if profile.share_seen([&before, &now], moved).0 > 0.5 { middle } else { middle + 1 };
        if states[0] != states[1] {
            start = if schedule.state_at(middle) == states[1] { middle } else { middle + 1 };
        }
        for (changes, mut change) in chosen {
            let mut end = all;
            for outage in outages
                .extract_if(.., |outage| fresh(outage).is_some_and(|up| changes.contains(&up)))
                .collect::<Vec<_>>()
            {
                end = end.min(outage.intervals.end);
                schedule.edit(outage.intervals.clone(), fresh(&outage).as_slice())?;
            }
            change.interval = start;
            hold(schedule, &changes, change.link, start..end)?;
            found.weights.push(change);
        }
    }
    found.rerouted.extend(open.map(|(start, first)| (start..all, first.jumped(search))));
    Ok(found)
}

/// Makes `changes` to `link` in `intervals`, but only until its weight is known to change again.
pub(super) fn hold(
    schedule: &mut Schedule,
    changes: &[Change],
    link: usize,
    intervals: Range<usize>,
) -> Result<(), Error> {
    let circuits = schedule.require_circuits()?;
    let weight = |k: usize| schedule.state(schedule.state_at(k)).weight(circuits, link);
    let end = intervals.clone().skip(2).find(|&k| weight(k) != weight(k - 1));
    schedule.edit(intervals.start..end.unwrap_or(intervals.end), changes)
}

/// The largest steps, in order of time. One beside a known change is moved onto it.
fn chosen_steps(schedule: &Schedule, steps: &[Jump]) -> Vec<Jump> {
    let all = schedule.intervals();
    let mut steps = steps.to_vec();
    // The largest take turns with those that last best, since bursts are the largest in real traffic.
    steps.sort_by(|a, b| b.size.total_cmp(&a.size));
    let mut lasting = steps.clone();
    lasting.sort_by(|a, b| b.lasting.total_cmp(&a.lasting));
    let steps = lasting.into_iter().zip(steps).flat_map(<[Jump; 2]>::from);
    let (mut chosen, mut known, mut room) =
        (Vec::<Jump>::new(), Vec::new(), MOST_STEPS[0] + all / MOST_STEPS[1]);
    for mut step in steps {
        let near = step.interval.saturating_sub(1).max(1)..(step.interval + 3).min(all - 1);
        let change = near.into_iter().find(|&k| schedule.state_at(k) != schedule.state_at(k - 1));
        if let Some(k) = change {
            // An outage is first silent after the interval in which it begins, and last before that in which it ends.
            let states = [k - 1, k].map(|k| schedule.state_at(k));
            step.interval = step.interval.clamp(k - 1, k).max(1);
            if known.contains(&states) {
                continue;
            }
            known.push(states);
        } else if room == 0 {
            continue;
        }
        if chosen.iter().all(|other| other.interval.abs_diff(step.interval) > 1) {
            room -= usize::from(change.is_none());
            chosen.push(step);
        }
    }
    chosen.sort_by_key(|step| step.interval);
    chosen
}

/// The steps at the clearest `shifts` that are not beside a known change. They are added to `steps`
/// where that has none.
fn add_shifts(schedule: &Schedule, shifts: &[usize], steps: &mut Vec<Jump>) -> Vec<usize> {
    let mut chosen = Vec::<usize>::new();
    for &shift in shifts {
        let is_steady = (shift - WINDOW..shift + WINDOW)
            .all(|k| schedule.state_at(k) == schedule.state_at(k + 1));
        if is_steady && chosen.iter().all(|other| other.abs_diff(shift) > WINDOW) {
            let near = steps.iter().map(|step| step.interval).find(|k| k.abs_diff(shift) <= 1);
            steps.extend(near.is_none().then_some(Jump {
                interval: shift,
                size: 0.0,
                lasting: 0.0,
            }));
            chosen.push(near.unwrap_or(shift));
        }
        if chosen.len() == MOST_SHIFTS[0] + schedule.intervals() / MOST_SHIFTS[1] {
            break;
        }
    }
    steps.sort_by_key(|step| step.interval);
    chosen
}

/// Whether `step` takes back most of an `earlier` one.
fn undoes(step: &Step, earlier: &Step) -> bool {
    let then = |row| earlier.rows.binary_search(row).map_or(0.0, |place| earlier.change[place]);
    let mut sum: Vec<_> = step.rows.iter().map(then).collect();
    let size = step.distance(&sum);
    vector::add(&mut sum, &step.change);
    step.distance(&sum) < 0.6 * size.max(step.distance(&step.change))
}
