//! Explains steps in the loads by changed weights.
//!
//! A link whose weight rose lost all the traffic that moved, and one whose weight fell gained it.
//! So few links are candidates, and each is tried with the weights at which its routes change.

use std::collections::BTreeMap;
use std::ops::Range;

use tm_core::vector;

use super::outages::Outage;
use super::search::Search;
use super::step_model::{Rerouting, Step};
use super::steps::{Jump, StepCovariance};
use crate::Error;
use crate::estimate::load_fit::Misfit;
use crate::network::{Change, NetworkState, Schedule, differing};

/// So many intervals on each side of a step are compared.
const WINDOW: usize = 3;
/// The steps that are looked into: the largest, so many and one more for each so many intervals.
const MOST_STEPS: [usize; 2] = [8, 96];
/// The links that are tried: those that moved by this many usual steps, and of these so many that
/// lost most, gained most, and moved most for their size.
const MOVED: f64 = 2.0;
const LINKS: usize = 4;
/// The factors by which a weight is tried first. The best are then narrowed down by halves.
const RISES: [f64; 4] = [1.15, 1.6, 3.0, 1e3];
const FALLS: [f64; 4] = [0.87, 0.6, 0.3, 0.02];
const HALVINGS: usize = 12;
/// So many routings get their full likelihood, and the links of so many are narrowed down.
const FINALISTS: usize = 10;
const REFINED: usize = 3;
/// At most so many weights are taken to change at one time.
const MOST_CHANGES: usize = 3;
/// A change must explain so many times the usual χ² of a step, and this share of the excess.
const LEAST_GAIN: f64 = 1.5;
const LEAST_SHARE: f64 = 0.5;
/// The same two at the time of another change.
const BESIDE_KNOWN: [f64; 2] = [6.0, 0.8];
/// What it leaves must be less than what the best single demand leaves, by this share of its gain.
const MARGIN: f64 = 0.25;
/// Explanations whose costs differ by less than this are equally good.
const TIE: f64 = 4.0;
/// A step that nothing explains is a change of routing if three demands leave so many times the
/// usual χ², and this share of it.
const UNEXPLAINED: [f64; 2] = [25.0, 0.5];

/// A changed weight that was found.
pub(super) struct WeightChange {
    pub(super) interval: usize,
    pub(super) link: usize,
    /// The least and the most weight that was seen to give the same routes.
    pub(super) range: [f64; 2],
    /// Other links, a change to which would explain the step as well.
    pub(super) alternatives: Vec<usize>,
}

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

/// Some changes, with what they would do to the loads.
#[derive(Clone)]
struct Candidate {
    changes: Vec<Change>,
    predicted: Vec<f64>,
    rough: f64,
    /// The χ² that is left, and the whole cost; infinite until they are computed.
    left: f64,
    cost: f64,
}

impl Candidate {
    /// The links whose weight changes, and the new weight of the first.
    fn weight(&self) -> Option<(Vec<usize>, f64)> {
        let weights = self.changes.iter().filter_map(|change| match *change {
            Change::Weight(link, weight) => Some((link, weight)),
            _ => None,
        });
        let (links, weights): (Vec<_>, Vec<_>) = weights.unzip();
        Some((links, *weights.first()?))
    }

    /// A link of each circuit that it takes to be silent without being down.
    fn revived(&self) -> impl Iterator<Item = usize> {
        self.changes.iter().filter_map(|change| {
            if let Change::CircuitUp(link) = change { Some(*link) } else { None }
        })
    }

    fn is_alike(&self, other: &Self) -> bool {
        let sizes = |candidate: &Self| {
            candidate.predicted.iter().map(|change| change.abs()).collect::<Vec<_>>()
        };
        let (own, others) = (sizes(self), sizes(other));
        let least = 1e-7 * own.iter().fold(0.0, |most: f64, &size| most.max(size));
        differing(&own, &others).all(|row| (own[row] - others[row]).abs() <= least)
    }
}

/// Changes the weights in `schedule` that explain `steps`, if it `may_change`. An outage that a weight explains
/// better is taken out of `outages`.
pub(super) fn find(
    search: &Search,
    schedule: &mut Schedule,
    (steps, first_model): (&[Jump], Option<StepCovariance>),
    outages: &mut Vec<Outage>,
    may_change: bool,
) -> Result<Explanations, Error> {
    let all = schedule.intervals();
    let mut found = Explanations::default();
    let mut open: Option<(usize, Step)> = None;
    let mut models: BTreeMap<_, _> = first_model.into_iter().map(|model| (0, model)).collect();
    let steps = chosen_steps(schedule, steps);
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
        let bursts = match states[0] == states[1] {
            _ if whole < (1.0 + LEAST_GAIN) * step.usual => continue,
            true => step.after_bursts(search, network, 3),
            false => vec![f64::INFINITY; 3],
        };
        tracing::debug!(middle, size = jump.size, whole, usual = step.usual, ?bursts, "a step");
        if bursts[0] < (1.0 + MARGIN * LEAST_GAIN) * step.usual || bursts[0] < MARGIN * whole {
            continue;
        }

        let rerouting = Rerouting::new(search, &step, network)?;
        let fresh = |outage: &Outage| match outage.change {
            Change::CircuitDown(link)
                if (middle..=middle + 1).contains(&outage.intervals.start) =>
            {
                Some(Change::CircuitUp(link))
            }
            _ => None,
        };
        let revival: Vec<_> = outages.iter().filter_map(fresh).collect();
        let trial = Trial { search, schedule, rerouting: &rerouting };
        let chosen = if may_change {
            trial.explain(schedule.state(states[1]), &revival, bursts[0])?
        } else {
            Vec::new()
        };
        if chosen.is_empty() && states[0] == states[1] {
            found.breaks.push(middle);
            let undoes = |(_, earlier): &(usize, Step)| undoes(&step, earlier);
            if let Some((start, first)) = open.take_if(|open| undoes(open)) {
                found.rerouted.push((start..middle + 1, first.jumped(search)));
            } else if open.is_none()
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
            // A weight holds until it is stated to change again.
            let circuits = schedule.require_circuits()?;
            let weight =
                |k: usize| schedule.state(schedule.state_at(k)).weight(circuits, change.link);
            let end = (middle + 1..end).find(|&k| weight(k) != weight(middle + 1)).unwrap_or(end);
            schedule.edit(start..end, &changes)?;
            change.interval = start;
            found.weights.push(change);
        }
    }
    found.rerouted.extend(open.map(|(start, first)| (start..all, first.jumped(search))));
    Ok(found)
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

/// Whether `step` takes back most of an `earlier` one.
fn undoes(step: &Step, earlier: &Step) -> bool {
    let then = |row| earlier.rows.binary_search(row).map_or(0.0, |place| earlier.change[place]);
    let mut sum: Vec<_> = step.rows.iter().map(then).collect();
    let size = step.distance(&sum);
    vector::add(&mut sum, &step.change);
    step.distance(&sum) < 0.6 * size.max(step.distance(&step.change))
}

/// The search for the weights behind one step.
struct Trial<'t, 'a> {
    search: &'t Search<'a>,
    schedule: &'t Schedule<'t>,
    rerouting: &'t Rerouting<'t, 'a>,
}

impl Trial<'_, '_> {
    /// The changes to `state` that explain the step, one link at a time. `revival` would undo the
    /// outages that begin here, and `burst` is the χ² that the best single demand leaves.
    fn explain(
        &self,
        state: &NetworkState,
        mut revival: &[Change],
        burst: f64,
    ) -> Result<Vec<(Vec<Change>, WeightChange)>, Error> {
        let (usual, circuits) = (self.rerouting.step.usual, self.schedule.require_circuits()?);
        let (start, mut state, mut chosen, mut costs) =
            (state, state.clone(), Vec::new(), Vec::new());
        let mut known = self.scored(&state, self.candidate(&state, Vec::new(), None)?)?;
        let (first, mut accepted) = (known.left, 0);
        let is_open = |known: &Candidate, revival: &[Change]| {
            known.left > (1.0 + LEAST_GAIN) * usual || revival.len() > 1
        };
        while chosen.len() < MOST_CHANGES && is_open(&known, revival) && !self.search.is_stopped() {
            let Some((best, change)) = self.best(&state, &known, revival)? else { break };
            let gain = known.left - best.left;
            tracing::debug!(changes = ?best.changes, known.left, known.cost, best.left, best.cost, "tried weights");
            // One weight is likelier than several outages at once, and as likely as one.
            let revives = revival.first().is_some_and(|up| best.changes.contains(up));
            let is_simpler = revives
                && best.cost < known.cost + if revival.len() > 1 { 2.0 * TIE } else { -2.0 * TIE };
            if !is_simpler
                && (best.cost > known.cost - 2.0 * TIE
                    || gain < (LEAST_GAIN * usual).max(0.25 * known.left))
            {
                break;
            }
            let whole = first - best.left;
            // What a known change leaves unexplained is mostly the error of the demands that it moved.
            let [gain, share] =
                if burst.is_finite() { [LEAST_GAIN, LEAST_SHARE] } else { BESIDE_KNOWN };
            if is_simpler
                || (whole > (gain * usual).max(share * (first - usual))
                    && best.left < burst - MARGIN * whole.min(burst))
            {
                accepted = chosen.len() + 1;
            }
            revival = if revives { &[] } else { revival };
            state = state.with(circuits, &best.changes);
            chosen.push((best.changes.clone(), change));
            costs.push(best.cost);
            known = best;
        }
        chosen.truncate(accepted);
        // An early change may have stood in for a later one.
        if let (Some(whole), true) = (costs.get(accepted.wrapping_sub(1)), accepted > 1) {
            let (dropped, is_revival) =
                (&chosen[0].0, |change: &&Change| matches!(change, Change::CircuitUp(_)));
            let mut rest: Vec<_> = dropped.iter().filter(is_revival).copied().collect();
            let revivals = rest.clone();
            rest.extend(chosen[1..].iter().flat_map(|(changes, _)| changes));
            let without = self.candidate(start, rest, None)?;
            if self.is_possible(&without)? && self.scored(start, without)?.cost < whole + 2.0 * TIE
            {
                chosen.remove(0);
                chosen[0].0.extend(revivals);
            }
        }
        Ok(chosen)
    }

    fn candidate(
        &self,
        state: &NetworkState,
        changes: Vec<Change>,
        known: Option<&Candidate>,
    ) -> Result<Candidate, Error> {
        let network =
            self.schedule.route(&state.with(self.schedule.require_circuits()?, &changes))?;
        let predicted = self.rerouting.predicted(&network);
        // A change that replaces outages is set against the whole step.
        let none = vec![0.0; predicted.len()];
        let revives = changes.iter().any(|change| matches!(change, Change::CircuitUp(_)));
        let rough = known.map_or(0.0, |known| {
            self.rerouting.rough_cost(&predicted, if revives { &none } else { &known.predicted })
        });
        Ok(Candidate { changes, predicted, rough, left: f64::INFINITY, cost: f64::INFINITY })
    }

    /// Whether it leaves silent what it revives.
    fn is_possible(&self, candidate: &Candidate) -> Result<bool, Error> {
        let circuits = self.schedule.require_circuits()?;
        let mut silent =
            candidate.revived().flat_map(|link| circuits.all[circuits.of_link[link]].links());
        Ok(silent.all(|&link| self.rerouting.empties(&candidate.predicted, link)))
    }

    /// Adds the full cost. The scale of the covariance is left free, since traffic has heavy tails.
    fn scored(&self, state: &NetworkState, candidate: Candidate) -> Result<Candidate, Error> {
        let network = self
            .schedule
            .route(&state.with(self.schedule.require_circuits()?, &candidate.changes))?;
        let [left, width] = self.rerouting.cost(&network, &candidate.predicted);
        let usual = self.rerouting.step.usual;
        Ok(Candidate { left, cost: 2.0 * usual * (left + usual).ln() + width, ..candidate })
    }

    /// The likeliest change of one link's weight, one way or both.
    fn best(
        &self,
        state: &NetworkState,
        known: &Candidate,
        revival: &[Change],
    ) -> Result<Option<(Candidate, WeightChange)>, Error> {
        let mut tried = Vec::new();
        for changes in self.first_tries(state, known, revival)? {
            if self.search.is_stopped() {
                return Ok(None);
            }
            tried.push(self.candidate(state, changes, Some(known))?);
        }
        self.score_best(state, known, &mut tried, FINALISTS)?;
        let mut refined = Vec::new();
        for place in 0..tried.len() {
            let Some((links, _)) = tried[place].weight().filter(|_| tried[place].cost.is_finite())
            else {
                continue;
            };
            if refined.len() < REFINED && !refined.contains(&links) && !self.search.is_stopped() {
                self.refine(state, known, place, &mut tried)?;
                refined.push(links);
            }
        }
        self.score_best(state, known, &mut tried, FINALISTS)?;

        let Some(least) = tried.first().map(|best| best.cost).filter(|cost| cost.is_finite())
        else {
            return Ok(None);
        };
        let circuits = self.schedule.require_circuits()?;
        let tied: Vec<_> = tried.iter().filter(|other| other.cost <= least + TIE).collect();
        // A return to what was is likelier than a new weight, and both ways likelier than one.
        let oddness = |candidate: &&&Candidate| {
            let weights = state.with(circuits, &candidate.changes).weights.len();
            (
                weights >= state.weights.len(),
                !candidate.is_alike(tied[0]),
                std::cmp::Reverse(candidate.changes.len()),
            )
        };
        let best = *tied.iter().min_by_key(oddness).unwrap_or(&tied[0]);
        let Some((links, weight)) = best.weight() else { return Ok(None) };
        let (mut range, mut alternatives) = ([weight; 2], Vec::new());
        for (other, (others, weight)) in
            tied.iter().filter_map(|other| Some((other, other.weight()?)))
        {
            if others == links && other.is_alike(best) {
                range = [range[0].min(weight), range[1].max(weight)];
            } else if circuits.of_link[others[0]] != circuits.of_link[links[0]]
                && !alternatives
                    .iter()
                    .any(|&known: &usize| circuits.of_link[known] == circuits.of_link[others[0]])
            {
                alternatives.push(others[0]);
            }
        }
        Ok(Some((best.clone(), WeightChange { interval: 0, link: links[0], range, alternatives })))
    }

    /// Scores the `count` roughly best routings that have no score yet, and sorts all by cost.
    fn score_best(
        &self,
        state: &NetworkState,
        known: &Candidate,
        tried: &mut [Candidate],
        mut count: usize,
    ) -> Result<(), Error> {
        tried.sort_by(|a, b| a.rough.total_cmp(&b.rough));
        for place in 0..tried.len() {
            let own = &tried[place];
            if own.cost.is_finite()
                || !self.is_possible(own)?
                || (own.revived().next().is_none() && own.is_alike(known))
            {
                continue;
            }
            let twin =
                tried.iter().find(|other| other.cost.is_finite() && other.is_alike(&tried[place]));
            if let Some(&Candidate { left, cost, .. }) = twin {
                (tried[place].left, tried[place].cost) = (left, cost);
            } else if count > 0 {
                tried[place] = self.scored(state, tried[place].clone())?;
                count -= 1;
            }
        }
        tried.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Ok(())
    }

    /// The changes that are tried first: each weight put back, and some factors for each link that moved.
    fn first_tries(
        &self,
        state: &NetworkState,
        known: &Candidate,
        revival: &[Change],
    ) -> Result<Vec<Vec<Change>>, Error> {
        let (circuits, step) = (self.schedule.require_circuits()?, self.rerouting.step);
        let topology = circuits.topology.links();
        let mut tries = Vec::new();
        for &link in state.weights.keys() {
            let both = circuits.all[circuits.of_link[link]].links();
            tries.push(
                both.iter().map(|&link| Change::Weight(link, topology[link].weight)).collect(),
            );
        }
        // With a revival, the step is to be explained whole; without, what is left of it.
        for revival in [&[][..], revival].into_iter().take(1 + usize::from(!revival.is_empty())) {
            let mut moved = vec![0.0; topology.len()];
            for (&row, change) in
                step.rows.iter().zip(&step.change).filter(|(row, _)| **row < topology.len())
            {
                let change = change - if !revival.is_empty() { 0.0 } else { known.predicted[row] };
                let is_up = !revival.is_empty() || !state.is_down(circuits, row);
                moved[row] = if is_up && change.abs() > MOVED * self.search.profile.steps[row] {
                    change
                } else {
                    0.0
                };
            }
            let ranked = |key: &dyn Fn(usize) -> f64| {
                let keys: Vec<_> = (0..moved.len()).map(key).collect();
                vector::largest(&keys, LINKS).into_iter().filter(move |&link| keys[link] > 0.0)
            };
            let mut links: Vec<_> =
                ranked(&|link| moved[link]).chain(ranked(&|link| -moved[link])).collect();
            links.extend(ranked(&|link| moved[link].abs() / self.search.profile.steps[link]));
            for link in links {
                let both = circuits.all[circuits.of_link[link]].links();
                for (links, factor) in [both, &[link]].into_iter().flat_map(|links| {
                    (if moved[link] < 0.0 { RISES } else { FALLS }).map(|factor| (links, factor))
                }) {
                    let weight = factor * state.weight(circuits, links[0]);
                    let changes = self
                        .with_weight(state, links, weight)?
                        .into_iter()
                        .chain(revival.iter().copied())
                        .collect();
                    if !tries.contains(&changes) {
                        tries.push(changes);
                    }
                }
            }
        }
        Ok(tries)
    }

    /// The changes that give the first of `links` about this weight, and the other its share of it.
    fn with_weight(
        &self,
        state: &NetworkState,
        links: &[usize],
        weight: f64,
    ) -> Result<Vec<Change>, Error> {
        let circuits = self.schedule.require_circuits()?;
        // Routers have whole metrics, and only those can tie.
        let is_whole = circuits.topology.links().iter().all(|link| link.weight.fract() == 0.0);
        let factor = weight / state.weight(circuits, links[0]);
        let change = |&link: &usize| {
            let weight = factor * state.weight(circuits, link);
            Change::Weight(link, if is_whole { weight.round().max(1.0) } else { weight })
        };
        Ok(links.iter().filter(|&&link| state.weight(circuits, link) > 0.0).map(change).collect())
    }

    /// Tries weights between that of the candidate at `place` and its neighbours, by halves, where
    /// the routes at the two ends differ and one of them is the best so far.
    fn refine(
        &self,
        state: &NetworkState,
        known: &Candidate,
        place: usize,
        tried: &mut Vec<Candidate>,
    ) -> Result<(), Error> {
        let Some((links, _)) = tried[place].weight() else { return Ok(()) };
        let revival: Vec<_> = tried[place]
            .changes
            .iter()
            .copied()
            .filter(|change| matches!(change, Change::CircuitUp(_)))
            .collect();
        let mut line = vec![(
            state.weight(self.schedule.require_circuits()?, links[0]),
            Candidate { rough: f64::INFINITY, ..known.clone() },
        )];
        for other in tried.iter().filter(|other| other.changes.len() == tried[place].changes.len())
        {
            line.extend(
                other
                    .weight()
                    .filter(|(others, _)| *others == links)
                    .map(|(_, weight)| (weight, other.clone())),
            );
        }
        for _ in 0..2 * HALVINGS {
            line.sort_by(|a, b| a.0.total_cmp(&b.0));
            let halve = |pair: &[(f64, Candidate)]| {
                let changes =
                    self.with_weight(state, &links, (pair[0].0 * pair[1].0).sqrt()).ok()?;
                let Change::Weight(_, weight) = *changes.first()? else { return None };
                let is_open =
                    pair[0].0 < weight && weight < pair[1].0 && pair[1].0 > 1.001 * pair[0].0;
                let rank = pair[0].1.rough.min(pair[1].1.rough);
                (is_open && !pair[0].1.is_alike(&pair[1].1)).then_some((
                    rank,
                    pair[0].0 / pair[1].0,
                    weight,
                    changes,
                ))
            };
            let next = line
                .windows(2)
                .filter_map(halve)
                .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let Some((.., weight, mut changes)) = next else { break };
            changes.extend(&revival);
            let candidate = self.candidate(state, changes, Some(known))?;
            line.push((weight, candidate.clone()));
            tried.push(candidate);
        }
        Ok(())
    }
}
