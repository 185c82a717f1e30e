//! One counter's readings as spans of constant rate.
//!
//! A reading cannot be judged alone: a fall is a wrap or a restart, and a repeat is silence or a
//! cache. Each is settled by which reading of it agrees with the rates around it.

use super::{Counter, Reading, Repairs, SECOND, Span};
use crate::measure::median;

/// The values at which counters begin again: SNMP's two widths, and the last whole number that
/// a float holds, where Prometheus's SNMP exporter cuts them.
const MODULI: [u128; 3] = [1 << 32, 1 << 53, 1 << 64];

/// Counts a second that no interface reaches.
const IMPOSSIBLE_RATE: f64 = 1e14;

/// How many steps on either side count as the rates around one.
const NEIGHBOURS: usize = 5;

/// What one counter is known to have carried.
#[derive(Default)]
pub(super) struct RateHistory {
    /// In bit/s, in order of time and without overlap.
    pub(super) spans: Vec<Span>,
    /// For each restart, the time halfway between the polls before and after it.
    pub(super) restarts: Vec<i64>,
    /// The starts of the spans that rest on a 32-bit wrap, which a restart can mimic.
    narrow_wraps: Vec<i64>,
    repairs: Repairs,
}

impl RateHistory {
    /// `period` is the usual time between polls, and `max_gap` the longest to average across.
    pub(super) fn new(counter: &Counter, capacity: Option<f64>, period: i64, max_gap: i64) -> Self {
        let bits = if counter.counts_bits { 1.0 } else { 8.0 };
        let mut history = Self::default();
        history.add_averages(&counter.spans);
        history.add_readings(&counter.readings, capacity.map(|c| c / bits), period, max_gap);
        history.spans.iter_mut().for_each(|span| span.rate *= bits);
        history
    }

    pub(super) fn repairs(&self) -> Repairs {
        Repairs { resets: self.restarts.len(), ..self.repairs }
    }

    /// Turns into restarts the 32-bit wraps that are `doubted`.
    pub(super) fn doubt_wraps(&mut self, doubted: impl Fn(&Span) -> bool) {
        self.spans.retain(|span| {
            let restart = self.narrow_wraps.binary_search(&span.start).is_ok() && doubted(span);
            if restart {
                self.repairs.wraps -= 1;
                self.restarts.push(span.start.midpoint(span.end));
            }
            !restart
        });
    }

    fn add_averages(&mut self, spans: &[Span]) {
        for span in spans {
            let covered = self.spans.last().map_or(span.start, |last| last.end);
            self.repairs.gaps += usize::from(span.start > covered);
            if span.end > covered {
                self.spans.push(Span { start: span.start.max(covered), ..*span });
            }
        }
    }

    fn add_readings(&mut self, all: &[Reading], capacity: Option<f64>, period: i64, max_gap: i64) {
        let (steps, false_readings) = without_false_readings(steps(all));
        self.repairs.false_readings = false_readings;
        let counts = steps.iter().flat_map(|step| [step.from.count, step.to.count]);
        let highest = u128::from(counts.max().unwrap_or(0));
        let modulus = MODULI.into_iter().find(|&modulus| highest < modulus).unwrap_or(1 << 64);
        let narrow = modulus == MODULI[0];
        let around = Around::new(&steps);
        let counts: Vec<_> =
            (0..steps.len()).map(|k| steps[k].count(modulus, capacity, &around.rates(k))).collect();
        let wraps = steps.iter().zip(&counts).any(|(step, count)| step.falls() && count.is_some());
        let overflows = |rate: f64, time: i64| narrow && rate * seconds(time) >= modulus as f64;

        let mut longest_cache = 0;
        for (k, (step, count)) in steps.iter().zip(counts).enumerate() {
            let usual = median(around.rates(k));
            let cached = count.is_some_and(|count| step.was_cached(count, usual));
            if cached {
                self.repairs.cached_readings += step.repeats.len();
                longest_cache = longest_cache.max(step.repeats.len());
            } else {
                self.add_idle(step.from, step.repeats, max_gap);
            }
            let start = if cached { step.from.time } else { step.last_repeat().time };
            let (end, length) = (step.to.time, step.to.time - start);
            let Some(count) = count else {
                self.restarts.push(start.midpoint(end));
                continue;
            };
            // After a missed poll, a counter that is known to wrap may have done so unseen.
            let unseen =
                wraps && length > period / 2 * 3 && overflows(usual.unwrap_or(0.0), length);
            if unseen || length > if cached { 4 * max_gap } else { max_gap } {
                self.repairs.gaps += 1;
                continue;
            }
            self.repairs.wraps += usize::from(step.falls());
            self.narrow_wraps.extend((narrow && step.falls()).then_some(start));
            self.spans.push(Span { start, end, rate: count / seconds(length) });
        }
        // No later reading settles the last repeats, so they count as a cache if one was as long.
        let last_change =
            steps.last().map_or(0, |step| all.partition_point(|r| r.time < step.to.time));
        if let [from, rest @ ..] = &all[last_change..] {
            let repeats = &rest[..rest.iter().take_while(|r| r.count == from.count).count()];
            if repeats.len() <= longest_cache {
                self.repairs.cached_readings += repeats.len();
            } else {
                self.add_idle(*from, repeats, max_gap);
            }
        }
        let too_fast = capacity.is_some_and(|rate| overflows(rate, period));
        self.repairs.narrow_counters = usize::from(too_fast && wraps);
    }

    fn add_idle(&mut self, from: Reading, repeats: &[Reading], max_gap: i64) {
        let mut start = from.time;
        for end in repeats.iter().map(|reading| reading.time) {
            if end - start <= max_gap {
                self.spans.push(Span { start, end, rate: 0.0 });
            } else {
                self.repairs.gaps += 1;
            }
            start = end;
        }
    }
}

/// A change of the counter, and the polls before it that showed no change.
#[derive(Clone, Copy)]
struct Step<'a> {
    from: Reading,
    repeats: &'a [Reading],
    to: Reading,
}

fn steps(readings: &[Reading]) -> Vec<Step<'_>> {
    let runs = readings.chunk_by(|a, b| a.count == b.count && !b.restarted);
    let pairs = runs.clone().zip(runs.skip(1));
    pairs.map(|(run, next)| Step { from: run[0], repeats: &run[1..], to: next[0] }).collect()
}

impl Step<'_> {
    fn falls(&self) -> bool {
        self.to.count < self.from.count
    }

    fn last_repeat(&self) -> Reading {
        self.repeats.last().copied().unwrap_or(self.from)
    }

    fn seconds(&self) -> f64 {
        seconds(self.to.time - self.from.time)
    }

    /// The rate from change to change, if the counter rose.
    fn rise(&self) -> Option<f64> {
        let count = self.to.count.checked_sub(self.from.count).filter(|_| !self.to.restarted)?;
        Some(count as f64 / self.seconds())
    }

    /// How much was counted; `None` if the counter restarted.
    fn count(&self, modulus: u128, capacity: Option<f64>, around: &[f64]) -> Option<f64> {
        let (from, to) = (u128::from(self.from.count), u128::from(self.to.count));
        let count = ((modulus + to - from) % modulus) as f64;
        let (rate, share) = (count / self.seconds(), count / modulus as f64);
        let peak = around.iter().copied().reduce(f64::max);
        let believable = match peak {
            // A port that shows 0 until its first true reading.
            Some(peak) if from == 0 => rate <= 1e3 * peak,
            _ if !self.falls() => true,
            Some(peak) if rate > peak && capacity.is_some_and(|c| rate > 1.05 * c) => false,
            // The nearer the counter was to its top, the less likely a restart just then.
            Some(peak) => rate <= peak * if share < 1e-3 { 100.0 } else { 2.0 },
            None => share <= 0.5 && rate <= capacity.map_or(IMPOSSIBLE_RATE / 100.0, |c| 1.05 * c),
        };
        (believable && rate < IMPOSSIBLE_RATE && !self.to.restarted).then_some(count)
    }

    /// Whether `count` is nearer to the `usual` rate when spread over the repeats too.
    fn was_cached(&self, count: f64, usual: Option<f64>) -> bool {
        let spread = count / self.seconds();
        let sudden = count / seconds(self.to.time - self.last_repeat().time);
        let fits = |usual: f64| spread * sudden > usual * usual && spread < 4.0 * usual;
        !self.repeats.is_empty() && usual.is_some_and(fits)
    }
}

/// The rates of the steps that rise, by their place.
struct Around(Vec<(usize, f64)>);

impl Around {
    fn new(steps: &[Step<'_>]) -> Self {
        Self(steps.iter().enumerate().filter_map(|(k, step)| Some((k, step.rise()?))).collect())
    }

    /// The nearest ones to step `k`, without its own.
    fn rates(&self, k: usize) -> Vec<f64> {
        let middle = self.0.partition_point(|&(place, _)| place < k);
        let before = self.0[..middle].iter().rev().take(NEIGHBOURS);
        let after = self.0[middle..].iter().filter(|&&(place, _)| place != k).take(NEIGHBOURS);
        before.chain(after).map(|&(_, rate)| rate).collect()
    }
}

/// Bridges each value that the counter jumps to and straight back from, such as the 0 of a poll
/// that failed, and counts the readings that this drops.
fn without_false_readings(steps: Vec<Step<'_>>) -> (Vec<Step<'_>>, usize) {
    let around = Around::new(&steps);
    let (mut kept, mut dropped, mut k) = (Vec::with_capacity(steps.len()), 0, 0);
    while let Some(&step) = steps.get(k) {
        let bridge =
            steps.get(k + 1).filter(|back| step.falls() != back.falls()).and_then(|back| {
                let bridge = Step { to: back.to, ..step };
                let (jump, place) =
                    if back.falls() { (step.rise()?, k) } else { (back.rise()?, k + 1) };
                let (across, usual) = (bridge.rise()?, median(around.rates(place)));
                let usual = usual.unwrap_or(across);
                let marked = step.to.restarted || back.to.restarted;
                (jump > 2.0 * usual.max(across) && across <= 3.0 * usual && !marked)
                    .then_some(bridge)
            });
        if bridge.is_some() {
            k += 1;
            dropped += 1 + steps[k].repeats.len();
        }
        kept.push(bridge.unwrap_or(step));
        k += 1;
    }
    (kept, dropped)
}

fn seconds(time: i64) -> f64 {
    time as f64 / SECOND as f64
}
