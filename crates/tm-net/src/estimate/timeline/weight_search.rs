//! The weights that are tried against one step in the loads.
//!
//! A link whose weight rose lost all the traffic that moved, and one whose weight fell gained it.
//! So few links are candidates, and each is tried with the weights at which its routes change.

use tm_core::vector;

use super::candidate::Candidate;
use super::weight_trial::{MOVED, TIE, Trial};
use crate::Error;
use crate::network::{Change, NetworkState};

/// Of the links that moved, so many are tried that lost most, gained most, and moved most for their size.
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

impl Trial<'_, '_> {
    /// The changes of one link's weight, one way or both, that were tried, the likeliest first.
    pub(super) fn tried(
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
