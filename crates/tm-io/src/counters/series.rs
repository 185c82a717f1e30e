//! The values of one counter from one source.

use std::time::Duration;

use tm_net::counters::{Counter, Reading, Span};

use super::meaning::Meaning;
use super::name::Identity;
use super::value::Value;
use crate::error::{Parsed, refuse};
use crate::number::Unit;
use crate::options::{CounterKind, Direction, Options};
use crate::time;

/// What a format lays down for the series whose names are silent.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Convention {
    /// Without one, the values have to tell.
    pub(crate) kind: Option<CounterKind>,
    /// Whether the format holds no other kind, whatever a name or a flag says.
    pub(crate) fixed: bool,
    /// What a query has made of counts that keep their name. It may have scaled them too.
    pub(crate) derived: Option<CounterKind>,
    /// Of rates. Counts are of octets in every format.
    pub(crate) rate_unit: Option<Unit>,
    pub(crate) width: Option<u32>,
    /// Whether its times may be the steps of a query, each with the latest sample before it.
    pub(crate) stepped: bool,
    /// Whether a few rising values are enough to show counts, since its rates are seldom whole.
    pub(crate) rates_have_fractions: bool,
    /// Whether a device that it does not name is called after its file.
    pub(crate) named_by_file: bool,
    /// The interval that suits it, where its own steps would mislead.
    pub(crate) interval: Option<Duration>,
}

impl Convention {
    /// Of a format in which a series is cumulative unless its name says otherwise.
    pub(crate) fn counts() -> Self {
        Self { kind: Some(CounterKind::Counts), ..Self::default() }
    }

    /// Of a format that holds only rates, by default in `unit`.
    pub(crate) fn rates(unit: Unit) -> Self {
        Self {
            kind: Some(CounterKind::Rates),
            fixed: true,
            rate_unit: Some(unit),
            ..Self::default()
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Poll {
    pub(super) time: i64,
    /// A count if the series is [exact](Series::exact), and else the bits of a float.
    pub(super) value: u64,
}

/// What the cells of a series have shown.
#[derive(Default)]
pub(super) struct Cells {
    pub(super) with_unit: bool,
    pub(super) per_second: bool,
    /// A number other than 0 that has no unit.
    pub(super) bare: bool,
    /// A number without a unit that is not whole.
    pub(super) fraction: bool,
    /// A number such as `2.20 TB` or `1.5 Mil`, which has lost most of its digits.
    pub(super) shortened: bool,
}

pub(super) struct Series {
    pub(super) identity: Identity,
    pub(super) direction: Direction,
    /// The metric, the heading or the words of the legend.
    pub(super) metric: String,
    /// What those say.
    pub(super) stated: Meaning,
    pub(super) convention: Convention,
    /// The number of the first file that has it.
    pub(super) file: usize,
    /// `None` until the values have told.
    pub(super) kind: Option<CounterKind>,
    /// Bits to a unit of the values, once they are settled.
    pub(super) bits: f64,
    /// What it was taken for, and what says so.
    pub(super) account: [String; 2],
    /// Whether its values are counts to the last digit.
    pub(super) exact: bool,
    /// In order of time.
    pub(super) polls: Vec<Poll>,
    /// The latest time so far.
    pub(super) latest: i64,
    /// Polls that came out of order and wait to be sorted in, each with its line.
    late: Vec<(Poll, usize)>,
    /// Rates whose format says when each begins.
    pub(super) spans: Vec<Span>,
    pub(super) cells: Cells,
    pub(super) restarts: Vec<i64>,
    pub(super) speed: Option<f64>,
    /// Whether its times had no zone, and were taken as UTC.
    pub(super) local: bool,
    /// A time that followed a later one, as when the clocks go back.
    pub(super) went_back: Option<i64>,
}

impl Series {
    pub(super) fn new(
        identity: Identity,
        (metric, mut stated): (&str, Meaning),
        convention: Convention,
        file: usize,
        options: &Options,
    ) -> Self {
        if convention.derived.is_some()
            && stated.kind.is_none_or(|kind| kind == CounterKind::Counts)
        {
            (stated.kind, stated.unit) = (convention.derived, None);
        }
        let said = options.counter_kind.or(stated.kind).filter(|_| !convention.fixed);
        let kind = said.or(convention.kind);
        let scaled = stated.unit.is_some_and(|unit| unit.with_base(Unit::BIT) != Unit::BIT);
        Self {
            direction: identity.direction.unwrap_or(Direction::Out),
            identity,
            metric: metric.to_owned(),
            stated,
            convention,
            file,
            kind,
            bits: 1.0,
            account: Default::default(),
            exact: kind == Some(CounterKind::Counts) && !scaled,
            polls: Vec::new(),
            latest: i64::MIN,
            late: Vec::new(),
            spans: Vec::new(),
            cells: Cells::default(),
            restarts: Vec::new(),
            speed: None,
            local: false,
            went_back: None,
        }
    }

    pub(super) fn label(&self) -> String {
        self.identity.port.label(self.direction)
    }

    pub(super) fn len(&self) -> usize {
        self.polls.len() + self.late.len() + self.spans.len()
    }

    pub(super) fn clear(&mut self) {
        (self.polls, self.late, self.spans) = Default::default();
    }

    pub(super) fn is_counts(&self) -> bool {
        self.kind == Some(CounterKind::Counts)
    }

    pub(super) fn width(&self) -> Option<u32> {
        self.stated.width.or(self.convention.width)
    }

    pub(super) fn amount(&self, poll: Poll) -> f64 {
        if self.exact { poll.value as f64 } else { f64::from_bits(poll.value) }
    }

    pub(super) fn amounts(&self) -> impl Iterator<Item = f64> + Clone {
        self.polls.iter().map(|&poll| self.amount(poll)).chain(self.spans.iter().map(|s| s.rate))
    }

    /// Whether it shows any traffic.
    pub(super) fn moves(&self) -> bool {
        if self.exact {
            // Large counts that differ may be one float.
            return self.polls.windows(2).any(|two| two[0].value != two[1].value);
        }
        let first = self.amounts().next().filter(|_| self.is_counts()).unwrap_or(0.0);
        self.amounts().any(|amount| amount != first)
    }

    /// Whether the latest poll to come was at `time`, and showed something else.
    pub(super) fn differs_at(&self, time: i64, value: Value) -> bool {
        let latest = self.polls.last().into_iter().chain(self.late.last().map(|late| &late.0));
        latest.copied().any(|poll| poll.time == time && self.amount(poll) != value.amount())
    }

    fn observe(&mut self, value: Value) {
        match value {
            Value::Bits { per_second, .. } => {
                (self.cells.with_unit, self.cells.per_second) =
                    (true, self.cells.per_second || per_second);
                if std::mem::take(&mut self.exact) {
                    let all =
                        self.polls.iter_mut().chain(self.late.iter_mut().map(|late| &mut late.0));
                    all.for_each(|poll| poll.value = (poll.value as f64).to_bits());
                }
            }
            Value::Whole(whole) => self.cells.bare |= whole != 0,
            Value::Real(amount) => {
                self.cells.bare |= amount != 0.0;
                self.cells.fraction |= amount.fract() != 0.0;
            }
        }
    }

    pub(super) fn add(&mut self, time: i64, value: Value, line: usize) -> Parsed<()> {
        self.observe(value);
        let value = if self.exact { self.count(value)? } else { value.amount().to_bits() };
        match self.polls.last().filter(|_| time <= self.latest) {
            Some(last) if last.time >= time => {
                let back = self.polls.len() > 1 && last.time.abs_diff(time) <= 3_600_000_000;
                self.went_back = self.went_back.or(back.then_some(time));
                self.late.push((Poll { time, value }, line));
            }
            _ => self.polls.push(Poll { time, value }),
        }
        self.latest = self.latest.max(time);
        Ok(())
    }

    /// Adds counts that are in order, and later than all others.
    pub(super) fn add_counts(&mut self, polls: &[Poll]) {
        self.cells.bare |= polls.iter().any(|poll| poll.value != 0);
        self.latest = polls.last().map_or(self.latest, |poll| poll.time);
        self.polls.extend(polls);
    }

    pub(super) fn add_span(&mut self, start: i64, end: i64, value: Value) {
        self.observe(value);
        self.spans.push(Span { start, end, rate: value.amount() });
    }

    /// Exporters that know only signed numbers make the upper half of a counter's range negative.
    /// A count just below zero is far more likely their mark for a failure.
    pub(super) fn count(&self, value: Value) -> Parsed<u64> {
        let whole = match value {
            Value::Whole(whole) => whole,
            // The largest counts round up to 2⁶⁴ as floats.
            _ if value.amount() == 2f64.powi(64) => u64::MAX.into(),
            _ => value.amount().round() as i128,
        };
        let is_wide = || {
            self.width() == Some(64) || self.polls.last().is_some_and(|last| last.value >> 32 > 0)
        };
        let cause = match (u64::try_from(whole), i64::try_from(whole), i32::try_from(whole)) {
            (Ok(count), ..) => return Ok(count),
            (.., Ok(-65536..)) => "is negative",
            (.., Ok(narrow)) if !is_wide() => return Ok(narrow.cast_unsigned().into()),
            (_, Ok(wide), _) => return Ok(wide.cast_unsigned()),
            _ => "does not fit in 64 bits",
        };
        refuse!("the count {whole} of {} {cause}", self.label())
    }

    /// Sorts in what came out of order, and refuses two values at one time, with `advice`.
    pub(super) fn sort(&mut self, advice: &str) -> Parsed<()> {
        let mut late = std::mem::take(&mut self.late);
        late.sort_by_key(|(poll, _)| poll.time);
        let earliest = late.first().map_or(i64::MAX, |(poll, _)| poll.time);
        let later = self.polls.split_off(self.polls.partition_point(|poll| poll.time < earliest));
        let mut all: Vec<_> = later.into_iter().map(|poll| (poll, 0)).chain(late).collect();
        all.sort_by_key(|(poll, _)| poll.time);
        all.dedup_by_key(|(poll, _)| *poll);
        self.spans.sort_by_key(|span| span.end);
        let polls = all.windows(2).find(|two| two[0].0.time == two[1].0.time);
        let spans = self
            .spans
            .windows(2)
            .find(|s| Span { rate: s[1].rate, ..s[0] } == s[1] && s[0] != s[1]);
        let conflict =
            polls.map(|two| (two[1].0.time, two[1].1)).or(spans.map(|two| (two[1].end, 0)));
        if let Some((time, line)) = conflict {
            let advice = if self.local && time::is_near_clock_change(time) {
                "; if the clocks went back then, pass --time-zone"
            } else {
                advice
            };
            let (label, time) = (self.label(), time::label(time));
            refuse!((line > 0).then_some(line) => "{label} has two different readings at {time}{advice}");
        }
        self.polls.extend(all.into_iter().map(|(poll, _)| poll));
        Ok(())
    }

    /// Whether it is several counters under one name, polled seconds apart: in each round of polls
    /// the count falls, and then passes its old peak at once; or rates differ twofold.
    pub(super) fn is_interleaved(&self) -> bool {
        const ROUND_GAP: i64 = 30_000_000;
        let rounds = || self.polls.chunk_by(|a, b| b.time.saturating_sub(a.time) < ROUND_GAP);
        let range = |round: &[Poll]| {
            round.iter().fold((u64::MAX, 0), |(a, b), poll| (a.min(poll.value), b.max(poll.value)))
        };
        let overlaps = |(earlier, later): (&[Poll], &[Poll])| {
            let ((low, high), (next_low, next_high)) = (range(earlier), range(later));
            low <= next_low && next_low < high && high <= next_high && low > 0
        };
        let differs = |(round, next): (&[Poll], &[Poll])| {
            let amounts = || round.iter().map(|&poll| self.amount(poll));
            let length = round[round.len() - 1].time.abs_diff(round[0].time);
            length < next[0].time.abs_diff(round[0].time) / 10
                && amounts().fold(0.0, f64::max) > 2.0 * amounts().fold(f64::MAX, f64::min).abs()
        };
        let pairs = || rounds().zip(rounds().skip(1));
        let odd = |&pair: &(_, _)| if self.exact { overlaps(pair) } else { differs(pair) };
        2 * pairs().filter(odd).count() > pairs().count()
    }

    /// The usual time from one poll to the next.
    pub(super) fn period(&self) -> Option<i64> {
        let mut steps: Vec<_> =
            self.polls.windows(2).map(|p| p[1].time.saturating_sub(p[0].time)).collect();
        let (least, middle) = (*steps.iter().min()?, (steps.len() - 1) / 2);
        let on_grid = steps.iter().all(|step| step % least == 0);
        Some(if on_grid { least } else { *steps.select_nth_unstable(middle).1 })
    }

    /// Makes spans in bit/s of all that is not counts. A lone value lasts for `usual`.
    pub(super) fn make_spans(&mut self, usual: Option<i64>) {
        if self.is_counts() {
            return;
        }
        let (period, polls) = (self.period().or(usual), std::mem::take(&mut self.polls));
        self.spans.reserve_exact(polls.len());
        for (k, (poll, period)) in polls.iter().zip(period.into_iter().cycle()).enumerate() {
            let before = k.checked_sub(1).map(|k| polls[k].time);
            let before = before.filter(|&time| poll.time.saturating_sub(time) / 3 < period / 2);
            let start = before.unwrap_or(poll.time.saturating_sub(period));
            self.spans.push(Span { start, end: poll.time, rate: f64::from_bits(poll.value) });
        }
        let per_step = self.kind == Some(CounterKind::Increases);
        // A cell's own `/s` has the last word.
        let stated = self.stated.seconds.filter(|_| !self.cells.per_second);
        for span in &mut self.spans {
            let step = if per_step { span.end.abs_diff(span.start) as f64 / 1e6 } else { 1.0 };
            let seconds = stated.unwrap_or(step);
            span.rate *= self.bits / seconds;
        }
        self.spans.sort_by_key(|span| span.end);
        (self.kind, self.bits) = (Some(CounterKind::Rates), 1.0);
    }

    pub(super) fn into_counter(mut self) -> Counter {
        let (width, counts) = (self.width(), self.is_counts());
        let mut readings: Vec<_> =
            self.polls.iter().map(|p| Reading::new(p.time, p.value)).collect();
        for restart in std::mem::take(&mut self.restarts) {
            let first = self.polls.partition_point(|poll| poll.time < restart);
            readings
                .get_mut(first)
                .filter(|_| first > 0)
                .into_iter()
                .for_each(|r| r.restarted = true);
        }
        let mut counter =
            if counts { Counter::cumulative(readings) } else { Counter::averaged(self.spans) };
        (counter.counts_bits, counter.speed, counter.width) = (self.bits == 1.0, self.speed, width);
        counter
    }
}
