//! One counter's readings as spans of constant rate.
//!
//! A reading cannot be judged alone: a fall is a wrap or a restart, and a repeat is silence or a
//! cache. Each is settled by which reading of it agrees with the rates around it.

use super::meter::{Counter, Reading, SECOND, Span};
use super::repairs::Findings;
use crate::measure::median;

/// The values at which counters begin again: SNMP's two widths, and the last whole number that
/// a float holds, where Prometheus's SNMP exporter cuts them.
const MODULI: [u128; 3] = [1 << 32, 1 << 53, 1 << 64];

/// Counts a second that no interface reaches.
const IMPOSSIBLE_RATE: f64 = 1e14;

/// Bit/s above which a lone step is a jump of the counter, where no capacity is known: twice the
/// speed of 800G Ethernet.
const FASTEST_PORT: f64 = 1.6e12;

/// Bit/s below which a lone step is not remarked on. Ports that are nearly idle have many.
const SMALL_BURST: f64 = 1e9;

/// The speed that a 32-bit counter is taken to face where none is known, in bit/s.
const USUAL_PORT: f64 = 1e9;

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
    found: Findings,
}

impl RateHistory {
    /// `period` is the usual time between polls, and `max_gap` the longest to average across.
    pub(super) fn new(counter: &Counter, capacity: Option<f64>, period: i64, max_gap: i64) -> Self {
        let bits = if counter.counts_bits { 1.0 } else { 8.0 };
        let mut history = Self::default();
        let limits = Limits { capacity, bits };
        history.add_averages(&counter.spans, limits);
        history.add_readings(counter, limits, period, max_gap);
        history.spans.iter_mut().for_each(|span| span.rate *= bits);
        history
    }

    pub(super) fn findings(&self) -> Findings {
        let mut found = self.found;
        found.repairs.resets = self.restarts.len();
        found
    }

    /// Turns into restarts the 32-bit wraps that are `doubted`.
    pub(super) fn doubt_wraps(&mut self, doubted: impl Fn(&Span) -> bool) {
        self.spans.retain(|span| {
            let restart = self.narrow_wraps.binary_search(&span.start).is_ok() && doubted(span);
            if restart {
                self.found.repairs.wraps -= 1;
                self.restarts.push(span.start.midpoint(span.end));
            }
            !restart
        });
    }

    /// A system that took a restart for a wrap has left a rate that no link could carry.
    fn add_averages(&mut self, spans: &[Span], limits: Limits) {
        let around = Around(spans.iter().map(|span| span.rate).enumerate().collect());
        let mut covered = spans.first().map_or(0, |first| first.start);
        for (k, span) in spans.iter().enumerate() {
            self.found.repairs.gaps += usize::from(span.start > covered);
            if span.end <= covered {
                continue;
            }
            let start = std::mem::replace(&mut covered, span.end).max(span.start);
            if limits.is_jump(span.rate, || around.usual(k)) {
                self.found.jumps += 1;
                self.restarts.push(start.midpoint(span.end));
            } else {
                self.found.spikes += usize::from(limits.is_spike(span.rate, || around.peak(k)));
                self.spans.push(Span { start, ..*span });
            }
        }
    }

    fn add_readings(&mut self, counter: &Counter, limits: Limits, period: i64, max_gap: i64) {
        let (all, capacity) = (&counter.readings(), limits.capacity.map(|c| c / limits.bits));
        let (mut steps, false_readings) = without_false_readings(steps(all));
        if begins_within_a_cache(&steps) {
            self.found.repairs.cached_readings += 1 + steps.remove(0).repeats.len();
        }
        self.found.repairs.false_readings = false_readings;
        let counts = steps.iter().flat_map(|step| [step.from.count, step.to.count]);
        let highest = u128::from(counts.max().unwrap_or(0));
        let mut moduli = MODULI.into_iter().skip(usize::from(counter.width == Some(64)));
        let modulus = moduli.find(|&modulus| highest < modulus).unwrap_or(1 << 64);
        let narrow = modulus == MODULI[0];
        let around = Around::new(&steps);
        let counts: Vec<_> = (0..steps.len())
            .map(|k| steps[k].count(modulus, capacity, || around.peak(k)))
            .collect();
        let wraps = steps.iter().zip(&counts).any(|(step, count)| step.falls() && count.is_some());
        let overflows = |rate: f64, time: i64| narrow && rate * seconds(time) >= modulus as f64;

        let (mut longest_cache, mut largest_step) = (0, 0.0f64);
        for (k, (step, count)) in steps.iter().zip(counts).enumerate() {
            let usual = || around.usual(k);
            let cached = count.is_some_and(|count| step.was_cached(count, usual));
            if cached {
                self.found.repairs.cached_readings += step.repeats.len();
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
            let rate = count / seconds(length);
            if limits.is_jump(rate, usual) {
                self.found.jumps += 1;
                self.restarts.push(start.midpoint(end));
                continue;
            }
            self.found.spikes += usize::from(limits.is_spike(rate, || around.peak(k)));
            largest_step = largest_step.max(count);
            // After a missed poll, a counter that is known to wrap may have done so unseen.
            let unseen =
                wraps && length > period / 2 * 3 && overflows(usual().unwrap_or(0.0), length);
            if unseen || length > if cached { 4 * max_gap } else { max_gap } {
                self.found.repairs.gaps += 1;
                continue;
            }
            self.found.repairs.wraps += usize::from(step.falls());
            self.narrow_wraps.extend((narrow && step.falls()).then_some(start));
            self.spans.push(Span { start, end, rate });
        }
        // No later reading settles the last repeats, so they count as a cache if one was as long.
        let last_change =
            steps.last().map_or(0, |step| all.partition_point(|r| r.time < step.to.time));
        if let [from, rest @ ..] = &all[last_change..] {
            let repeats = &rest[..rest.iter().take_while(|r| r.count == from.count).count()];
            if repeats.len() <= longest_cache {
                self.found.repairs.cached_readings += repeats.len();
            } else {
                self.add_idle(*from, repeats, max_gap);
            }
        }
        // A wide counter that has not yet passed 2³² shows no wrap. With no speed to go by, a
        // counter that takes over 100 polls to wrap is taken to be on a slow port.
        let too_fast = overflows(capacity.unwrap_or(USUAL_PORT / limits.bits), period);
        let busy = capacity.is_some() || largest_step > modulus as f64 / 100.0;
        let stated = counter.width == Some(32) && !steps.is_empty();
        self.found.repairs.narrow_counters = usize::from(too_fast && (stated || wraps && busy));
    }

    fn add_idle(&mut self, from: Reading, repeats: &[Reading], max_gap: i64) {
        let mut start = from.time;
        for end in repeats.iter().map(|reading| reading.time) {
            if end - start <= max_gap {
                self.spans.push(Span { start, end, rate: 0.0 });
            } else {
                self.found.repairs.gaps += 1;
            }
            start = end;
        }
    }
}

/// What a link can carry.
#[derive(Clone, Copy)]
struct Limits {
    /// In bit/s.
    capacity: Option<f64>,
    /// Bits to a count.
    bits: f64,
}

impl Limits {
    /// Whether `rate` counts a second cannot be traffic, where the rate is `usual`ly so much. If
    /// that is above capacity too, the fault is in the unit.
    fn is_jump(self, rate: f64, usual: impl Fn() -> Option<f64>) -> bool {
        let rate = rate * self.bits;
        let is_high = rate > FASTEST_PORT || self.capacity.is_some_and(|c| rate > 10.0 * c);
        let Some(usual) = is_high.then(usual).flatten() else { return false };
        let usual = usual * self.bits;
        match self.capacity.filter(|&capacity| usual <= capacity) {
            Some(capacity) => rate > 10.0 * capacity,
            None => rate > FASTEST_PORT && rate > 100.0 * usual,
        }
    }

    /// Whether `rate` stands far out from the `peak` around it, with no capacity to judge it by.
    fn is_spike(self, rate: f64, peak: impl Fn() -> Option<f64>) -> bool {
        self.capacity.is_none()
            && rate * self.bits > SMALL_BURST
            && peak().is_some_and(|peak| rate > 100.0 * peak)
    }
}

/// Whether the counter is read more often than it is refreshed, and its first value was already
/// some polls old. The time that the first step took is then not known.
fn begins_within_a_cache(steps: &[Step<'_>]) -> bool {
    let [first, next @ ..] = &steps[..steps.len().min(1 + NEIGHBOURS)] else { return false };
    let least = next.iter().map(|step| step.repeats.len()).min();
    let usual = median(next.iter().filter_map(Step::rise).collect());
    least.is_some_and(|least| first.repeats.len() < least)
        && first.rise().zip(usual).is_some_and(|(rate, usual)| rate > 1.05 * usual)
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

    /// How much was counted, given the `peak` of the rates around; `None` if the counter restarted.
    fn count(
        &self,
        modulus: u128,
        capacity: Option<f64>,
        peak: impl Fn() -> Option<f64>,
    ) -> Option<f64> {
        let (from, to) = (u128::from(self.from.count), u128::from(self.to.count));
        let count = ((modulus + to - from) % modulus) as f64;
        let (rate, share) = (count / self.seconds(), count / modulus as f64);
        let believable = match (from == 0 || self.falls()).then(peak).flatten() {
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
    fn was_cached(&self, count: f64, usual: impl Fn() -> Option<f64>) -> bool {
        let spread = count / self.seconds();
        let sudden = count / seconds(self.to.time - self.last_repeat().time);
        let fits = |usual: f64| spread * sudden > usual * usual && spread < 4.0 * usual;
        !self.repeats.is_empty() && usual().is_some_and(fits)
    }
}

/// The rates of the steps that rise, by their place.
struct Around(Vec<(usize, f64)>);

impl Around {
    fn new(steps: &[Step<'_>]) -> Self {
        Self(steps.iter().enumerate().filter_map(|(k, step)| Some((k, step.rise()?))).collect())
    }

    /// The nearest ones to step `k`, without its own.
    fn rates(&self, k: usize) -> impl Iterator<Item = f64> {
        let middle = self.0.partition_point(|&(place, _)| place < k);
        let before = self.0[..middle].iter().rev().take(NEIGHBOURS);
        let after = self.0[middle..].iter().filter(move |&&(place, _)| place != k).take(NEIGHBOURS);
        before.chain(after).map(|&(_, rate)| rate)
    }

    fn usual(&self, k: usize) -> Option<f64> {
        median(self.rates(k).collect())
    }

    fn peak(&self, k: usize) -> Option<f64> {
        self.rates(k).reduce(f64::max)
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
                let (across, usual) = (bridge.rise()?, around.usual(place));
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
