//! Finds the times at which the loads jump together as traffic by itself seldom makes them.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tm_core::{Cholesky, Sweeper, vector};

use super::profile::LoadProfile;
use super::search::Search;
use super::shifts;
use crate::measure::median;
use crate::network::Network;
use tm_core::ColumnValues;

/// Up to this many rows, a jump is measured against the covariance of all of them. Beyond, each row
/// stands alone: the matrix would cost more than the estimate, and a change moves much of some link.
pub(super) const DENSE_ROWS: usize = 400;
/// Intervals are taken so many at a time, which bounds the memory.
const CHUNK: usize = 96;
/// A jump stands out at this many times the median of those within so many intervals. One that
/// comes straight back must be that many times.
const STEP: f64 = 2.5;
const NEAR: usize = 24;
const SPIKE: f64 = 8.0;
/// Bursts seldom last so many intervals.
const LASTING: usize = 6;
/// A row that stands alone counts from this many times its usual step.
const ROW_STEP: f64 = 4.0;
/// Beside the steps of all rows together, one of rows alone counts this much, which makes them alike in size.
const ALONE: f64 = 0.4;
/// Rounds of matching the demands' variances to those of the rows.
const ROUNDS: usize = 6;
/// All traffic may rise or fall by this share beyond its measured level.
const COMMON: f64 = 0.02;
/// This share of a row's usual step is its own, whatever the noise: the model is not exact.
const OWN: f64 = 0.1;

/// An interval around which the loads jump, and by how many times the usual.
#[derive(Debug, Clone, Copy)]
pub(super) struct Jump {
    pub(super) interval: usize,
    pub(super) size: f64,
    /// The part of that which is still there some intervals on.
    pub(super) lasting: f64,
}

/// The jumps of a series, in order of time.
#[derive(Default)]
pub(super) struct Jumps {
    /// Those that last. The interval itself may be on either side, or between.
    pub(super) steps: Vec<Jump>,
    /// Single intervals that are unlike both their neighbours.
    pub(super) spikes: Vec<Jump>,
    /// Where links move to new levels for hours, the clearest first.
    pub(super) shifts: Vec<usize>,
}

/// The covariance of the loads' changes over two intervals under one routing, by the model alone.
pub(super) struct StepCovariance {
    /// By demand.
    variances: Vec<f64>,
    /// By row, those that were asked for.
    columns: BTreeMap<usize, Vec<f64>>,
}

/// A power of gravity, scaled along each demand's path until the rows move as much as they were seen to.
fn step_variances(search: &Search, network: &Network) -> Vec<f64> {
    let profile = &search.profile;
    let mean = profile.mean((0..profile.intervals()).step_by(profile.intervals() / 64 + 1));
    let mut variances = search.gravity(network, &mean).to_dense();
    variances.iter_mut().for_each(|x| *x = (*x / profile.unit).powf(1.5) * profile.unit.powi(2));
    let mut sweeper = Sweeper::new(network.operator());
    let (mut modeled, mut lengths) = (vec![0.0; profile.rows()], variances.clone());
    let read: Vec<_> = profile.means.iter().map(|&mean| f64::from(mean > 0.0)).collect();
    sweeper.apply_transpose(&read, &mut lengths);
    for _ in 0..ROUNDS {
        sweeper.apply(&variances, &mut modeled);
        for ((ratio, step), read) in modeled.iter_mut().zip(&profile.steps).zip(&read) {
            *ratio = if ratio.is_normal() { read * (step * step / *ratio).ln() } else { 0.0 };
        }
        sweeper.sweep_stored(&mut variances, None, |block| {
            block.gather(&modeled);
            let lengths = &lengths[block.start()..];
            for ((variance, along), length) in
                block.stored.iter_mut().zip(&*block.values).zip(lengths)
            {
                *variance *= if *length > 0.0 { (along / length).exp() } else { 1.0 };
            }
            []
        });
    }
    search.count(sweeper.passes());
    variances
}

impl StepCovariance {
    pub(super) fn new(search: &Search, network: &Network) -> Self {
        Self { variances: step_variances(search, network), columns: BTreeMap::new() }
    }

    /// The part for `rows`, row by row. `network` is the same in each call.
    pub(super) fn of_rows(
        &mut self,
        search: &Search,
        network: &Network,
        rows: &[usize],
    ) -> Vec<f64> {
        let (profile, variances) = (&search.profile, &self.variances);
        if self.columns.len() > DENSE_ROWS {
            self.columns.clear();
        }
        let mut matrix = Vec::with_capacity(rows.len() * rows.len());
        for &row in rows {
            let column = self.columns.entry(row).or_insert_with(|| {
                let mut column = search.covariance_with(network, variances, row);
                column[row] += 2.0 * (profile.noise * profile.means[row]).powi(2)
                    + (OWN * profile.steps[row]).powi(2);
                vector::add_scaled(
                    &mut column,
                    COMMON * COMMON * profile.means[row],
                    &profile.means,
                );
                column
            });
            matrix.extend(rows.iter().map(|&other| column[other]));
        }
        matrix
    }
}

/// Scans the series, with the covariance that the routes of `network` give. It is left in `model`.
pub(super) fn find(
    search: &Search,
    network: &Network,
    model: &mut Option<StepCovariance>,
    wants_shifts: bool,
) -> Jumps {
    let (profile, all) = (&search.profile, search.profile.intervals());
    let rows: Vec<_> = (0..profile.rows()).filter(|&row| profile.means[row] > 0.0).collect();
    if all < 5 || rows.is_empty() {
        return Jumps::default();
    }
    let factor = (rows.len() <= DENSE_ROWS).then(|| {
        let matrix =
            model.insert(StepCovariance::new(search, network)).of_rows(search, network, &rows);
        let mut factor = Cholesky::new(rows.len());
        factor.factor(|lower| lower.copy_from_slice(&matrix));
        factor
    });
    let mut jumps = scan(profile, &rows, factor.as_ref());
    if wants_shifts {
        jumps.shifts = shifts::of_links(profile, network.layout().links());
    }
    // A step on a few small links can be lost among all the others, so each row is also seen alone.
    if factor.is_some() {
        let scaled =
            |jump: Jump| Jump { size: ALONE * jump.size, lasting: ALONE * jump.lasting, ..jump };
        let alone = scan(profile, &rows, None).steps.into_iter().map(scaled);
        jumps.steps.extend(alone.filter(|jump| jump.lasting > STEP));
        jumps.steps.sort_by_key(|jump| jump.interval);
    }
    jumps
}

/// The jumps of `rows`: against the covariance that has this `factor`, or each row alone.
fn scan(profile: &LoadProfile, rows: &[usize], factor: Option<&Cholesky>) -> Jumps {
    let all = profile.intervals();
    let firsts: Vec<_> = (0..all).step_by(CHUNK).collect();
    let of_chunk = |&first: &usize| sizes(profile, rows, factor, first..all.min(first + CHUNK));
    let sizes: Vec<_> = firsts.par_iter().flat_map_iter(of_chunk).collect();
    // With no matrix, sizes count only what is beyond the usual, and most are zero.
    let least = if factor.is_some() { 0.1 * rows.len() as f64 } else { ROW_STEP * ROW_STEP };
    let peaks = |kind: usize, threshold: f64| {
        let around =
            |k: usize, reach: usize| &sizes[k.saturating_sub(reach)..all.min(k + reach + 1)];
        let peak = |k: usize| {
            let own = sizes[k][kind];
            let is_highest = around(k, 1 - kind).iter().all(|other| other[kind] <= own)
                && (k == 0 || kind == 1 || sizes[k - 1][kind] < own);
            let usual = || median(around(k, NEAR).iter().map(|size| size[0]).collect());
            let size = own / is_highest.then(usual)??.max(least);
            (size > threshold).then_some(Jump {
                interval: k,
                size,
                lasting: size * (sizes[k][2] / own).min(1.0),
            })
        };
        (0..all).filter_map(peak).collect()
    };
    Jumps { steps: peaks(0, STEP), spikes: peaks(1, SPIKE), shifts: Vec::new() }
}

/// For each of `intervals`, the squared size of the step across it, of the spike in it, and of the
/// step across a longer time.
fn sizes(
    profile: &LoadProfile,
    rows: &[usize],
    factor: Option<&Cholesky>,
    intervals: std::ops::Range<usize>,
) -> Vec<[f64; 3]> {
    let last = profile.intervals() - 1;
    let held = intervals.start.saturating_sub(LASTING)..=last.min(intervals.end + LASTING);
    let centred = |k: usize| {
        // A gap takes the nearest reading, or failing that the mean.
        let load = |&row: &usize| {
            let near = (1..=3).flat_map(|reach| [k.saturating_sub(reach), last.min(k + reach)]);
            let load =
                profile.get(k, row).or_else(|| near.into_iter().find_map(|k| profile.get(k, row)));
            load.map_or(0.0, |load| load - profile.means[row])
        };
        let loads: Vec<_> = rows.iter().map(load).collect();
        let mut solved = if factor.is_some() { loads.clone() } else { Vec::new() };
        factor.into_iter().for_each(|factor| factor.solve(&mut solved));
        (loads, solved)
    };
    let vectors: Vec<_> = held.clone().map(centred).collect();
    let distance = |from: usize, to: usize| {
        let [(a, solved_a), (b, solved_b)] = [from, to].map(|k| &vectors[k - held.start()]);
        if factor.is_some() {
            return vector::dot(a, solved_a) + vector::dot(b, solved_b)
                - 2.0 * vector::dot(a, solved_b);
        }
        let is_read = |row| profile.get(from, row).and(profile.get(to, row)).is_some();
        let excess = |((a, b), &row): ((&f64, &f64), &usize)| {
            let excess = ((b - a) / profile.steps[row]).powi(2) - ROW_STEP * ROW_STEP;
            if excess > 0.0 && is_read(row) { excess } else { 0.0 }
        };
        a.iter().zip(b).zip(rows).map(excess).sum()
    };
    let sizes = |k: usize| {
        let across = |reach: usize| distance(k.saturating_sub(reach), last.min(k + reach));
        let beside = [k.checked_sub(1), (k < last).then_some(k + 1)].into_iter().flatten();
        let spike = beside.map(|other| distance(other, k)).fold(f64::INFINITY, f64::min);
        [
            if k == 0 || k == last { 0.0 } else { across(1).min(across(2)) },
            spike,
            across(LASTING - 2).min(across(LASTING)),
        ]
    };
    intervals.map(sizes).collect()
}
