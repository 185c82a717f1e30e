//! The search for the weights behind one step in the loads.
//!
//! A link whose weight rose lost all the traffic that moved, and one whose weight fell gained it.
//! So few links are candidates, and each is tried with the weights at which its routes change.

use tm_core::vector;

use super::candidate::Candidate;
use super::misfit::MOST_GAIN;
use super::search::Search;
use super::step_model::Rerouting;
use crate::Error;
use crate::estimate::load_fit::LEAST_MISS;
use crate::measure::Readings;
use crate::network::{Change, NetworkState, Schedule};

/// The links that are tried: those that moved by this many usual steps, and of these so many that
/// lost most, gained most, and moved most for their size.
pub(super) const MOVED: f64 = 2.0;
const LINKS: usize = 4;
/// The factors by which a weight is tried first. The best are then narrowed down by halves.
const RISES: [f64; 4] = [1.15, 1.6, 3.0, 1e3];
const FALLS: [f64; 4] = [0.87, 0.6, 0.3, 0.02];
const HALVINGS: usize = 16;
/// So many routings get their full likelihood, and the links of so many are narrowed down.
const FINALISTS: usize = 10;
const REFINED: usize = 3;
/// That is done if the best first try leaves less than this share of the χ².
const PROMISING: f64 = 0.85;
/// So many circuits at most are then tried as look-alikes of the best.
const RIVALS: usize = 10;
/// At most so many weights are taken to change at one time.
const MOST_CHANGES: usize = 3;
/// A change must explain so many times the usual χ² of a step, and this share of the excess.
pub(super) const LEAST_GAIN: f64 = 1.5;
const LEAST_SHARE: f64 = 0.5;
/// The same two at the time of another change.
const BESIDE_KNOWN: [f64; 2] = [6.0, 0.8];
/// What it leaves must be less than what the best single demand leaves, by this share of its gain.
pub(super) const MARGIN: f64 = 0.25;
/// Explanations whose costs differ by less than this are equally good.
const TIE: f64 = 4.0;
/// Where the loads no longer fit, so many routings are tried for whether they make them fit, among
/// links that moved by so many usual steps.
const MENDERS: usize = 8;
pub(super) const BARELY_MOVED: f64 = 0.3;

/// A changed weight that was found.
pub(super) struct WeightChange {
    pub(super) interval: usize,
    pub(super) link: usize,
    /// The least and the most weight that was seen to give the same routes.
    pub(super) range: [f64; 2],
    /// Other links, a change to which would explain the step as well.
    pub(super) alternatives: Vec<usize>,
}

/// One step, and the routings that might explain it.
pub(super) struct Trial<'t, 'a> {
    pub(super) search: &'t Search<'a>,
    pub(super) schedule: &'t Schedule<'t>,
    pub(super) rerouting: &'t Rerouting<'t, 'a>,
    /// The mean loads after the step.
    pub(super) after: &'t Readings,
    /// By how many usual steps a link must have moved to be tried.
    pub(super) least_move: f64,
}

impl Trial<'_, '_> {
    /// The changes to `state` that explain the step, one link at a time. `revival` would undo the
    /// outages that begin here, and `burst` is the χ² that the best single demand leaves.
    pub(super) fn explain(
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
            let Some((best, change)) =
                self.choose(&state, &self.tried(&state, &known, revival)?)?
            else {
                break;
            };
            let gain = known.left - best.left;
            tracing::debug!(changes = ?best.changes, known.left, known.cost, best.left, best.cost, "tried weights");
            // One weight is likelier than several outages at once, and as likely as one.
            let revives = revival.first().is_some_and(|up| best.changes.contains(up));
            let is_simpler = revives
                && best.cost < known.cost + if revival.len() > 1 { 2.0 * TIE } else { -2.0 * TIE };
            if !is_simpler
                && (best.cost > known.cost - 2.0 * TIE
                    || gain
                        < (LEAST_GAIN * usual)
                            .max(if chosen.is_empty() { 0.25 } else { 0.4 } * known.left))
            {
                break;
            }
            // A change that breaks a tie can explain any small rest, but then no demands fit.
            let next = state.with(circuits, &best.changes);
            let miss = self.miss(&next)?;
            if miss > 2.0 * LEAST_MISS && miss > 2.0 * self.miss(&state)? {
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
            state = next;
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
        // A change that leaves the loads far from any demands is not what happened.
        let all: Vec<_> = chosen.iter().flat_map(|(changes, _)| changes).copied().collect();
        if !chosen.is_empty() {
            let miss = self.miss(&start.with(circuits, &all))?;
            if miss > 0.5 * MOST_GAIN && miss > 2.0 * self.rerouting.earlier_miss {
                chosen.clear();
            }
        }
        Ok(chosen)
    }

    /// The likeliest change to `state` under which the loads after the step are missed by no more
    /// than `allowed`. That they are under `state` is evidence enough of one.
    pub(super) fn mend(
        &self,
        state: &NetworkState,
        allowed: f64,
    ) -> Result<Option<(Vec<Change>, WeightChange)>, Error> {
        let known = self.scored(state, self.candidate(state, Vec::new(), None)?)?;
        let (mut tried, mut judged) =
            (self.tried(state, &known, &[])?, Vec::<(Candidate, bool)>::new());
        tried.retain(|candidate| candidate.cost < known.cost + 2.0 * TIE);
        let mut fitting = Vec::new();
        for candidate in tried {
            let fits = match judged.iter().find(|(other, _)| other.is_alike(&candidate)) {
                Some(&(_, fits)) => fits,
                None if judged.len() == MENDERS => false,
                None => {
                    let fits = self
                        .miss(&state.with(self.schedule.require_circuits()?, &candidate.changes))?
                        <= allowed;
                    judged.push((candidate.clone(), fits));
                    fits
                }
            };
            fitting.extend(fits.then_some(candidate));
        }
        Ok(self.choose(state, &fitting)?.map(|(best, change)| (best.changes, change)))
    }

    /// By which share the best demands miss the loads after the step, under `state`.
    fn miss(&self, state: &NetworkState) -> Result<f64, Error> {
        self.search.worst_miss(&self.schedule.route(state)?, self.after)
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

    /// The changes of one link's weight, one way or both, that were tried, the likeliest first.
    fn tried(
        &self,
        state: &NetworkState,
        known: &Candidate,
        revival: &[Change],
    ) -> Result<Vec<Candidate>, Error> {
        let mut tried = Vec::new();
        for changes in self.first_tries(state, known, revival)? {
            if self.search.is_stopped() {
                return Ok(Vec::new());
            }
            tried.push(self.candidate(state, changes, Some(known))?);
        }
        self.score_best(state, known, &mut tried, FINALISTS)?;
        // Most steps are the traffic's own, and no weight comes near them.
        let is_hopeless = tried.first().is_none_or(|best| best.left > PROMISING * known.left);
        if is_hopeless && revival.is_empty() && self.least_move == MOVED {
            return Ok(tried);
        }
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
        if tried.first().is_some_and(|best| {
            best.cost < known.cost - 4.0 * TIE && best.revived().next().is_none()
        }) {
            self.try_rivals(state, known, &refined, &mut tried)?;
        }
        Ok(tried)
    }

    /// Tries the other links on the old and the new path of the best so far: a change to any that
    /// carries all the traffic which moved may have moved it.
    fn try_rivals(
        &self,
        state: &NetworkState,
        known: &Candidate,
        refined: &[Vec<usize>],
        tried: &mut Vec<Candidate>,
    ) -> Result<(), Error> {
        let circuits = self.schedule.require_circuits()?;
        let moved = |link: &usize| tried[0].predicted[*link] - known.predicted[*link];
        let moved: Vec<f64> =
            circuits.all.iter().map(|circuit| circuit.links().iter().map(moved).sum()).collect();
        let sizes: Vec<_> = moved.iter().map(|change| change.abs()).collect();
        let rivals = vector::largest(&sizes, RIVALS);
        for &circuit in rivals.iter().filter(|&&circuit| sizes[circuit] > 0.7 * sizes[rivals[0]]) {
            let links = circuits.all[circuit].links();
            if refined.iter().any(|known| known == links) || self.search.is_stopped() {
                continue;
            }
            for factor in if moved[circuit] < 0.0 { RISES } else { FALLS } {
                let changes =
                    self.with_weight(state, links, factor * state.weight(circuits, links[0]))?;
                if tried.iter().all(|other| other.changes != changes) {
                    tried.push(self.candidate(state, changes, Some(known))?);
                }
            }
            let is_own = |other: &Candidate| {
                other.changes.len() == links.len()
                    && other.weight().is_some_and(|(own, _)| own == links)
            };
            if let Some(place) = tried.iter().position(is_own) {
                self.refine(state, known, place, tried)?;
            }
        }
        self.score_best(state, known, tried, FINALISTS)
    }

    /// The likeliest of those `tried`, with its look-alikes.
    fn choose(
        &self,
        state: &NetworkState,
        tried: &[Candidate],
    ) -> Result<Option<(Candidate, WeightChange)>, Error> {
        let Some(least) = tried.first().map(|best| best.cost).filter(|cost| cost.is_finite())
        else {
            return Ok(None);
        };
        let circuits = self.schedule.require_circuits()?;
        let tied: Vec<_> = tried.iter().filter(|other| other.cost <= least + 1.5 * TIE).collect();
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
                moved[row] =
                    if is_up && change.abs() > self.least_move * self.search.profile.steps[row] {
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
        for _ in 0..HALVINGS {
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
