//! Decides which weights, if any, are behind one step in the loads.

use super::candidate::Candidate;
use super::misfit::MOST_GAIN;
use super::search::Search;
use super::step_model::Rerouting;
use crate::Error;
use crate::estimate::load_fit::LEAST_MISS;
use crate::measure::Readings;
use crate::network::{Change, NetworkState, Schedule};

/// A link counts as moved from this many usual steps.
pub(super) const MOVED: f64 = 2.0;
/// At most so many weights are taken to change at one time.
const MOST_CHANGES: usize = 3;
/// A change must explain so many times the usual χ² of a step, and this share of the excess.
pub(super) const LEAST_GAIN: f64 = 1.5;
const LEAST_SHARE: f64 = 0.5;
/// The same two at the time of another change, or during a short one, whose usual steps are not known.
const BESIDE_KNOWN: [f64; 2] = [6.0, 0.8];
/// What it leaves must be less than what the best single demand leaves, by this share of its gain.
pub(super) const MARGIN: f64 = 0.25;
/// Explanations whose costs differ by less than this are equally good.
pub(super) const TIE: f64 = 4.0;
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
    /// outages that begin here, and `burst` is the χ² that the best single demand leaves. More is asked
    /// if it `is_beside_known`.
    pub(super) fn explain(
        &self,
        state: &NetworkState,
        mut revival: &[Change],
        (burst, is_beside_known): (f64, bool),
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
            if self.spoils_fit(&state, &best.changes)? {
                break;
            }
            let whole = first - best.left;
            // What a known change leaves unexplained is mostly the error of the demands that it moved.
            let [gain, share] =
                if is_beside_known { BESIDE_KNOWN } else { [LEAST_GAIN, LEAST_SHARE] };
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
                    let miss = self
                        .miss(&state.with(self.schedule.require_circuits()?, &candidate.changes))?;
                    tracing::debug!(changes = ?candidate.changes, candidate.cost, known.cost, miss, allowed, "tried to mend");
                    let fits = miss <= allowed;
                    judged.push((candidate.clone(), fits));
                    fits
                }
            };
            fitting.extend(fits.then_some(candidate));
        }
        Ok(self.choose(state, &fitting)?.map(|(best, change)| (best.changes, change)))
    }

    /// A change that breaks a tie can explain any small rest, but then no demands fit.
    pub(super) fn spoils_fit(
        &self,
        state: &NetworkState,
        changes: &[Change],
    ) -> Result<bool, Error> {
        let miss = self.miss(&state.with(self.schedule.require_circuits()?, changes))?;
        Ok(miss > 2.0 * LEAST_MISS && miss > 2.0 * self.miss(state)?)
    }

    /// By which share the best demands miss the loads after the step, under `state`.
    fn miss(&self, state: &NetworkState) -> Result<f64, Error> {
        self.search.worst_miss(&self.schedule.route(state)?, self.after)
    }

    pub(super) fn candidate(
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
    pub(super) fn is_possible(&self, candidate: &Candidate) -> Result<bool, Error> {
        let circuits = self.schedule.require_circuits()?;
        let mut silent =
            candidate.revived().flat_map(|link| circuits.all[circuits.of_link[link]].links());
        Ok(silent.all(|&link| self.rerouting.empties(&candidate.predicted, link)))
    }

    /// Adds the full cost. The scale of the covariance is left free, since traffic has heavy tails.
    pub(super) fn scored(
        &self,
        state: &NetworkState,
        candidate: Candidate,
    ) -> Result<Candidate, Error> {
        let network = self
            .schedule
            .route(&state.with(self.schedule.require_circuits()?, &candidate.changes))?;
        let [left, width] = self.rerouting.cost(&network, &candidate.predicted);
        let usual = self.rerouting.step.usual;
        Ok(Candidate { left, cost: 2.0 * usual * (left + usual).ln() + width, ..candidate })
    }

    /// The likeliest of those `tried`, with its look-alikes.
    pub(super) fn choose(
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
}
