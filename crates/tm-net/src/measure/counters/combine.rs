//! One load from the several counters that measure it.

use std::collections::BTreeMap;

use super::grid::{Binned, Grid};
use super::spans::RateHistory;
use super::{Counter, Meter, Repairs};

/// Two measurements of the same traffic agree if they are within this share of the larger.
const AGREEMENT: f64 = 0.05;

/// The load on `meter`, whose counters, sending end first, left `histories`.
pub(super) fn meter(
    meter: &Meter,
    histories: &[RateHistory],
    grid: Grid,
    repairs: &mut Repairs,
) -> Binned {
    histories.iter().for_each(|history| repairs.add(&history.repairs()));
    let mut sent: Vec<Binned> =
        histories.iter().map(|history| grid.bin(history, repairs)).collect();
    let received = sent.split_off(meter.sent.len());
    let mut loads: BTreeMap<i64, f64> = end(&meter.sent, sent, repairs).into_iter().collect();
    let capacity = meter.limit();
    let fits = |rate: f64| capacity.is_none_or(|capacity| rate <= capacity * (1.0 + 1e-9));
    for (interval, received) in end(&meter.received, received, repairs) {
        let load = loads.entry(interval).or_insert(received);
        let sent = *load;
        repairs.disagreements += usize::from(!agree(sent, received, AGREEMENT));
        *load = if agree(sent, received, AGREEMENT) {
            sent.midpoint(received)
        } else if sent == 0.0
            || !fits(sent) && fits(received)
            || agree(sent, 8.0 * received, AGREEMENT)
        {
            // The sender's counter is dead, or impossible, or counts bits.
            received
        } else {
            // What was sent is the demand, whatever was lost on the way.
            sent
        };
    }
    repairs.above_capacity += loads.values().filter(|&&load| !fits(load)).count();
    loads.into_iter().collect()
}

fn agree(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.max(b)
}

/// The traffic through one end of a link: the sum of its counters, with no traffic twice.
fn end(counters: &[Counter], mut rates: Vec<Binned>, repairs: &mut Repairs) -> Binned {
    if rates.len() < 2 {
        return rates.pop().unwrap_or_default();
    }
    let mut is_bundle: Vec<bool> = counters.iter().map(|counter| counter.is_bundle).collect();
    let named = is_bundle.contains(&true);
    if !named {
        let total = |k: &usize| rates[*k].iter().map(|&(_, rate)| rate).sum::<f64>();
        let largest = (0..rates.len()).max_by(|a, b| total(a).total_cmp(&total(b)));
        is_bundle[largest.unwrap_or(0)] = true;
    }
    let part =
        |bundle: bool| sum(rates.iter().zip(&is_bundle).filter(|p| *p.1 == bundle).map(|p| p.0));
    let (bundles, members) = (part(true), part(false));
    let mut merged: BTreeMap<i64, f64> = bundles.into_iter().collect();
    let both: Vec<_> =
        members.iter().filter_map(|(k, rate)| Some((*merged.get(k)?, *rate))).collect();
    let (whole, parts) = both.iter().fold((0.0, 0.0), |sums, x| (sums.0 + x.0, sums.1 + x.1));
    let includes = if named {
        parts <= whole * (1.0 + AGREEMENT)
    } else {
        // With no name to go by, only following the sum of two or more others gives it away.
        let following = both.iter().filter(|&&(a, b)| agree(a, b, 0.02)).count();
        rates.len() > 2 && whole > 0.0 && 10 * following >= 9 * both.len()
    };
    if !includes {
        return sum(rates.iter());
    }
    repairs.bundle_members += is_bundle.iter().filter(|&&bundle| !bundle).count();
    // Members stand in for their bundle where it has a gap, if all of them are listed.
    if agree(whole, parts, AGREEMENT) {
        for (interval, rate) in members {
            merged.entry(interval).or_insert(rate);
        }
    }
    merged.into_iter().collect()
}

/// The sum in each interval for which every part has a rate: a missing part is not zero.
fn sum<'a>(parts: impl Iterator<Item = &'a Binned>) -> Binned {
    let (mut sums, mut count) = (BTreeMap::new(), 0);
    for part in parts {
        count += 1;
        for &(interval, rate) in part {
            let (sum, terms) = sums.entry(interval).or_insert((0.0, 0));
            (*sum, *terms) = (*sum + rate, *terms + 1);
        }
    }
    sums.into_iter()
        .filter(|(_, (_, terms))| *terms == count)
        .map(|(k, (sum, _))| (k, sum))
        .collect()
}
