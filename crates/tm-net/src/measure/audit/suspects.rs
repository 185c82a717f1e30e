//! Finds the counters that are grossly wrong, and sets them aside.
//!
//! A fault that lasts is looked for first, since a series shows it more sharply than any one
//! interval and tells it from its look-alikes. What is left is tested interval by interval, and a
//! counter that fails in several is tried as wrong for a whole stretch.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::balance::{Balances, Test};
use super::lasting;
use super::series::TrustedSeries;
use crate::measure::{LEAST_NOISE, NORMAL_MEDIAN, Readings, median};

/// The fall in χ² that proves a fault: six standard deviations.
pub(super) const PROOF: f64 = 36.0;
/// Explanations whose χ² differ by less than this are equally good.
pub(super) const TIE: f64 = 10.0;
/// A counter is grossly wrong from this many times the noise level, and from [`LEAST_GROSS`].
const GROSS: f64 = 5.0;
const LEAST_GROSS: f64 = 0.01;
/// Errors above this level are faults, however many counters have them.
const MOST_NOISE: f64 = 0.1;
/// A search stops after this many faults: so many are no longer single counters.
const MOST_FAULTS: usize = 32;
/// The fewest intervals that show what a counter usually reads.
const LEAST_SERIES: usize = 3;
/// A counter that fails in so many intervals is tried over a stretch, which must have so many. At
/// most so many counters are, since each takes a pass over the series.
const LEAST_FAILURES: usize = 4;
const LEAST_STRETCH: usize = 8;
const MOST_STRETCHES: usize = 6;

/// The median imbalance is read from about so many at most.
const MOST_ERRORS: usize = 1 << 21;

/// With no more balances than this, a wrong link may spoil half of them. The noise is then also
/// read without each counter in turn, from about so many intervals.
const FEW_BALANCES: usize = 4;
const SAMPLE: usize = 64;

/// A fault in the loads that one wrong counter explains.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Suspect {
    /// The counter, or all those that explain the fault equally well, of which one is wrong.
    pub candidates: Vec<Candidate>,
    /// The intervals in which they were set aside.
    pub intervals: Vec<usize>,
}

/// A counter that would explain a fault.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its row in the [`Layout`](crate::Layout).
    pub row: usize,
    /// The mean of what it reads in those intervals.
    pub reading: f64,
    /// The mean of what it would read if it were right.
    pub likely: f64,
}

impl Candidate {
    fn is_gross(&self, noise: f64) -> bool {
        let least = (GROSS * noise).max(LEAST_GROSS);
        (self.reading - self.likely).abs() > least * self.reading.max(self.likely)
    }
}

/// Removes the readings of the suspects from `series`. The noise is taken as at least `stated`.
pub(super) fn set_aside(
    balances: &Balances,
    series: &mut TrustedSeries,
    stated: f64,
) -> Vec<Suspect> {
    let mut suspects = Vec::new();
    let mut noise = first_noise(balances, series).max(stated);
    while series.len() >= LEAST_SERIES
        && suspects.len() < MOST_FAULTS
        && let Some(candidates) = lasting::fault(balances, series, 0..series.len(), noise)
    {
        suspects.push(remove_from(series, 0..series.len(), candidates));
        noise = usual_noise(balances, series).max(stated);
    }

    let usual = |row| {
        let loads: Vec<_> = (0..series.len()).filter_map(|k| series.get(k, row)).collect();
        (loads.len() >= LEAST_SERIES).then(|| median(loads))?
    };
    let usual: Vec<_> = (0..series.rows()).into_par_iter().map(usual).collect();
    let passing_faults = |mut readings: Readings| {
        let next = || {
            let candidates = passing_fault(balances, &readings, noise, &usual)?;
            remove(&mut readings, &candidates);
            Some(candidates)
        };
        std::iter::from_fn(next).take(MOST_FAULTS).collect::<Vec<_>>()
    };
    let (mut faults, mut tried) = (series.map(0..series.len(), passing_faults), Vec::new());
    for _ in 0..MOST_STRETCHES {
        let Some((row, share)) = most_frequent(&faults, &tried) else { break };
        let stretch = lasting::stretch(balances, series, row, share);
        let fault = (stretch.len() >= LEAST_STRETCH)
            .then(|| lasting::fault(balances, series, stretch.clone(), noise));
        let is_near = |candidates: &Vec<Candidate>| balances.are_neighbors(candidates[0].row, row);
        if let Some(candidates) = fault.flatten().filter(is_near) {
            suspects.push(remove_from(series, stretch.clone(), candidates));
            faults.splice(stretch.clone(), series.map(stretch, passing_faults));
        } else {
            tried.push(row);
        }
    }
    series.edit(|k, readings| faults[k].iter().for_each(|fault| remove(readings, fault)));
    suspects.extend(merge(faults));
    suspects
}

/// The counter that is in most of the `faults` of single intervals with a reading above zero, but for
/// those `tried`, and by which share of its reading it is usually too high.
fn most_frequent(faults: &[Vec<Vec<Candidate>>], tried: &[usize]) -> Option<(usize, f64)> {
    let mut shares = BTreeMap::<usize, Vec<f64>>::new();
    for &Candidate { row, reading, likely } in faults.iter().flatten().flatten() {
        if reading > 0.0 && !tried.contains(&row) {
            shares.entry(row).or_default().push(1.0 - likely / reading);
        }
    }
    let (row, shares) = shares.into_iter().max_by_key(|(_, shares)| shares.len())?;
    Some((row, (shares.len() >= LEAST_FAILURES).then(|| median(shares))??))
}

/// Sets `candidates` aside for a `stretch`.
fn remove_from(
    series: &mut TrustedSeries,
    stretch: Range<usize>,
    candidates: Vec<Candidate>,
) -> Suspect {
    let is_read = |&k: &usize| candidates.iter().any(|c| series.get(k, c.row).is_some());
    let intervals = stretch.clone().filter(is_read).collect();
    series.edit(|k, readings| stretch.contains(&k).then(|| remove(readings, &candidates)));
    Suspect { candidates, intervals }
}

fn remove(readings: &mut Readings, candidates: &[Candidate]) {
    for candidate in candidates {
        (readings.loads[candidate.row], readings.present[candidate.row]) = (0.0, 0.0);
    }
}

/// The noise level by the median imbalance, which a few faults do not move. It is raised where
/// there are few balances, so that chance does not make good counters look bad.
fn usual_noise(balances: &Balances, series: &TrustedSeries) -> f64 {
    let errors =
        |k| balances.evaluate(&series.readings(k)).errors().map(f64::abs).collect::<Vec<_>>();
    let sample = (0..series.len())
        .into_par_iter()
        .step_by((series.len() * balances.count()).div_ceil(MOST_ERRORS).max(1));
    let errors: Vec<_> = sample.flat_map_iter(errors).collect();
    let caution = 1.0 + 3.0 / (errors.len() as f64).sqrt();
    let level = median(errors).map_or(0.0, |median| caution * median / NORMAL_MEDIAN);
    level.clamp(LEAST_NOISE, MOST_NOISE)
}

/// [`usual_noise`], unless the balances are so few that one counter can spoil most of them, and
/// they agree far better without some counter.
fn first_noise(balances: &Balances, series: &TrustedSeries) -> f64 {
    let noise = usual_noise(balances, series);
    let sample =
        || (0..series.len()).step_by(series.len().div_ceil(SAMPLE)).map(|k| series.readings(k));
    if balances.count() > FEW_BALANCES || series.len() < LEAST_SERIES {
        return noise;
    }
    let without = |row| {
        let mut sample: Vec<_> = sample().collect();
        let candidate = [Candidate { row, reading: 0.0, likely: 0.0 }];
        sample.iter_mut().for_each(|readings| remove(readings, &candidate));
        let is_checked = sample.iter().any(|at| balances.evaluate(at).errors().next().is_some());
        let sample = TrustedSeries::new(series.rows(), sample.into_iter());
        if is_checked { usual_noise(balances, &sample) } else { noise }
    };
    let in_a_balance = (0..series.rows()).filter(|&row| balances.are_neighbors(row, row));
    let least = in_a_balance.map(without).fold(noise, f64::min);
    if least < 0.5 * noise { least } else { noise }
}

/// The counters that best explain the worst imbalance of one interval.
fn passing_fault(
    balances: &Balances,
    readings: &Readings,
    noise: f64,
    usual: &[Option<f64>],
) -> Option<Vec<Candidate>> {
    let evaluated = balances.evaluate(readings);
    if evaluated.errors().all(|error| error.abs() < noise) {
        return None;
    }
    let explain = |(row, test): (usize, Test)| {
        let reading = readings.loads[row];
        let excess = test.excess.min(reading);
        (Candidate { row, reading, likely: reading - excess }, test.gain(excess) / (noise * noise))
    };
    let mut explanations: Vec<_> = evaluated.tests().into_iter().enumerate().map(explain).collect();
    explanations.retain(|&(_, gain)| gain > PROOF - TIE);
    if explanations.iter().all(|&(_, gain)| gain <= PROOF) {
        return None;
    }
    let mut candidates = best(&evaluated.balances, explanations, TIE, noise)?;

    // Of look-alikes, prefer those whose repair brings them back to what they usually read.
    let least = 1e-3 * readings.unit();
    let relief = |candidate: &Candidate| {
        usual[candidate.row].map_or(0.0, |usual| {
            let distance = |load: f64| ((load + least) / (usual + least)).ln().abs();
            distance(candidate.reading) - distance(candidate.likely)
        })
    };
    let most = candidates.iter().map(relief).fold(0.0, f64::max);
    if most > 0.3 {
        candidates.retain(|candidate| relief(candidate) > 0.5 * most);
    }
    Some(candidates)
}

/// The best explanation and those beside it that are within `tie` of it, if they are gross.
pub(super) fn best(
    balances: &Balances,
    mut explanations: Vec<(Candidate, f64)>,
    tie: f64,
    noise: f64,
) -> Option<Vec<Candidate>> {
    explanations.sort_by(|a, b| b.1.total_cmp(&a.1));
    while let Some(&(first, most)) = explanations.first() {
        let is_near = |candidate: &Candidate| balances.are_neighbors(candidate.row, first.row);
        let tied = explanations.iter().take_while(|(_, gain)| *gain >= most * (1.0 - 1e-9) - tie);
        let mut tied: Vec<_> = tied.map(|&(candidate, _)| candidate).filter(is_near).collect();
        if tied.iter().any(|candidate| candidate.is_gross(noise)) {
            tied.sort_by_key(|candidate| candidate.row);
            return Some(tied);
        }
        // A slight error of a large counter explains it.
        explanations.retain(|(candidate, _)| !is_near(candidate));
    }
    None
}

/// Joins the faults of single intervals that have the same candidates, the most frequent first.
fn merge(faults: Vec<Vec<Vec<Candidate>>>) -> Vec<Suspect> {
    let mut merged = BTreeMap::<Vec<usize>, Suspect>::new();
    for (interval, faults) in faults.into_iter().enumerate() {
        for candidates in faults {
            let rows = candidates.iter().map(|candidate| candidate.row).collect();
            let new = || Suspect { candidates: candidates.clone(), intervals: Vec::new() };
            let suspect = merged.entry(rows).or_insert_with(new);
            suspect.intervals.push(interval);
            let step = (suspect.intervals.len() as f64).recip();
            for (mean, now) in suspect.candidates.iter_mut().zip(&candidates) {
                mean.reading += step * (now.reading - mean.reading);
                mean.likely += step * (now.likely - mean.likely);
            }
        }
    }
    let mut suspects: Vec<_> = merged.into_values().collect();
    suspects.sort_by_key(|suspect| std::cmp::Reverse(suspect.intervals.len()));
    suspects
}
