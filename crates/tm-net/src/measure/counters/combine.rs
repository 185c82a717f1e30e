//! One load from the several counters that measure it.

use std::collections::BTreeMap;

use super::bundles::{AGREEMENT, agree, through_one_end};
use super::grid::{Binned, Grid};
use super::meter::Meter;
use super::repairs::Findings;
use super::spans::RateHistory;

/// The load on `meter`, whose counters, sending end first, left `histories`.
pub(super) fn meter(
    meter: &Meter,
    histories: &[RateHistory],
    grid: Grid,
    found: &mut Findings,
) -> Binned {
    histories.iter().for_each(|history| found.add(&history.findings()));
    let mut sent: Vec<Binned> =
        histories.iter().map(|history| grid.bin(history, &mut found.repairs)).collect();
    let received = sent.split_off(meter.sent.len());
    let mut loads: BTreeMap<i64, f64> =
        through_one_end(&meter.sent, sent, found).into_iter().collect();
    let capacity = meter.limit();
    let fits = |rate: f64| capacity.is_none_or(|capacity| rate <= capacity * (1.0 + 1e-9));
    for (interval, received) in through_one_end(&meter.received, received, found) {
        let load = loads.entry(interval).or_insert(received);
        let sent = *load;
        found.repairs.disagreements += usize::from(!agree(sent, received, AGREEMENT));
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
    found.repairs.above_capacity += loads.values().filter(|&&load| !fits(load)).count();
    loads.into_iter().collect()
}
