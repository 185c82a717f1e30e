//! The last readings of each counter, with which the next run's first poll makes a rate.

use std::collections::{BTreeMap, HashMap};

use tm_net::counters::{Rates, SECOND};

use super::name::{Location, Port};
use super::series::Poll;
use super::sink::CounterSink;
use crate::options::{CounterKind, Direction};

/// So many readings tell a wrap from a restart, and a cache from silence.
const READINGS: usize = 8;
/// A counter that was not read for so long is forgotten.
const LONGEST_SILENCE: i64 = 86_400 * SECOND;
/// The resampler does without this share of an interval.
const SLACK: f64 = 0.1;

/// The last readings of each counter and each uptime, as the files had them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct CounterTail {
    /// By what tells a series from all others.
    pub(crate) series: BTreeMap<String, Readings>,
}

/// Whether the values of a series are whole counts or else the bits of floats, and each after its time.
pub(crate) type Readings = (bool, Vec<(i64, u64)>);

/// When the polls of one run were.
pub(crate) struct Round {
    first: i64,
    /// The last of each series.
    lasts: Vec<i64>,
    /// Whether some series has, with the earlier readings, enough for a rate.
    pub(crate) has_rate: bool,
}

impl CounterTail {
    /// Puts the readings that it has of each series in `sink` before the new ones, and keeps the last of both.
    pub(crate) fn join(&mut self, sink: &mut CounterSink) -> Round {
        let mut round = Round { first: i64::MAX, lasts: Vec::new(), has_rate: false };
        let interval = sink.interval();
        let sources =
            sink.numbers.iter().map(|(((port, metric, labels), spelling, direction), &number)| {
                let way = direction.map(|way| if way == Direction::In { "in" } else { "out" });
                (
                    number,
                    key(
                        port,
                        labels,
                        &[metric, spelling.as_deref().unwrap_or(""), way.unwrap_or("")],
                    ),
                    port,
                )
            });
        for (number, key) in distinct(sources.collect()) {
            let series = &mut sink.series[number];
            let own: Vec<_> = series.polls.iter().map(|poll| (poll.time, poll.value)).collect();
            let times =
                || own.iter().map(|poll| poll.0).chain(series.spans.iter().map(|span| span.end));
            round.first = times().fold(round.first, i64::min);
            round.lasts.extend(times().max());
            let polls = self.extend(key, series.exact, own, interval);
            series.polls = polls.into_iter().map(|(time, value)| Poll { time, value }).collect();
            let is_rate =
                interval.is_some() && series.kind.is_some_and(|kind| kind != CounterKind::Counts);
            round.has_rate |=
                series.polls.len() > usize::from(!is_rate) || !series.spans.is_empty();
        }
        let sources = sink
            .track_numbers
            .iter()
            .map(|((port, metric, labels), &number)| (number, key(port, labels, &[metric]), port));
        for (number, key) in distinct(sources.collect()) {
            let track = &mut sink.tracks[number].1;
            let own = track.polls.iter().map(|&(time, value)| (time, value.to_bits())).collect();
            let polls = self.extend(key, false, own, interval);
            track.polls =
                polls.into_iter().map(|(time, bits)| (time, f64::from_bits(bits))).collect();
        }
        let oldest = round.lasts.iter().max().map(|newest| newest.saturating_sub(LONGEST_SILENCE));
        self.series.retain(|_, (_, polls)| polls.last().map(|poll| poll.0) >= oldest);
        round
    }

    /// The readings of a series with the `new` ones, which count where both have one time.
    fn extend(
        &mut self,
        key: String,
        is_exact: bool,
        mut new: Vec<(i64, u64)>,
        interval: Option<i64>,
    ) -> Vec<(i64, u64)> {
        if new.is_empty() {
            return new;
        }
        let kept = self.series.entry(key).or_default();
        new.extend(kept.1.iter().filter(|_| kept.0 == is_exact));
        new.sort_by_key(|poll| poll.0);
        new.dedup_by_key(|poll| poll.0);
        // An interval may take many polls, and the last whole one may be asked for again.
        let since = new[new.len() - 1].0.saturating_sub(interval.unwrap_or(0).saturating_mul(2));
        let first = new.partition_point(|poll| poll.0 < since).saturating_sub(1);
        *kept = (is_exact, new[first.min(new.len().saturating_sub(READINGS))..].to_vec());
        new
    }
}

impl Round {
    /// Of `rates` whose intervals have these `ends`, keeps those that this round closes, and any
    /// other after the `newest` that was counted. One that a counter has yet to reach is left for
    /// the next round.
    pub(crate) fn keep_own(&self, rates: &mut Rates, ends: &[i64], newest: Option<i64>) {
        let length = rates.interval.as_micros() as i64;
        let slack = (SLACK * length as f64) as i64;
        let last = self.lasts.iter().copied().max().unwrap_or(i64::MIN);
        let in_step =
            self.lasts.iter().copied().filter(|&own| own > last.saturating_sub(length - slack));
        let reached = in_step.min().unwrap_or(last).saturating_add(slack);
        let closed = self.first.saturating_sub(length - slack);
        let is_own =
            |&k: &usize| ends[k] <= reached && (ends[k] > closed || Some(ends[k]) > newest);
        // Those at either end of the readings are other rounds' to complete.
        rates.repairs.partial_intervals = 0;
        if !(0..ends.len()).all(|k| is_own(&k)) {
            rates.loads = rates.loads.select((0..ends.len()).filter(is_own));
        }
    }
}

/// It is stored, so its spelling may never change.
fn key(port: &Port, labels: &[(String, String)], rest: &[&str]) -> String {
    let mut parts: Vec<&str> = match &port.location {
        Location::Link { ends, name } => {
            let (source, target) =
                ends.as_ref().map_or(("", ""), |(source, target)| (source, target));
            vec!["link", source, target, name.as_deref().unwrap_or("")]
        }
        Location::Device { device, neighbor } => {
            vec!["device", device, neighbor.as_deref().unwrap_or("")]
        }
    };
    parts.push(port.interface.as_deref().unwrap_or(""));
    parts.extend(rest);
    parts.extend(labels.iter().flat_map(|(name, value)| [&**name, &**value]));
    parts.join("\u{1f}")
}

/// Each series with its key. A poll's file may have another name each time, so that counts only
/// where nothing else tells two series apart.
fn distinct(all: Vec<(usize, String, &Port)>) -> Vec<(usize, String)> {
    let mut counts = HashMap::<String, usize>::new();
    all.iter().for_each(|(_, key, _)| *counts.entry(key.clone()).or_default() += 1);
    let whole = |(number, key, port): (usize, String, &Port)| match (&port.file, counts[&key]) {
        (Some(file), 2..) => (number, format!("{key}\u{1e}{file}")),
        _ => (number, key),
    };
    all.into_iter().map(whole).collect()
}
