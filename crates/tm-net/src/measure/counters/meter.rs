//! What the resampler takes: readings, counters, and the counters of one load.

/// Times are counted in microseconds from 1970, UTC.
pub const SECOND: i64 = 1_000_000;

/// One poll of a cumulative counter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// When it was polled, in [microseconds](SECOND).
    pub time: i64,
    /// What it showed.
    pub count: u64,
    /// Whether it is known, as from the device's uptime, to have restarted since the last poll.
    pub restarted: bool,
}

impl Reading {
    /// A poll with no word on restarts.
    pub fn new(time: i64, count: u64) -> Self {
        Self { time, count, restarted: false }
    }
}

/// The mean rate between two times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    /// When it starts, in [microseconds](SECOND).
    pub start: i64,
    /// When it ends.
    pub end: i64,
    /// Octets a second, or bits if its counter [counts bits](Counter::counts_bits).
    pub rate: f64,
}

/// One direction of one interface, over time.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Counter {
    /// The time and the count of each reading. There may be tens of millions, so the few that
    /// follow a restart are listed apart, by their places.
    pub(super) polls: Vec<(i64, u64)>,
    pub(super) restarted: Vec<usize>,
    pub(super) spans: Vec<Span>,
    /// Whether it counts bits and not octets.
    pub counts_bits: bool,
    /// Whether it is known to be a bundle, and so to include the traffic of its members.
    pub is_bundle: bool,
    /// The speed of its interface in bit/s, which serves where its meter has no capacity.
    pub speed: Option<f64>,
    /// The device that it is on. Counters of one device restart together.
    pub device: Option<String>,
    /// The name of its interface.
    pub interface: Option<String>,
    /// The [`interface`](Self::interface) of its device that is known to count its traffic too:
    /// its bundle, or the port of a subinterface.
    pub member_of: Option<String>,
    /// Whether it is known to have 32 or 64 bits. Otherwise its counts have to tell.
    pub width: Option<u32>,
}

impl Counter {
    /// A cumulative counter of octets. Of readings with the same time, the first counts.
    pub fn cumulative(mut readings: Vec<Reading>) -> Self {
        readings.sort_by_key(|reading| reading.time);
        readings.dedup_by_key(|reading| reading.time);
        let polls = readings.iter().map(|reading| (reading.time, reading.count)).collect();
        let restarted = (0..readings.len()).filter(|&k| readings[k].restarted).collect();
        Self { polls, restarted, ..Self::default() }
    }

    pub(super) fn readings(&self) -> Vec<Reading> {
        let mut readings: Vec<_> =
            self.polls.iter().map(|&(time, count)| Reading::new(time, count)).collect();
        self.restarted.iter().for_each(|&k| readings[k].restarted = true);
        readings
    }

    /// Rates that a monitoring system has already worked out.
    pub fn averaged(mut spans: Vec<Span>) -> Self {
        spans.sort_by_key(|span| span.end);
        Self { spans, ..Self::default() }
    }

    /// The time from each poll to the next.
    pub(super) fn periods(&self) -> impl Iterator<Item = i64> {
        let polls = self.polls.windows(2).map(|pair| pair[1].0 - pair[0].0);
        polls.chain(self.spans.iter().map(|span| span.end - span.start))
    }

    /// Whether it falls somewhere, and could have wrapped at 2³² there.
    pub(super) fn may_wrap_narrowly(&self) -> bool {
        let falls = |pair: &[(i64, u64)]| pair[1].1 < pair[0].1 && pair[0].1 >> 32 == 0;
        self.width != Some(64) && self.polls.windows(2).any(falls)
    }

    pub(super) fn times(&self) -> impl Iterator<Item = i64> {
        let ends = self.spans.iter().flat_map(|span| [span.start, span.end]);
        self.polls.iter().map(|&(time, _)| time).chain(ends)
    }
}

/// All the counters that measure one load.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Meter {
    /// What warnings call it.
    pub name: String,
    /// The most that it should show, in bit/s.
    pub capacity: Option<f64>,
    /// The counters at the sending end, which add up unless a bundle is among them.
    pub sent: Vec<Counter>,
    /// The counters at the receiving end.
    pub received: Vec<Counter>,
}

impl Meter {
    /// A meter with no counters yet, whose load is missing.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), capacity: None, sent: Vec::new(), received: Vec::new() }
    }

    /// Adds a counter at the sending end.
    #[must_use]
    pub fn sending(mut self, counter: Counter) -> Self {
        self.sent.push(counter);
        self
    }

    /// Adds a counter at the receiving end.
    #[must_use]
    pub fn receiving(mut self, counter: Counter) -> Self {
        self.received.push(counter);
        self
    }

    /// Its own capacity, or else the speed of the interfaces at one end.
    pub(super) fn limit(&self) -> Option<f64> {
        let speed = |end: &[Counter]| {
            let bundled = end.iter().any(|counter| counter.is_bundle);
            let speeds = end.iter().filter(|counter| counter.is_bundle == bundled);
            speeds.map(|counter| counter.speed).sum::<Option<f64>>().filter(|&speed| speed > 0.0)
        };
        self.capacity.or_else(|| speed(&self.sent)).or_else(|| speed(&self.received))
    }

    pub(super) fn counters(&self) -> impl Iterator<Item = &Counter> {
        self.sent.iter().chain(&self.received)
    }
}
