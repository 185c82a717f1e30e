//! The readings of one or more files, by counter.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use tm_net::counters::{Counter, Reading, Span};

use super::interface;
use super::name::{Location, Name};
use crate::error::{Parsed, refuse};
use crate::names::{fold, split_pair};
use crate::options::{CounterUnit, Options};
use crate::time;

/// What a poll says about when its counter last started.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Continuity {
    /// NaN if it is not known.
    uptime: f64,
    /// A hash of the time of the last discontinuity; 0 if that is not known.
    mark: u64,
}

impl Continuity {
    pub(crate) fn new(uptime: Option<f64>, discontinuity: Option<&str>) -> Self {
        let hash = |text: &str| {
            let mut hasher = DefaultHasher::new();
            text.hash(&mut hasher);
            hasher.finish()
        };
        Self { uptime: uptime.unwrap_or(f64::NAN), mark: discontinuity.map_or(0, hash) }
    }

    fn restarted_since(self, before: Self) -> bool {
        self.uptime < before.uptime || self.mark != before.mark && self.mark.min(before.mark) != 0
    }
}

struct Poll {
    time: i64,
    count: u64,
    continuity: Continuity,
    /// 0 if the format has no lines to speak of.
    line: u32,
}

struct Series {
    name: Name,
    bits: bool,
    speed: Option<f64>,
    polls: Vec<Poll>,
    /// How many of the polls or spans are known to be in order and free of conflict.
    checked: usize,
    spans: Vec<Span>,
}

/// Collects the counters of one or more files.
#[derive(Default)]
pub(crate) struct CounterSink {
    series: Vec<Series>,
    numbers: HashMap<Name, usize>,
}

impl CounterSink {
    /// The number of the series called `name`, which counts `bits` if the file says so.
    pub(crate) fn series(&mut self, mut name: Name, bits: bool) -> usize {
        if let Location::Link { ends: ends @ None, name: link } = &mut name.place
            && let Some((source, target)) = link.as_deref().and_then(split_pair)
            && !target.contains('#')
        {
            (*ends, *link) = (Some((source.to_owned(), target.to_owned())), None);
        }
        *self.numbers.entry(name.folded()).or_insert_with(|| {
            self.series.push(Series {
                name,
                bits,
                speed: None,
                polls: Vec::new(),
                checked: 0,
                spans: Vec::new(),
            });
            self.series.len() - 1
        })
    }

    pub(crate) fn add_count(
        &mut self,
        series: usize,
        time: i64,
        count: u64,
        continuity: Option<Continuity>,
        line: Option<usize>,
    ) {
        let (continuity, line) =
            (continuity.unwrap_or_else(|| Continuity::new(None, None)), line.unwrap_or(0) as u32);
        self.series[series].polls.push(Poll { time, count, continuity, line });
    }

    /// Records the mean rate over the `step` that ends at `end`.
    pub(crate) fn add_rate(&mut self, series: usize, end: i64, step: i64, rate: f64) {
        self.series[series].spans.push(Span { start: end.saturating_sub(step), end, rate });
    }

    /// Records the speed of a counter's interface, in bit/s.
    pub(crate) fn set_speed(&mut self, series: usize, speed: Option<f64>) {
        self.series[series].speed = speed;
    }

    /// Refuses a counter that shows two values at one time. It is called after each file.
    pub(crate) fn check(&mut self) -> Parsed<()> {
        for Series { name, polls, spans, checked, .. } in &mut self.series {
            if !polls.is_empty() && !spans.is_empty() {
                refuse!("{} is given both as counts and as rates", name.label());
            }
            let before = std::mem::replace(checked, polls.len() + spans.len());
            let conflict = if spans.is_empty() {
                let mut pairs = sort_in(polls, before, |poll| poll.time).windows(2);
                let pair = pairs.find(|p| p[0].time == p[1].time && p[0].count != p[1].count);
                pair.map(|pair| (pair[1].time, pair[1].line as usize))
            } else {
                let mut pairs = sort_in(spans, before, |span| span.end).windows(2);
                let pair = pairs.find(|s| Span { rate: s[1].rate, ..s[0] } == s[1] && s[0] != s[1]);
                pair.map(|pair| (pair[1].end, 0))
            };
            if let Some((time, line)) = conflict {
                refuse!(
                    (line > 0).then_some(line) =>
                    "{} has two different readings at {}; if they are of two interfaces, name \
                     those, and if the clocks went back, pass --time-zone",
                    name.label(),
                    time::label(time)
                );
            }
        }
        Ok(())
    }

    /// Each counter with its name.
    pub(crate) fn finish(self, options: &Options) -> Vec<(Name, Counter)> {
        let counter = |series: Series| {
            let Series { name, bits, speed, polls, spans, .. } = series;
            let before = polls.iter().take(1).chain(&polls);
            let readings = polls.iter().zip(before).map(|(poll, before)| {
                let mut reading = Reading::new(poll.time, poll.count);
                reading.restarted = poll.continuity.restarted_since(before.continuity);
                reading
            });
            let mut counter = if spans.is_empty() {
                Counter::cumulative(readings.collect())
            } else {
                Counter::averaged(spans)
            };
            counter.counts_bits =
                options.counter_unit.map_or(bits, |unit| unit == CounterUnit::Bits);
            counter.speed = speed;
            counter.is_bundle = name.interface.as_deref().is_some_and(interface::is_bundle);
            counter.device = match &name.place {
                Location::Link { ends, .. } => ends.as_ref().map(|(source, _)| fold(source)),
                Location::Device { device, .. } => Some(fold(device)),
            };
            (name, counter)
        };
        let mut counters: Vec<_> = self.series.into_iter().map(counter).collect();
        let port = |counter: &Counter, name: &Option<String>| {
            Some((counter.device.clone(), fold(name.as_deref()?)))
        };
        let members = counters.iter().filter(|(name, _)| name.bundle != name.interface);
        let bundles: HashSet<_> =
            members.filter_map(|(name, counter)| port(counter, &name.bundle)).collect();
        for (name, counter) in &mut counters {
            counter.is_bundle |=
                port(counter, &name.interface).is_some_and(|port| bundles.contains(&port));
        }
        counters
    }
}

/// Sorts `items`, of which the first `sorted` already are, and returns the part that was touched.
fn sort_in<T>(items: &mut [T], sorted: usize, time: impl Fn(&T) -> i64) -> &[T] {
    let earliest = items[sorted..].iter().map(&time).min().unwrap_or(i64::MAX);
    let first = items[..sorted].partition_point(|item| time(item) < earliest);
    items[first..].sort_by_key(time);
    &items[first..]
}
