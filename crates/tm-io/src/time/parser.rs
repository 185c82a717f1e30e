//! From a label to an instant, and back.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use tm_net::counters::SECOND;

use super::spelling::WrittenTime;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::number::lone_number;
use crate::options::{DateOrder, Options};

/// Times before this, in 1973, are counted from some start of the user's and are not dates.
pub(crate) const EARLIEST_DATE: i64 = 100_000_000 * SECOND;

/// The day that spreadsheets give to 1 January 1970.
const SERIAL_1970: f64 = 25569.0;

/// Reads the times of one file, after it has seen all of them.
pub(crate) struct TimeParser {
    order: Option<DateOrder>,
    /// Whether a date in the file can be read in only one order.
    proved: bool,
    pub(super) zone: TimeZone,
    /// Whether every label is a number that could be a spreadsheet's day.
    all_serial: bool,
    /// Whether one has the long fraction that a time of day leaves on such a number.
    long_fraction: bool,
    latest: i64,
    /// The other instant that the latest label may name, in the hour that comes twice.
    pub(super) other: Option<i64>,
    /// Whether a time of day has come without a zone.
    pub(crate) met_local_time: bool,
    /// The latest label, since rows of one time mostly stand together.
    latest_label: String,
    /// The seconds to a unit of times that are numbers, if their heading says.
    unit: Option<f64>,
    /// Whether a number too small to be a date has come with no unit, and was taken for seconds.
    pub(crate) met_bare_count: bool,
}

impl TimeParser {
    pub(crate) fn new(options: &Options) -> Parsed<Self> {
        let zone = match options.time_zone.as_deref() {
            None => TimeZone::UTC,
            Some(name) => zone_named(name).ok_or_else(|| {
                let name = quoted(name);
                Fault::new(format!(
                    "--time-zone {name} is neither like Europe/Oslo nor like +01:00"
                ))
            })?,
        };
        let order = options.date_order;
        Ok(Self {
            order,
            proved: false,
            zone,
            all_serial: true,
            long_fraction: false,
            latest: 0,
            other: None,
            met_local_time: false,
            latest_label: String::new(),
            unit: None,
            met_bare_count: false,
        })
    }

    /// Heeds the unit in a heading such as `time (ms)`. Numbers under `date` may be a spreadsheet's days.
    pub(crate) fn read_heading(&mut self, heading: &str) {
        let lower = heading.to_lowercase();
        let last = lower.rsplit(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty());
        self.long_fraction |= matches!(last, Some("date"));
        self.unit = match last.unwrap_or_default() {
            "ns" | "nanoseconds" => Some(1e-9),
            "us" | "µs" | "microseconds" => Some(1e-6),
            "ms" | "msec" | "millis" | "milliseconds" => Some(1e-3),
            "s" | "sec" | "seconds" => Some(1.0),
            "min" | "mins" | "minute" | "minutes" => Some(60.0),
            "h" | "hour" | "hours" => Some(3600.0),
            "d" | "day" | "days" => Some(86400.0),
            _ => None,
        };
    }

    /// Learns from one label how the others are to be read.
    pub(crate) fn observe(&mut self, label: &str) {
        if self.all_serial {
            self.all_serial =
                label.replace(',', ".").parse().is_ok_and(|day: f64| (3e4..8e4).contains(&day));
            self.long_fraction |= label.len() > 9;
        }
        let year_first =
            label.as_bytes().get(..4).is_some_and(|y| y.iter().all(u8::is_ascii_digit));
        if !self.proved
            && !year_first
            && let Some(spelling) = WrittenTime::parse(label)
        {
            let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
            if let [Some(order), None] | [None, Some(order)] =
                orders.map(|o| spelling.read(o).map(|_| o))
            {
                (self.order, self.proved) = (Some(order), true);
            }
        }
    }

    /// Whether no later label can change how the labels like `sample` are read.
    pub(crate) fn is_settled(&self, sample: &str) -> bool {
        self.proved
            || !self.all_serial && WrittenTime::parse(sample).is_none_or(|t| t.shows_order())
    }

    /// Whether the latest label is in the hour that comes twice.
    pub(crate) fn is_ambiguous(&self) -> bool {
        self.other.is_some()
    }

    /// Takes the latest label for its other instant, if it is in the hour that comes twice.
    pub(crate) fn other_instant(&mut self) -> Option<i64> {
        let other = self.other?;
        self.other = Some(std::mem::replace(&mut self.latest, other));
        Some(other)
    }

    /// The instant that `label` names.
    pub(crate) fn instant(&mut self, label: &str) -> Parsed<i64> {
        if label == self.latest_label && !label.is_empty() {
            return Ok(self.latest);
        }
        self.other = None;
        self.latest_label.clear();
        let number = numeric(label);
        // Of bare numbers, only 20260304, 202603041000 and 20260304100000 are dates.
        let compact = matches!(label.len(), 8 | 12 | 14) && label.starts_with("20");
        let spelling = (number.is_none() || compact).then(|| WrittenTime::parse(label)).flatten();
        let spelling =
            spelling.filter(|s| number.is_none() || s.read(DateOrder::DayFirst).is_some());
        let instant = match (spelling, number) {
            (Some(spelling), _) => self.spelled(spelling, label)?,
            (None, Some(day)) if self.all_serial && self.long_fraction => {
                serial(day, 1.0).and_then(|time| self.local(time))
            }
            (None, Some(number)) => match self.unit {
                Some(unit) => {
                    Some(number * unit * 1e6).filter(|t| t.abs() < 1e17).map(|t| t.round() as i64)
                }
                None => {
                    let instant = from_epoch(number);
                    self.met_bare_count |= instant.is_some_and(|instant| instant < EARLIEST_DATE);
                    instant
                }
            },
            (None, None) => None,
        };
        self.latest = instant.ok_or_else(|| {
            Fault::new(format!(
                "{} is not a time; write it like 2026-03-04T10:05:00Z, or as seconds from 1970",
                quoted(label)
            ))
        })?;
        self.latest_label.push_str(label);
        Ok(self.latest)
    }

    fn spelled(&mut self, spelling: WrittenTime, label: &str) -> Parsed<Option<i64>> {
        let time = match self.order {
            Some(order) => spelling.read(order),
            None => match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|o| spelling.read(o)) {
                [Some(day_first), Some(month_first)] if day_first != month_first => refuse!(
                    "{} is ambiguous: pass --date-order dmy if it is {}, or --date-order mdy if it is {}",
                    quoted(label),
                    day_first.strftime("%-d %B"),
                    month_first.strftime("%-d %B")
                ),
                [day_first, month_first] => day_first.or(month_first),
            },
        };
        Ok(time.and_then(|time| match spelling.offset {
            Some(east) => {
                Some(Offset::from_seconds(east).ok()?.to_timestamp(time).ok()?.as_microsecond())
            }
            None => self.local(time),
        }))
    }

    /// An hour that occurs twice when the clocks go back is the one nearer to the label before.
    fn local(&mut self, time: DateTime) -> Option<i64> {
        let choices = self.zone.to_ambiguous_timestamp(time);
        let choices =
            [choices.earlier().ok()?, choices.later().ok()?].map(Timestamp::as_microsecond);
        let nearer = choices.into_iter().rev().min_by_key(|instant| instant.abs_diff(self.latest));
        self.other = choices.into_iter().find(|&instant| Some(instant) != nearer);
        self.met_local_time = true;
        nearer
    }
}

fn zone_named(name: &str) -> Option<TimeZone> {
    if !name.starts_with(['+', '-']) {
        return TimeZone::get(name).ok();
    }
    let east = WrittenTime::parse(&format!("2000-01-01 00:00:00 {name}"))?.offset?;
    Some(TimeZone::fixed(Offset::from_seconds(east).ok()?))
}

fn numeric(label: &str) -> Option<f64> {
    let number = label.parse().ok().or_else(|| lone_number(label))?;
    f64::is_finite(number).then_some(number)
}

/// The instant of a count from 1970, whose size tells seconds from their fractions.
pub(crate) fn from_epoch(number: f64) -> Option<i64> {
    let units = [(1e11, 1e6), (1e14, 1e3), (1e17, 1.0), (1e20, 1e-3)];
    let (_, microseconds) = units.into_iter().find(|&(limit, _)| number.abs() < limit)?;
    Some((number * microseconds).round() as i64)
}

/// The instant that a program wrote as a count from 1970.
pub(crate) fn epoch(text: &str) -> Parsed<i64> {
    let instant = text.parse().ok().and_then(from_epoch);
    instant.ok_or_else(|| Fault::new(format!("{} is not a time from 1970", quoted(text))))
}

/// A spreadsheet's day number as a date and time, rounded to `step` seconds.
fn serial(day: f64, step: f64) -> Option<DateTime> {
    let steps = ((day - SERIAL_1970) * 86400.0 / step).round();
    let time = Timestamp::from_microsecond((steps * (step * 1e6)) as i64).ok()?;
    Some(Offset::UTC.to_datetime(time))
}

/// A spreadsheet's day number as a label; below 1 it is a time of day.
pub(crate) fn serial_label(day: f64) -> Option<String> {
    let time = serial(day, 1e-3)?;
    Some(if day < 1.0 { time.time().to_string() } else { time.to_string() })
}

/// An instant as `2026-03-04T10:05:00Z`, or as seconds if it is too early to be a date.
pub(crate) fn label(instant: i64) -> String {
    match Timestamp::from_microsecond(instant) {
        Ok(time) if instant >= EARLIEST_DATE => time.to_string(),
        _ => (instant as f64 / SECOND as f64).to_string(),
    }
}

/// Whether `label` is a date, written out or counted from 1970.
pub(crate) fn is_date(label: &str) -> bool {
    match numeric(label) {
        Some(number) => from_epoch(number).is_some_and(|instant| instant >= 10 * EARLIEST_DATE),
        None => WrittenTime::parse(label).is_some(),
    }
}

/// The instant of every label, if each has one beyond doubt.
pub(crate) fn instants(labels: &[Option<String>], options: &Options) -> Option<Vec<i64>> {
    let mut clock = TimeParser::new(options).ok()?;
    labels.iter().flatten().for_each(|label| clock.observe(label));
    labels.iter().map(|label| clock.instant(label.as_ref()?).ok()).collect()
}

/// A date with its time of day in `name`, such as that of a file, and the rest of the name. The
/// year comes first, or else it is a count from 1970.
pub(crate) fn within(name: &str) -> Option<(&str, String)> {
    let bytes = &name.as_bytes()[..name.len().min(200)];
    let digit = |place: usize| bytes.get(place).is_some_and(u8::is_ascii_digit);
    let starts = (0..bytes.len()).filter(|&k| digit(k) && !digit(k.wrapping_sub(1)));
    let (start, end) = starts.into_iter().find_map(|start| {
        let run = (start..).take_while(|&k| digit(k)).count();
        if bytes[start] == b'1' && matches!(run, 10 | 13 | 19) {
            return Some((start, start + run));
        }
        let ends = (start + 12..=bytes.len().min(start + 35)).rev();
        let mut ends =
            ends.filter(|&end| (digit(end - 1) || bytes[end - 1] == b'Z') && !digit(end));
        let dated = bytes[start..].starts_with(b"20") && run >= 4;
        let is_time = |time: WrittenTime| time.read(DateOrder::MonthFirst).is_some();
        let end =
            ends.find(|&end| dated && WrittenTime::parse(&name[start..end]).is_some_and(is_time));
        Some((start, end?))
    })?;
    let parts = [&name[..start], &name[end..]]
        .map(|part| part.trim_matches(|c: char| !c.is_alphanumeric()));
    Some((&name[start..end], parts.join(" ").trim().to_owned()))
}
