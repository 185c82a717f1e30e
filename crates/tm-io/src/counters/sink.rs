//! Collects the series of one or more files.

use std::collections::BTreeSet;
use std::time::Duration;

use foldhash::HashMap;

use super::inbox::Inbox;
use super::meaning::{IN_OCTETS, Meaning, OUT_OCTETS, Quantity};
use super::name::{Identity, Location, Port};
use super::restarts::Track;
use super::series::{Convention, Series};
use super::value::Value;
use super::{kinds, renumbering, timing};
use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, quoted, refuse};
use crate::limits::check_memory;
use crate::names::fold;
use crate::number::program_number;
use crate::options::{Direction, Options};
use crate::time::uptime;

/// `ifSpeed` stops here, and means "faster than this" (RFC 2863).
const TOP_SPEED: f64 = 4_294_967_294.0;

/// Where the values of one metric of one port go.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Slot {
    Traffic(usize),
    /// An uptime or a time of discontinuity.
    Track(usize),
    /// With the bit/s to a unit.
    Speed(usize, f64),
    Unused,
}

/// A folded port, a metric, and the other labels.
type Source = (Port, String, Vec<(String, String)>);

#[derive(Default)]
pub(crate) struct CounterSink {
    pub(super) series: Vec<Series>,
    /// One for each series; all are empty between files.
    inboxes: Vec<Inbox>,
    pub(super) numbers: HashMap<(Source, Option<String>, Option<Direction>), usize>,
    pub(super) tracks: Vec<(Port, Track)>,
    pub(super) track_numbers: HashMap<Source, usize>,
    speeds: Vec<f64>,
    speed_numbers: HashMap<Port, usize>,
    /// What each metric is of; there are few, and many series.
    quantities: HashMap<String, Quantity>,
    /// The length of an interval, if the user has set it.
    interval: Option<i64>,
    values: usize,
    files: usize,
    file: FileState,
    assumptions: Vec<String>,
}

/// What concerns only the file that is being read.
#[derive(Default)]
struct FileState {
    series: BTreeSet<usize>,
    /// Those whose metric is not known to be traffic.
    doubtful: BTreeSet<usize>,
    unused_metrics: BTreeSet<String>,
    /// How many series of traffic cannot be placed, and why the first cannot.
    unplaced: Option<(usize, Fault)>,
    has_side_data: bool,
    unreadable_uptime: Option<String>,
    advice: String,
}

/// All series, with what the user should know about them.
pub(super) struct Collected {
    pub(super) series: Vec<Series>,
    pub(super) notes: Vec<String>,
    pub(super) assumptions: Vec<String>,
}

impl CounterSink {
    pub(crate) fn new(interval: Option<Duration>) -> Self {
        let interval = interval.and_then(|length| length.as_micros().try_into().ok());
        Self { interval, ..Self::default() }
    }

    pub(crate) fn interval(&self) -> Option<i64> {
        self.interval
    }

    /// What `metric` is of.
    pub(crate) fn quantity(&mut self, metric: &str, options: &Options) -> Quantity {
        if let Some(&quantity) = self.quantities.get(metric) {
            return quantity;
        }
        *self.quantities.entry(metric.to_owned()).or_insert(Quantity::of(metric, options))
    }

    /// The slot of an uptime or a speed of the port that `traffic` is of.
    pub(crate) fn beside(
        &mut self,
        traffic: Slot,
        metric: (&str, Quantity),
        options: &Options,
    ) -> Slot {
        let Slot::Traffic(number) = traffic else { return Slot::Unused };
        self.slot(self.series[number].identity.clone(), metric, Convention::default(), options)
    }

    /// The slot of a metric of `identity`.
    pub(crate) fn slot(
        &mut self,
        mut identity: Identity,
        (metric, quantity): (&str, Quantity),
        convention: Convention,
        options: &Options,
    ) -> Slot {
        if let Location::Device { device, .. } = &mut identity.port.location
            && let Some(file) = identity.port.file.take_if(|_| convention.named_by_file)
        {
            *device = file;
        }
        let source = (identity.port.folded(), metric.to_owned(), identity.labels.clone());
        let meaning = match quantity {
            Quantity::Traffic(meaning) | Quantity::Unknown(meaning) => meaning,
            Quantity::Other => return self.unused(metric),
            Quantity::Speed(unit) => {
                self.file.has_side_data = true;
                let number = *self.speed_numbers.entry(source.0).or_insert(self.speeds.len());
                self.speeds.resize(self.speed_numbers.len(), 0.0);
                return Slot::Speed(number, unit);
            }
            Quantity::Uptime | Quantity::Discontinuity => {
                self.file.has_side_data = true;
                let track = Track { is_uptime: quantity == Quantity::Uptime, polls: Vec::new() };
                return Slot::Track(*self.track_numbers.entry(source.clone()).or_insert_with(
                    || {
                        self.tracks.push((source.0, track));
                        self.tracks.len() - 1
                    },
                ));
            }
        };
        identity.direction = meaning.direction.or(identity.direction).or(options.direction);
        if identity.direction.is_none() && matches!(identity.port.location, Location::Device { .. })
        {
            let cause = "nothing says whether it was sent or received; pass --direction out or in";
            return self.unplaced(metric, quantity, cause.into());
        }
        // Two pollers may spell an interface differently.
        let spelling = identity.port.interface.as_deref().map(fold);
        let number =
            *self.numbers.entry((source, spelling, identity.direction)).or_insert_with(|| {
                self.series.push(Series::new(
                    identity,
                    (metric, meaning),
                    convention,
                    self.files,
                    options,
                ));
                self.series.len() - 1
            });
        self.inboxes.resize(self.series.len(), Inbox::default());
        self.file.series.insert(number);
        self.file.doubtful.extend(matches!(quantity, Quantity::Unknown(_)).then_some(number));
        Slot::Traffic(number)
    }

    /// Notes that `metric` is left out.
    pub(crate) fn unused(&mut self, metric: &str) -> Slot {
        if !self.file.unused_metrics.contains(metric) {
            self.file.unused_metrics.insert(metric.to_owned());
        }
        Slot::Unused
    }

    pub(super) fn unplaced(&mut self, metric: &str, quantity: Quantity, cause: String) -> Slot {
        let name = if metric.is_empty() { "a series".into() } else { quoted(metric) };
        let (count, first) =
            self.file.unplaced.get_or_insert((0, Fault::new(&cause).within(&name)));
        if !matches!(quantity, Quantity::Traffic(m) if m.direction.is_some() || metric.is_empty()) {
            return self.unused(metric);
        } else if *count == 0 {
            *first = Fault::new(cause).within(name);
        }
        *count += 1;
        Slot::Unused
    }

    /// Adds a value as a program wrote it.
    pub(crate) fn add_text(
        &mut self,
        slot: Slot,
        time: i64,
        text: &str,
        line: usize,
    ) -> Parsed<()> {
        match slot {
            Slot::Traffic(number) => {
                let added = Value::parse(text).and_then(|value| {
                    value.map_or(Ok(()), |value| self.add(slot, time, value, line))
                });
                return added
                    .or_else(|fault| self.file.doubtful.get(&number).map(drop).ok_or(fault));
            }
            Slot::Track(number) => {
                let track = &mut self.tracks[number].1;
                let value =
                    if track.is_uptime { uptime::parse(text) } else { Some(fingerprint(text)) };
                match value.filter(|_| Value::parse(text).map_or(true, |value| value.is_some())) {
                    Some(value) => track.polls.push((time, value)),
                    None if Value::parse(text).is_ok() => {}
                    None => _ = self.file.unreadable_uptime.get_or_insert_with(|| quoted(text)),
                }
                self.values += 1;
            }
            Slot::Speed(number, unit) => {
                let own_unit = text.ends_with(char::is_alphabetic);
                let speed =
                    program_number(text, "", None).map(|s| if own_unit { s } else { s * unit });
                self.set_speed(number, speed.ok());
            }
            Slot::Unused => {}
        }
        Ok(())
    }

    pub(crate) fn lacks_speed(&self, number: usize) -> bool {
        self.speeds[number] == 0.0
    }

    /// Records the speed of the port behind a [`Slot::Speed`], in bit/s.
    pub(crate) fn set_speed(&mut self, number: usize, speed: Option<f64>) {
        let speed = speed.filter(|speed| !(TOP_SPEED..=TOP_SPEED + 1.0).contains(speed));
        self.speeds[number] = self.speeds[number].max(speed.unwrap_or(0.0));
    }

    pub(crate) fn add(&mut self, slot: Slot, time: i64, value: Value, line: usize) -> Parsed<()> {
        let Slot::Traffic(number) = slot else { return Ok(()) };
        self.values += 1;
        let (inbox, series) = (&mut self.inboxes[number], &mut self.series[number]);
        if !inbox.takes(time, value) {
            inbox.empty_into(series);
            series.add(time, value, line)?;
            inbox.open(series);
        }
        Ok(())
    }

    /// Says that a value of the slot was written with a prefix, and so with few digits.
    pub(crate) fn met_prefix(&mut self, slot: Slot) {
        if let Slot::Traffic(number) = slot {
            self.series[number].cells.shortened = true;
        }
    }

    /// Records the mean rate from `start` to `end`.
    pub(crate) fn add_rate(&mut self, slot: Slot, start: i64, end: i64, rate: Value) {
        if let Slot::Traffic(number) = slot {
            self.values += 1;
            self.series[number].add_span(start, end, rate);
        }
    }

    /// Whether the slot has just had another value for `time`.
    pub(crate) fn differs_at(&mut self, slot: Slot, time: i64, value: Value) -> bool {
        let Slot::Traffic(number) = slot else { return false };
        self.inboxes[number].empty_into(&mut self.series[number]);
        self.series[number].differs_at(time, value)
    }

    /// Refuses to go on if what has come so far will not fit in memory as rates.
    pub(crate) fn check_memory(&self, options: &Options) -> Parsed<()> {
        let bytes =
            40 * self.values as u128 + 2048 * (self.series.len() + self.tracks.len()) as u128;
        check_memory(bytes, options, || format!("the first {} values", self.values))
    }

    /// Says that the file's times had no zone.
    pub(crate) fn met_local_times(&mut self, options: &Options) {
        let zone = options.time_zone.as_deref();
        self.file.series.iter().for_each(|&k| self.series[k].local |= zone.is_none());
        self.assume(match zone {
            Some(zone) => format!("times in {zone}"),
            None => "times in UTC (assumed, see --time-zone)".into(),
        });
    }

    /// Records how a file was taken.
    pub(crate) fn assume(&mut self, words: String) {
        if !self.assumptions.contains(&words) && self.assumptions.len() < 20 {
            self.assumptions.push(words);
        }
    }

    /// Sets what to tell the user if the file has two values for one counter and time.
    pub(crate) fn advise_on_conflicts(&mut self, advice: String) {
        self.file.advice = advice;
    }

    /// Checks the file that was read, and tells its user what was left out.
    pub(crate) fn end_file(&mut self, document: &Document<'_>) -> Parsed<()> {
        self.empty_inboxes();
        self.drop_rivals(document.options)?;
        let file = std::mem::take(&mut self.file);
        self.files += 1;
        let advice = if file.advice.is_empty() {
            "; if they are of two interfaces, name those"
        } else {
            &file.advice
        };
        for &number in &file.series {
            let series = &mut self.series[number];
            series.sort(advice)?;
            if series.file + 1 == self.files && series.is_interleaved() {
                refuse!(
                    "{} jumps to and fro between the values of several counters{advice}",
                    series.label()
                );
            }
        }
        let unused = listed(file.unused_metrics.iter().map(|metric| quoted(metric)));
        match file.unplaced {
            Some((count, fault))
                if file.series.is_empty() && (count > 0 || !file.has_side_data) =>
            {
                return Err(fault);
            }
            Some((count @ 1.., fault)) => {
                document.note(format!(
                    "left out {} of traffic, such as {}",
                    counted(count, "counter"),
                    fault.cause()
                ));
            }
            None if file.series.is_empty() && !file.has_side_data && !unused.is_empty() => {
                return Err(Fault::wrong_format(format!(
                    "{unused} does not count octets; export ifHCInOctets and ifHCOutOctets, or their like"
                )));
            }
            _ => {}
        }
        if !unused.is_empty() {
            document.note(format!("metrics not used: {unused}"));
        }
        if let Some(text) = file.unreadable_uptime {
            document
                .note(format!("{text} is not understood as an uptime, so restarts may go unseen"));
        }
        self.check_memory(document.options)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// Whether the file that is being read has a metric that is surely traffic.
    pub(super) fn has_known_traffic(&self) -> bool {
        self.file.series.len() > self.file.doubtful.len()
    }

    /// Whether the file that is being read has added a series.
    pub(crate) fn has_begun_file(&self) -> bool {
        !self.file.series.is_empty()
    }

    /// Forgets the file that was being read, which has added nothing.
    pub(crate) fn skip_file(&mut self) {
        self.empty_inboxes();
        self.file = FileState::default();
    }

    fn empty_inboxes(&mut self) {
        self.file.series.iter().for_each(|&k| self.inboxes[k].empty_into(&mut self.series[k]));
    }

    /// Keeps, of the file's metrics, those that the user has chosen; or else those that are known
    /// to be traffic; or else those with a direction; or else the only one.
    fn drop_rivals(&mut self, options: &Options) -> Parsed<()> {
        let mut ranks: HashMap<&str, u8> = HashMap::default();
        for &number in &self.file.series {
            let metric = &*self.series[number].metric;
            ranks.entry(metric).or_insert_with(|| {
                let chosen =
                    [IN_OCTETS, OUT_OCTETS].iter().any(|c| c.rank_of(metric, options) == Some(0));
                match self.file.doubtful.contains(&number) {
                    _ if chosen => 0,
                    false => 1,
                    true => 2 + u8::from(Meaning::of(metric).direction.is_none()),
                }
            });
        }
        let best = [Direction::In, Direction::Out].map(|way| {
            let own =
                self.file.series.iter().map(|&k| &self.series[k]).filter(|s| s.direction == way);
            own.map(|series| ranks[&*series.metric]).min().unwrap_or(u8::MAX)
        });
        let overall = best[0].min(best[1]).max(1);
        if overall == 3 && ranks.len() > 1 {
            let names: BTreeSet<_> = ranks.keys().map(|metric| quoted(metric)).collect();
            refuse!(
                "none of {} is known to count octets; choose with --column octets=NAME",
                listed(names)
            );
        }
        let loses = |&&k: &&usize| {
            let series = &self.series[k];
            ranks[&*series.metric]
                > best[usize::from(series.direction == Direction::Out)].min(overall)
        };
        for number in self.file.series.iter().filter(loses).copied().collect::<Vec<_>>() {
            self.file.series.remove(&number);
            self.file.unused_metrics.insert(self.series[number].metric.clone());
            self.series[number].clear();
        }
        Ok(())
    }

    /// All series, as counts or as spans in bit/s.
    pub(super) fn finish(mut self, options: &Options) -> Parsed<Collected> {
        let mut all = std::mem::take(&mut self.series);
        all.retain(|series| series.len() > 0);

        for of_file in all.chunk_by_mut(|a, b| a.file == b.file) {
            kinds::mark_narrow_twins(of_file);
            kinds::settle(of_file, options)?;
        }

        let mut restarts: HashMap<Port, Vec<i64>> = HashMap::default();
        for (port, track) in self.tracks {
            restarts.entry(port).or_default().extend(track.restarts());
        }
        for series in &mut all {
            let port = series.identity.port.folded();
            let aliases = series.identity.aliases.iter().map(|(device, _)| &**device);
            let whole = |device: &str| Port {
                location: Location::Device { device: fold(device), neighbor: None },
                interface: None,
                file: None,
            };
            let devices = port.device().into_iter().chain(aliases).map(whole);
            let ports: Vec<_> = devices.chain([port.clone()]).collect();
            series.restarts =
                ports.iter().filter_map(|port| restarts.get(port)).flatten().copied().collect();
            series.speed =
                self.speed_numbers.get(&port).map(|&k| self.speeds[k]).filter(|&s| s > 0.0);
        }
        let mut notes = kinds::doubts(&all, options);
        notes.extend(timing::check_steps(&mut all));
        notes.extend(timing::check_clock_changes(&all));
        notes.extend(renumbering::follow(&mut all));
        let stands = |series: &Series| series.is_counts() && !series.moves();
        if all.iter().all(stands)
            && all.iter().any(|series| series.polls.iter().skip(1).any(|poll| poll.value > 0))
        {
            notes.push("no count ever changes, so all loads are 0; if they are rates, pass --counter-kind rates".into());
        }
        let usual =
            all.iter().filter(|s| !s.is_counts()).find_map(Series::period).or(self.interval);
        all.iter_mut().for_each(|series| series.make_spans(usual));
        all.retain(|series| series.len() > 0);
        Ok(Collected { series: all, notes, assumptions: self.assumptions })
    }
}

/// A number that changes when `text` does. A state stores it, so its rule may never change.
fn fingerprint(text: &str) -> f64 {
    (xxhash_rust::xxh3::xxh3_64(text.as_bytes()) >> 12) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_hash_of_a_discontinuity_stays_as_it_is() {
        // The first 52 bits of XXH3, as the reference library gives them.
        assert_eq!(fingerprint(""), 0x2_d068_0053_8d39_u64 as f64);
        assert_eq!(fingerprint("0:0:00:00.00"), 0x3_9d4d_0f43_7af8_u64 as f64);
    }
}
