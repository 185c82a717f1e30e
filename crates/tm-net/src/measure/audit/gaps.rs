//! Fills the gaps of a series, for priors. No estimate is fitted to what is filled in.

use rayon::prelude::*;
use tm_core::vector;

use crate::measure::Readings;

/// A gap of so many intervals is told better by a balance than by the readings at its ends.
const LONG: usize = 4;
/// That is, if the noise of the balance is less than this share of the usual load.
const LARGEST_ERROR: f64 = 0.2;

/// How a counter's gaps are bridged.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Filling {
    /// Along a line between its readings.
    Linear,
    /// A long one from a balance in which it is the only gap. Others along a line that rises and
    /// falls with all traffic.
    WithTraffic,
}

/// Bridges the gaps, and takes a node total that has no reading at all from a balance. Each of the
/// `balances` has rows and their coefficients, and each counter this relative `noise`.
pub(super) fn fill(
    series: &mut [Readings],
    (balances, links): (&[Vec<(usize, f64)>], usize),
    routing: &[usize],
    (filling, noise): (Filling, f64),
) {
    let (all, rows) = (Vec::from_iter(0..series.len()), series[0].loads.len());
    let mut levels = vec![1.0; series.len()];
    if filling == Filling::WithTraffic {
        let mean = Readings::mean(rows, series.iter().map(|readings| (1.0, readings.clone())));
        levels = series.par_iter().map(|readings| level(readings, &mean)).collect();
        fill_long_gaps(series, balances, &mean, noise);
    }
    let mut by_routing = all.clone();
    by_routing.sort_by_key(|&k| routing[k]);
    for alike in by_routing.chunk_by(|&a, &b| routing[a] == routing[b]) {
        (0..links).for_each(|row| interpolate(series, &levels, alike, row));
    }
    (links..rows).for_each(|row| interpolate(series, &levels, &all, row));
    if series[0].present[links..].contains(&0.0) {
        series.par_iter_mut().for_each(|readings| {
            for members in balances {
                let only = only_gap(members, readings);
                if let Some((row, load, _)) = only.filter(|gap| gap.0 >= links && gap.1 > 0.0) {
                    (readings.loads[row], readings.present[row]) = (load, 1.0);
                }
            }
        });
    }
}

/// The traffic of an interval, relative to the `mean`.
fn level(readings: &Readings, mean: &Readings) -> f64 {
    let level = vector::sum(&readings.loads) / vector::dot(&readings.present, &mean.loads);
    if level.is_normal() { level } else { 1.0 }
}

/// The one row that a balance lacks, its load, and the variance of that at a noise level of 1.
fn only_gap(members: &[(usize, f64)], readings: &Readings) -> Option<(usize, f64, f64)> {
    let mut gaps = members.iter().filter(|term| readings.get(term.0).is_none());
    let (&(row, factor), None) = (gaps.next()?, gaps.next()) else { return None };
    let terms = members.iter().map(|term| term.1 * readings.loads[term.0] / factor);
    Some((row, -terms.clone().sum::<f64>(), terms.map(|term| term * term).sum()))
}

/// Takes each long gap of a row that has a `mean` from the balance that tells it most closely.
fn fill_long_gaps(
    series: &mut [Readings],
    balances: &[Vec<(usize, f64)>],
    mean: &Readings,
    noise: f64,
) {
    let found = |k: usize| {
        let is_long = |row: usize| {
            let is_gap = |readings: &&Readings| readings.get(row).is_none();
            let before = series[..k].iter().rev().take(LONG).take_while(is_gap).count();
            before + series[k..].iter().take(LONG).take_while(is_gap).count() >= LONG
        };
        let gaps = balances.iter().filter_map(|members| only_gap(members, &series[k]));
        let mut gaps: Vec<_> = gaps
            .filter(|gap| {
                noise * gap.2.sqrt() < LARGEST_ERROR * mean.loads[gap.0] && is_long(gap.0)
            })
            .collect();
        gaps.sort_by(|a, b| b.2.total_cmp(&a.2));
        gaps
    };
    let found: Vec<_> = (0..series.len()).into_par_iter().map(found).collect();
    for (readings, gaps) in series.iter_mut().zip(found) {
        for (row, load, _) in gaps {
            (readings.loads[row], readings.present[row]) = (load.max(0.0), 1.0);
        }
    }
}

/// Fills the gaps of one row in `intervals`, from its readings in those before and after.
fn interpolate(series: &mut [Readings], levels: &[f64], intervals: &[usize], row: usize) {
    let read = |&k: &usize| Some((k, series[k].get(row)? / levels[k]));
    let known: Vec<_> = intervals.iter().filter_map(read).collect();
    if known.is_empty() || known.len() == intervals.len() {
        return;
    }
    for &k in intervals {
        let readings = &mut series[k];
        if readings.get(row).is_some() {
            continue;
        }
        let next = known.partition_point(|&(interval, _)| interval < k);
        let [(from, before), (to, after)] =
            [known[next.saturating_sub(1)], known[next.min(known.len() - 1)]];
        let along = if to > from { (k - from) as f64 / (to - from) as f64 } else { 0.0 };
        let load = levels[k] * (before + along * (after - before));
        (readings.loads[row], readings.present[row]) = (load, 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_gap_follows_its_balance_or_else_the_time_of_day() {
        // Row 0 is the sum of rows 1 and 2, and row 3 is in no balance.
        let truth = |k: usize| {
            let day = 2.0 + (k as f64 / 3.0).sin();
            let burst = if k == 9 { 1.0 } else { 0.0 };
            [300.0 * day + burst, 299.0 * day, day + burst, 5.0 * day]
        };
        let read = |k| {
            let is_read = |row| row < 2 || !(2..18).contains(&k);
            Readings::new((0..4).map(|row| is_read(row).then(|| truth(k)[row])))
        };
        let mut series: Vec<_> = (0..20).map(read).collect();
        let balances = [vec![(0, -1.0), (1, 1.0), (2, 1.0)]];
        fill(&mut series, (&balances, 4), &[0; 20], (Filling::WithTraffic, 0.0));
        for (k, readings) in series.iter().enumerate() {
            assert!((readings.loads[2] - truth(k)[2]).abs() < 1e-9, "{k}");
            assert!((readings.loads[3] / truth(k)[3] - 1.0).abs() < 0.01, "{k}");
        }
    }
}
