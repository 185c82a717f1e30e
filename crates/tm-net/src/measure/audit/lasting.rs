//! Counters that are wrong for a whole series, or for a stretch of it.

use std::ops::Range;

use super::balance::{Balances, Test};
use super::series::TrustedSeries;
use super::suspects::{Candidate, PROOF, TIE, best};
use crate::measure::{NORMAL_MEDIAN, Readings, median};

/// Sums over a series for one counter with readings b, excesses e and precisions p.
#[derive(Clone, Copy, Default)]
struct Record {
    count: f64,
    /// Σ b, Σ e, Σ p·e·b and Σ p·b².
    reading: f64,
    excess: f64,
    along: f64,
    norm: f64,
    /// The fall in χ² if it may be off by any amount in each interval.
    free_gain: f64,
}

impl Record {
    fn add(&mut self, reading: f64, test: Test) {
        self.count += 1.0;
        self.reading += reading;
        self.excess += test.excess;
        self.along += test.precision * test.excess * reading;
        self.norm += test.precision * reading * reading;
        self.free_gain += test.gain(test.excess.min(reading));
    }

    /// The counter as one that is off by a constant factor, or dead, and the fall in χ² by that.
    fn explain(&self, row: usize) -> (Candidate, f64) {
        let reading = self.reading / self.count;
        if self.norm > 0.0 {
            let share = (self.along / self.norm).min(1.0);
            let gain = share * (2.0 * self.along - share * self.norm);
            (Candidate { row, reading, likely: reading * (1.0 - share) }, gain)
        } else {
            let likely = (-self.excess / self.count).max(0.0);
            (Candidate { row, reading, likely }, self.free_gain)
        }
    }
}

/// The counters that are off by one factor, or read zero, all through these `intervals`.
pub(super) fn fault(
    balances: &Balances,
    series: &TrustedSeries,
    intervals: Range<usize>,
    noise: f64,
) -> Option<Vec<Candidate>> {
    let mut records = vec![Record::default(); series.rows()];
    // In how many intervals a counter that reads zero is proved wrong.
    let mut proofs = vec![0.0; records.len()];
    let unit = noise * noise;
    for first in intervals.clone().step_by(256) {
        let test = |readings: Readings| (balances.evaluate(&readings).tests(), readings);
        for (tests, readings) in series.map(first..intervals.end.min(first + 256), test) {
            for (row, test) in tests.into_iter().enumerate().filter(|(_, t)| t.precision > 0.0) {
                records[row].add(readings.loads[row], test);
                proofs[row] += f64::from(test.gain(test.excess.min(0.0)) > TIE * unit);
            }
        }
    }
    let checked = || records.iter().enumerate().filter(|(_, record)| record.count > 0.0);
    // Real counters have small lasting errors, which make every gain larger than chance would.
    let gains = || checked().map(|(row, record)| (row, record.explain(row).1 / unit));
    let (worst, _) = gains().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let elsewhere = gains().filter(|&(row, _)| !balances.are_neighbors(row, worst));
    let usual_gain = median(elsewhere.map(|(_, gain)| gain).collect()).unwrap_or(0.0);
    let inflation = (usual_gain / NORMAL_MEDIAN.powi(2)).clamp(1.0, intervals.len() as f64);

    let mut explanations: Vec<_> = checked()
        .filter_map(|(row, record)| {
            let (candidate, gain) = record.explain(row);
            let lasts = if record.norm > 0.0 {
                record.free_gain - gain <= 0.1 * gain + 2.0 * record.count * unit
            } else {
                proofs[row] > 0.5 * record.count
            };
            (lasts && gain > PROOF * inflation * unit).then_some((candidate, gain / unit))
        })
        .collect();
    // A counter beside a fault that it does not explain in full is not the cause.
    explanations.retain(|(candidate, _)| {
        let own = records[candidate.row];
        let enough = 1.25 * own.free_gain + 2.0 * own.count * unit;
        !checked().any(|(row, other)| {
            other.free_gain > enough && balances.are_neighbors(row, candidate.row)
        })
    });
    best(balances, explanations, TIE * inflation, noise)
}

/// The likeliest stretch in which `row` reads too high by one share of its reading, about `share`.
pub(super) fn stretch(
    balances: &Balances,
    series: &TrustedSeries,
    row: usize,
    mut share: f64,
) -> Range<usize> {
    let record = |readings: Readings| {
        let mut record = Record::default();
        record.add(readings.loads[row], balances.evaluate(&readings).tests()[row]);
        record
    };
    let (records, mut stretch) = (series.map(0..series.len(), record), 0..0);
    for _ in 0..2 {
        // The run with the greatest fall in χ².
        let (mut start, mut sum, mut most) = (0, 0.0, 0.0);
        for (k, record) in records.iter().enumerate() {
            (start, sum) = if sum > 0.0 { (start, sum) } else { (k, 0.0) };
            sum += share * (2.0 * record.along - share * record.norm);
            if sum > most {
                (stretch, most) = (start..k + 1, sum);
            }
        }
        let total =
            |part: fn(&Record) -> f64| records[stretch.clone()].iter().map(part).sum::<f64>();
        share = total(|record| record.along) / total(|record| record.norm);
    }
    stretch
}
