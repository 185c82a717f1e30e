//! Local times around a change of the clocks.

use std::borrow::Cow;
use std::collections::HashSet;

use jiff::Timestamp;
use jiff::civil::Weekday;
use jiff::tz::Offset;

use super::parser::{EARLIEST_DATE, TimeParser};
use crate::error::Parsed;
use crate::options::Options;

/// Keeps apart the intervals of the hour that comes twice, in a table whose labels stay text.
pub(crate) struct RepeatedHour {
    /// `None` unless the user has named a zone.
    parser: Option<TimeParser>,
    seen: HashSet<(String, [usize; 2])>,
}

impl RepeatedHour {
    pub(crate) fn new(options: &Options) -> Parsed<Self> {
        let parser = options.time_zone.as_ref().map(|_| TimeParser::new(options)).transpose()?;
        Ok(Self { parser, seen: HashSet::new() })
    }

    /// `label`, with its offset from UTC added if it comes a second time for `subject` because
    /// the clocks went back.
    pub(crate) fn label<'a>(
        &mut self,
        label: Option<Cow<'a, str>>,
        subject: [usize; 2],
    ) -> Option<Cow<'a, str>> {
        let mut relabelled = || {
            let (parser, label) = (self.parser.as_mut()?, label.as_deref()?);
            parser.observe(label);
            let later = parser.instant(label).ok()?.max(parser.other?);
            let east = parser.zone.to_offset(Timestamp::from_microsecond(later).ok()?).seconds();
            let (sign, minutes) = (if east < 0 { '-' } else { '+' }, east.abs() / 60);
            let again = !self.seen.insert((label.to_owned(), subject));
            again.then(|| format!("{label}{sign}{:02}:{:02}", minutes / 60, minutes % 60).into())
        };
        relabelled().or(label)
    }
}

/// Whether clocks are changed in many places at about this local time, which was read as UTC.
pub(crate) fn is_near_clock_change(instant: i64) -> bool {
    let Ok(time) = Timestamp::from_microsecond(instant) else { return false };
    let time = Offset::UTC.to_datetime(time);
    let night = match time.weekday() {
        Weekday::Saturday => time.hour() >= 22,
        Weekday::Sunday => time.hour() <= 4,
        _ => false,
    };
    instant >= EARLIEST_DATE && night && matches!(time.month(), 3 | 4 | 9 | 10 | 11)
}

/// Advice for a `label` that comes twice, if the cause may be that the clocks went back.
pub(crate) fn clock_change_advice(label: Option<&str>, options: &Options) -> &'static str {
    let local = |label| {
        let mut parser = TimeParser::new(options).ok()?;
        parser.instant(label).ok().filter(|_| parser.met_local_time && options.time_zone.is_none())
    };
    match label.and_then(local) {
        Some(instant) if is_near_clock_change(instant) => {
            "; if the clocks went back then, pass --time-zone"
        }
        _ => "",
    }
}
