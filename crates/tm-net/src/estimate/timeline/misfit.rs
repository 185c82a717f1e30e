//! Sets the mean loads of each stretch against its routes. They fit, or fit once uneven splits are
//! allowed for, or are unexplained.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::conservation::root_mean_square;
use super::hashing;
use super::mixing::{Mix, Mixes};
use super::search::{Search, TIGHT};
use super::steps::Jump;
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::load_fit::{LEAST_MISS, Misfit, relative_miss};
use crate::estimate::prior::PriorMatrix;
use crate::measure::{Audit, Candidate, Readings, Suspect};
use crate::network::{Change, Network, Schedule};
use tm_core::ColumnValues;

/// A stretch has at most so many intervals, since hashing drifts over days.
pub(super) const LONGEST: usize = 288;
/// The noise that is assumed where no balance tells it.
const ASSUMED_NOISE: f64 = 0.02;
/// Splits are looked into from this miss, and a load that follows them may then be off by that.
pub(super) const UNEVEN: f64 = 4e-3;
const LOOSE: f64 = 0.04;
/// No load is off by more than this through hashing alone. More is traffic on other routes.
pub(super) const MOST_GAIN: f64 = 0.25;
/// Beyond so many demands the split links are not listed, and any link may be one.
const MOST_LISTED: usize = 1 << 21;
/// So many single intervals that stand out are tried by themselves, and one more for each so many.
const MOST_SPIKES: [usize; 2] = [6, 96];

/// What the routes leave unexplained, and what uneven splits explain.
#[derive(Default)]
pub(super) struct Misfits {
    /// By interval, the loads that are missed, the worst first.
    pub(super) unexplained: BTreeMap<usize, Arc<[Misfit]>>,
    /// By interval, each load over what it would be with even splits.
    pub(super) gains: BTreeMap<usize, Arc<[f64]>>,
    /// Counters that are wrong for a stretch, as the routes and the balances show together.
    pub(super) suspects: Vec<Suspect>,
    /// For each stretch that does not fit as it is, one of its intervals and the loads that it misses.
    pub(super) missed: Vec<(usize, Vec<Misfit>)>,
}

/// Tries each stretch between the `breaks`, and each of the `spikes` by itself. A spike that is a
/// short outage becomes one of the `mixes`, if `may_change`.
pub(super) fn find(
    search: &Search,
    schedule: &mut Schedule,
    mixes: &mut Mixes,
    (breaks, spikes): (&[usize], &[Jump]),
    may_change: bool,
) -> Result<Misfits, Error> {
    let (all, mut found) = (schedule.intervals(), Misfits::default());
    let mut spikes = spikes.to_vec();
    spikes.retain(|spike| !mixes.contains_key(&spike.interval));
    spikes.sort_by(|a, b| b.size.total_cmp(&a.size));
    let spikes =
        spikes.iter().take(MOST_SPIKES[0] + all / MOST_SPIKES[1]).map(|spike| spike.interval);
    let mut singles: Vec<_> =
        spikes.chain(breaks.iter().copied()).filter(|k| !mixes.contains_key(k)).collect();
    singles.sort_unstable();
    singles.dedup();

    let mut stretches = BTreeMap::<_, Vec<usize>>::new();
    for k in 0..all {
        let key = (breaks.partition_point(|&at| at < k), schedule.routing_of(schedule.state_at(k)));
        stretches.entry(key).or_default().push(k);
    }
    for stretch in stretches.values() {
        for part in stretch.chunks(stretch.len().div_ceil(stretch.len().div_ceil(LONGEST))) {
            let is_pure = |k: &usize| !mixes.contains_key(k) && singles.binary_search(k).is_err();
            let pure: Vec<_> = part.iter().copied().filter(is_pure).collect();
            if search.is_stopped() {
                return Ok(found);
            } else if !pure.is_empty() {
                judge(search, schedule.network(pure[0]), &pure, part, &mut found)?;
            }
        }
    }
    for &k in singles.iter().take_while(|_| !search.is_stopped()) {
        // The interval of a break may belong to the stretch on either side.
        if breaks.binary_search(&k).is_ok() {
            found.unexplained.remove(&k);
            found
                .suspects
                .iter_mut()
                .for_each(|suspect| suspect.intervals.retain(|&other| other != k));
        }
        if !found.unexplained.contains_key(&k) {
            judge_single(search, schedule, k, may_change.then_some(&mut *mixes), &mut found)?;
        }
    }
    Ok(found)
}

/// Tries one interval. If there are `mixes`, it may become one of them.
fn judge_single(
    search: &Search,
    schedule: &mut Schedule,
    k: usize,
    mixes: Option<&mut Mixes>,
    found: &mut Misfits,
) -> Result<(), Error> {
    let mut loads = search.profile.mean([k]);
    let mut allowed = allowance(search, &[k]).max(LEAST_MISS);
    if let Some(gains) = found.gains.get(&k) {
        loads.loads.iter_mut().zip(gains.iter()).for_each(|(load, gain)| *load /= gain);
        allowed += LOOSE;
    }
    let mut missed = misses(search, schedule.network(k), &loads, allowed)?;
    let near = [k.saturating_sub(1), k, k + 1];
    let is_near = |suspect: &&mut Suspect| {
        near.iter().any(|other| suspect.intervals.binary_search(other).is_ok())
    };
    let suspects: Vec<_> = found.suspects.iter_mut().filter(is_near).collect();
    if !missed.is_empty() && !suspects.is_empty() {
        for suspect in suspects {
            let row = suspect.candidates[0].row;
            (loads.loads[row], loads.present[row]) = (0.0, 0.0);
            if let Err(place) = suspect.intervals.binary_search(&k) {
                suspect.intervals.insert(place, k);
            }
        }
        missed = misses(search, schedule.network(k), &loads, allowed)?;
    }
    if missed.is_empty() {
        return Ok(());
    }
    let is_alone = near.iter().all(|other| !found.unexplained.contains_key(other));
    if let Some(mixes) = mixes.filter(|_| is_alone)
        && let Some(mix) = brief_outage(search, schedule, k, loads, allowed)?
    {
        mixes.entry(k).or_default().push(mix);
    } else {
        found.unexplained.insert(k, missed.into());
    }
    Ok(())
}

/// How far a load's mean over `intervals` may be missed through noise and gaps.
pub(super) fn allowance(search: &Search, intervals: &[usize]) -> f64 {
    let (profile, count) = (&search.profile, intervals.len() as f64);
    let noise = if profile.audit.noise().is_some() {
        profile.noise
    } else {
        profile.noise.max(ASSUMED_NOISE)
    };
    let missing =
        |row| intervals.iter().filter(|&&k| profile.get(k, row).is_none()).count() as f64 / count;
    // Means over different intervals do not add up.
    let gaps = (0..profile.rows()).map(missing).filter(|&share| share < 1.0).fold(0.0, f64::max);
    5.0 * noise / count.sqrt() + 0.6 * (gaps / count).sqrt() + 0.15 * gaps
}

/// The `loads` that the best demands miss by more than `allowed`, the worst first.
fn misses(
    search: &Search,
    network: &Network,
    loads: &Readings,
    allowed: f64,
) -> Result<Vec<Misfit>, Error> {
    Ok(beyond(loads, &search.nearest(network, loads)?, search.profile.unit, |_| allowed))
}

fn beyond(
    loads: &Readings,
    modeled: &[f64],
    unit: f64,
    allowed: impl Fn(usize) -> f64,
) -> Vec<Misfit> {
    let misfit = |row| Some(Misfit { row, load: loads.get(row)?, modeled: modeled[row] });
    let miss = |misfit: &Misfit| relative_miss(misfit.load, misfit.modeled, unit);
    let mut misses: Vec<_> =
        (0..modeled.len()).filter_map(misfit).filter(|m| miss(m) > allowed(m.row)).collect();
    misses.sort_by(|a, b| miss(b).total_cmp(&miss(a)));
    misses
}

/// Tries the mean of the `pure` intervals, and enters the outcome for all of `stretch`.
fn judge(
    search: &Search,
    network: &Network,
    pure: &[usize],
    stretch: &[usize],
    found: &mut Misfits,
) -> Result<(), Error> {
    let (mean, unit) = (search.profile.mean(pure.iter().copied()), search.profile.unit);
    // Counters with lasting errors miss the routes as they miss the balances.
    let lasting = Audit::noise_of(network, &mean).unwrap_or(0.0);
    let allowed = allowance(search, pure).max(4.0 * lasting).max(UNEVEN);
    let nearest = search.nearest(network, &mean)?;
    let missed = beyond(&mean, &nearest, unit, |_| allowed);
    if missed.is_empty() {
        return Ok(());
    }
    let worst = relative_miss(missed[0].load, missed[0].modeled, unit);
    found.missed.push((pure[0], beyond(&mean, &nearest, unit, |_| 1e-3 * worst)));
    if let Some(suspects) =
        wrong_counters(search, network, (&mean, lasting), &missed, allowed.max(LEAST_MISS))?
    {
        let suspect =
            |candidate| Suspect { candidates: vec![candidate], intervals: stretch.to_vec() };
        found.suspects.extend(suspects.into_iter().map(suspect));
        return Ok(());
    }
    let is_split = split_rows(search, network);
    if missed.iter().any(|misfit| is_split[misfit.row]) {
        let gains = even_out(search, network, &mean, &is_split, allowed.max(LEAST_MISS))?;
        if let Some(gains) = gains {
            let gains: Arc<[f64]> = gains.into();
            found.gains.extend(stretch.iter().map(|&k| (k, gains.clone())));
            return Ok(());
        }
    }
    let is_gross = |misfit: &Misfit| relative_miss(misfit.load, misfit.modeled, unit) > LEAST_MISS;
    let missed: Arc<[Misfit]> = missed.into_iter().filter(is_gross).collect();
    if !missed.is_empty() {
        found.unexplained.extend(stretch.iter().map(|&k| (k, missed.clone())));
    }
    Ok(())
}

/// The counters without which the `mean` loads fit, if there are such: all that read zero where
/// they should not, or one that also accounts for the `imbalance`. No change of routes moves one
/// load alone.
fn wrong_counters(
    search: &Search,
    network: &Network,
    (mean, imbalance): (&Readings, f64),
    missed: &[Misfit],
    allowed: f64,
) -> Result<Option<Vec<Candidate>>, Error> {
    let (usual, unit) = (&search.profile.means, search.profile.unit);
    let dead: Vec<_> = (0..usual.len())
        .filter(|&row| mean.get(row) == Some(0.0) && usual[row] > 0.01 * unit)
        .collect();
    let is_routed = search.loads_of(network, &PriorMatrix::uniform(search.support(network)));
    let dead: Vec<_> = dead.into_iter().filter(|&row| is_routed[row] > 0.0).collect();
    let singles =
        missed.iter().take(3).filter(|_| imbalance > 0.0).map(|misfit| (vec![misfit.row], false));
    for (rows, are_dead) in
        [(dead, true)].into_iter().chain(singles).filter(|(rows, _)| !rows.is_empty())
    {
        let mut without = mean.clone();
        rows.iter().for_each(|&row| (without.loads[row], without.present[row]) = (0.0, 0.0));
        if !are_dead && Audit::noise_of(network, &without) >= Some(0.5 * imbalance) {
            continue;
        }
        let nearest = search.nearest(network, &without)?;
        let carries = |&row: &usize| !are_dead || nearest[row] > 0.3 * usual[row];
        if rows.iter().all(carries) && beyond(&without, &nearest, unit, |_| allowed).is_empty() {
            return Ok(Some(
                rows.into_iter()
                    .map(|row| Candidate { row, reading: mean.loads[row], likely: nearest[row] })
                    .collect(),
            ));
        }
    }
    Ok(None)
}

/// The gains that make the `mean` loads fit, if uneven splits can. A row that is not split may be
/// missed by `allowed`.
fn even_out(
    search: &Search,
    network: &Network,
    mean: &Readings,
    is_split: &[bool],
    allowed: f64,
) -> Result<Option<Vec<f64>>, Error> {
    let (unit, prior) = (search.profile.unit, PriorTerm::new(search.gravity(network, mean)));
    let rough = search.fit(&prior, mean, [TIGHT, LOOSE], |row| is_split[row])?;
    let limit = |row: usize| if is_split[row] { MOST_GAIN } else { allowed };
    tracing::debug!(most = ?beyond(mean, &rough.product, unit, |_| 0.0).first(), "uneven splits");
    if !beyond(mean, &rough.product, unit, limit).is_empty() {
        return Ok(None);
    }
    let mut demands = vec![0.0; network.operator().cols()];
    prior.read(&rough, 0, &mut demands);
    let mut even = rough.product;
    if let Some(gains) = hashing::gains(search, network, mean, &demands, is_split) {
        // Splits may differ from target to target too, which leaves a rest for each load.
        let mut evened = mean.clone();
        evened.loads.iter_mut().zip(&gains).for_each(|(load, gain)| *load /= gain);
        let tight = search.fit(&prior, &evened, [TIGHT; 2], |_| false)?.product;
        let rest = (0..tight.len())
            .filter_map(|row| Some(relative_miss(evened.get(row)?, tight[row], unit)));
        let rest = root_mean_square(rest).unwrap_or(0.0);
        tracing::debug!(rest, "after the biases");
        even = search
            .fit(&prior, &evened, [TIGHT, TIGHT.max(2.0 * rest)], |row| is_split[row])?
            .product;
    }
    let gain = |row: usize| {
        Some(mean.loads[row] / even[row]).filter(|gain| is_split[row] && gain.is_normal())
    };
    Ok(Some(
        (0..even.len()).map(|row| gain(row).map_or(1.0, |gain| gain.clamp(0.5, 2.0))).collect(),
    ))
}

/// For each row, whether it carries a part of some demand, and not all.
fn split_rows(search: &Search, network: &Network) -> Vec<bool> {
    let (operator, layout) = (network.operator(), network.layout());
    let mut split = vec![0.0; layout.rows()];
    match (operator.cols() <= MOST_LISTED).then(|| operator.explicit()).flatten() {
        Some(matrix) => {
            let demands = PriorMatrix::uniform(search.support(network)).to_dense();
            let columns = (0..demands.len()).filter(|&pair| demands[pair] > 0.0);
            let entries = columns.flat_map(|pair| matrix.column(pair).iter());
            entries.filter(|&(_, share)| share < 1.0 - 1e-9).for_each(|(row, _)| split[row] = 1.0);
        }
        None => split[..layout.links()].fill(1.0),
    }
    network.cluster().all_reduce(&mut split, tm_core::Reduction::Max);
    split.into_iter().map(|split| split > 0.0).collect()
}

/// The outage that explains the `loads` of interval `k`, if the circuit that fell most was down
/// for a part of it.
fn brief_outage(
    search: &Search,
    schedule: &mut Schedule,
    k: usize,
    mut loads: Readings,
    allowed: f64,
) -> Result<Option<Mix>, Error> {
    let (Some(circuits), profile) = (schedule.circuits(), &search.profile) else { return Ok(None) };
    let around = profile.mean(
        [k.saturating_sub(2), (k + 2).min(profile.intervals() - 1)]
            .into_iter()
            .filter(|&other| other != k),
    );
    let fall = |links: &[usize]| {
        let both = links
            .iter()
            .filter_map(|&link| Some((loads.get(link)?, around.get(link)?, profile.steps[link])));
        let (now, usual, step) =
            both.fold((0.0, 0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2));
        (usual - now > 2.0 * step).then(|| (1.0 - now / usual, links[0]))
    };
    let falls = circuits.all.iter().filter_map(|circuit| fall(circuit.links()));
    let Some((share, link)) = falls.max_by(|a, b| a.0.total_cmp(&b.0)) else { return Ok(None) };
    let own = schedule.state_at(k);
    let state = schedule.state_after(own, &[Change::CircuitDown(link)])?;
    let demands = search.gravity(schedule.network_of(own), &around).to_dense();
    let [up, down] =
        [own, state].map(|state| search.loads_of(schedule.network_of(state), &demands));
    let detour =
        (0..up.len()).map(|row| (row, down[row] - up[row])).filter(|&(_, gain)| gain > 0.0);
    let is_seen = profile.share_seen([&around, &loads], detour).0 > 0.3 * share;
    for row in schedule.rerouted_rows([own, state]) {
        (loads.loads[row], loads.present[row]) = (0.0, 0.0);
    }
    let fits = is_seen && misses(search, schedule.network_of(own), &loads, allowed)?.is_empty();
    Ok(fits.then_some(Mix { state, share: share.max(super::mixing::IN_EFFECT) }))
}
