//! Decides which weight, if any, is behind a step after which the links stay at their new levels.
//! That is evidence of its own, so less is asked of the step.

use std::ops::Range;

use tm_core::vector;

use super::search::Search;
use super::shifts::{LONG_SIDE, gap};
use super::step_model::{Rerouting, Step};
use super::steps::StepCovariance;
use super::weight_trial::{MOVED, TIE, Trial, WeightChange};
use crate::Error;
use crate::network::{Change, Schedule};

/// The step must have so many times the usual χ², and the best single demand leave so many. The weight
/// must leave less than this share of that.
const LEAST_STEP: f64 = 2.1;
const LEAST_REST: f64 = 1.4;
const MOST_LEFT: f64 = 0.75;
/// The weight must lower the cost by so much.
const LEAST_GAIN: f64 = 5.0 * TIE;
/// The lasting shift must be within these multiples of the predicted one.
const SHARE: Range<f64> = 0.45..2.2;
/// It costs this much times the square of its logarithm.
const SHARE_COST: f64 = 15.0;
/// A row's gap is accounted for by a change of this share of it, and that share of all gaps must be.
const ACCOUNTED: [f64; 2] = [0.3, 0.8];

/// The change that explains the step between two `windows` of the same state, and the hours after it.
pub(super) fn explain(
    search: &Search,
    (schedule, model): (&Schedule, &mut StepCovariance),
    windows: [Range<usize>; 2],
) -> Result<Option<(Vec<Change>, WeightChange)>, Error> {
    let (profile, middle) = (&search.profile, windows[0].end);
    let (number, after) = (schedule.state_at(middle), profile.mean(windows[1].clone()));
    let (network, state) = (schedule.network_of(number), schedule.state(number));
    let is_unusual = Step::unusual_from(schedule, middle);
    let Some(step) = Step::new(search, (network, model), windows, is_unusual) else {
        return Ok(None);
    };
    let is_large = step.distance(&step.change) > LEAST_STEP * step.usual;
    let burst = is_large.then(|| step.after_bursts(search, network, 1)[0]);
    let Some(burst) = burst.filter(|&burst| burst > LEAST_REST * step.usual) else {
        return Ok(None);
    };

    let rerouting = &Rerouting::new(search, &step, network)?;
    let trial = Trial { search, schedule, rerouting, after: &after, least_move: MOVED };
    let known = trial.scored(state, trial.candidate(state, Vec::new(), None)?)?;
    let mut tried = trial.tried(state, &known, &[])?;
    let sides = [
        middle.saturating_sub(LONG_SIDE)..middle,
        middle + 1..profile.intervals().min(middle + LONG_SIDE),
    ];
    let [earlier, later] =
        sides.map(|side| profile.mean(side.filter(|&k| schedule.state_at(k) == number)));
    let gaps: Vec<_> = (0..profile.rows())
        .map(|row| gap(profile, middle, row, LONG_SIDE).unwrap_or(0.0))
        .collect();
    let share = |predicted: &[f64]| {
        profile.share_seen([&earlier, &later], predicted.iter().copied().enumerate()).0
    };
    let lasts = |predicted: &[f64]| {
        let is_accounted = |row: &usize| {
            predicted[*row] / profile.steps[*row] * gaps[*row] > ACCOUNTED[0] * gaps[*row].powi(2)
        };
        let accounted: f64 =
            (0..gaps.len()).filter(is_accounted).map(|row| gaps[row].powi(2)).sum();
        SHARE.contains(&share(predicted)) && accounted > ACCOUNTED[1] * vector::dot(&gaps, &gaps)
    };
    tried.retain(|own| {
        own.cost < known.cost - LEAST_GAIN && own.left < MOST_LEFT * burst && lasts(&own.predicted)
    });
    tried.iter_mut().for_each(|own| own.cost += SHARE_COST * share(&own.predicted).ln().powi(2));
    tried.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let Some((best, change)) = trial.choose(state, &tried)? else { return Ok(None) };
    tracing::debug!(middle, changes = ?best.changes, known.cost, best.cost, "explained a shift");
    Ok((!trial.spoils_fit(state, &best.changes)?).then_some((best.changes, change)))
}
