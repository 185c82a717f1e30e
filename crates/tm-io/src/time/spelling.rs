//! Takes a written date and time apart, in any of the usual spellings.

use jiff::civil::{Date, DateTime, Time};

use crate::options::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Zone names that mean one thing, with their hours east of UTC. `CST`, `IST` and `BST` do not.
const ZONES: [(&str, i32); 17] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("msk", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// A date and time as written, whose day and month may still be either way round.
#[derive(Debug, Clone, Copy)]
pub(super) struct WrittenTime {
    year: i16,
    /// The other two parts of the date, in the order written.
    parts: [i8; 2],
    /// Their order, if the spelling shows it.
    order: Option<DateOrder>,
    time: Time,
    /// Seconds east of UTC.
    pub(super) offset: Option<i32>,
}

impl WrittenTime {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner { rest: text.as_bytes(), ..Scanner::default() };
        while !scanner.rest.is_empty() {
            scanner.token()?;
        }
        let Scanner { numbers, count, month, dotted, offset, .. } = scanner;
        let year = |(value, digits): (u32, usize)| match (digits, value) {
            (4, _) => Some(value as i16),
            (2, ..70) => Some(2000 + value as i16),
            (2, _) => Some(1900 + value as i16),
            _ => None,
        };
        let (day_first, month_first) = (Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst));
        let (year, parts, order) = match (month, &numbers[..count]) {
            (Some(month), &[y @ (_, 4), day] | &[day, y]) => {
                (year(y)?, [month, day.0], month_first)
            }
            (None, &[y @ (_, 4), month, day]) => (year(y)?, [month.0, day.0], month_first),
            (None, &[a, b, y]) => (year(y)?, [a.0, b.0], day_first.filter(|_| dotted)),
            _ => return None,
        };
        let parts = [i8::try_from(parts[0]).ok()?, i8::try_from(parts[1]).ok()?];
        let [mut hour, minute, second, nanosecond] = scanner.clock.unwrap_or_default();
        if let Some(afternoon) = scanner.afternoon {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + 12 * u32::from(afternoon))?;
        }
        // A leap second is taken as the one before it.
        let second = if second == 60 { 59 } else { second };
        let time = Time::new(hour as i8, minute as i8, second as i8, nanosecond as i32).ok()?;
        Some(Self { year, parts, order, time, offset })
    }

    pub(super) fn shows_order(self) -> bool {
        self.order.is_some()
    }

    /// The date and time if it is read in `order`, which yields to what the spelling shows.
    pub(super) fn read(self, order: DateOrder) -> Option<DateTime> {
        let [month, day] = match self.order.unwrap_or(order) {
            DateOrder::MonthFirst => self.parts,
            DateOrder::DayFirst => [self.parts[1], self.parts[0]],
        };
        Some(Date::new(self.year, month, day).ok()?.to_datetime(self.time))
    }
}

/// The parts found so far.
#[derive(Default)]
struct Scanner<'a> {
    rest: &'a [u8],
    /// The numbers of the date, each with its count of digits.
    numbers: [(u32, usize); 3],
    count: usize,
    month: Option<u32>,
    dotted: bool,
    /// Hour, minute, second and nanosecond.
    clock: Option<[u32; 4]>,
    afternoon: Option<bool>,
    offset: Option<i32>,
}

impl<'a> Scanner<'a> {
    fn take(&mut self, accept: fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.iter().take_while(|b| accept(b)).count());
        taken
    }

    fn skip(&mut self, byte: u8) -> bool {
        self.rest.strip_prefix(&[byte]).map(|rest| self.rest = rest).is_some()
    }

    fn has_date(&self) -> bool {
        self.count + usize::from(self.month.is_some()) == 3
    }

    fn token(&mut self) -> Option<()> {
        match *self.rest {
            [b'0'..=b'9', ..] => self.digits(),
            [letter, ..] if letter.is_ascii_alphabetic() => self.word(),
            [sign @ (b'+' | b'-'), b'0'..=b'9', ..] if self.clock.is_some() => {
                self.skip(sign);
                let digits = self.take(u8::is_ascii_digit);
                let (hours, minutes) = match digits.len() {
                    1 | 2 if self.skip(b':') => (digits, self.take(u8::is_ascii_digit)),
                    1 | 2 => (digits, &[][..]),
                    _ => digits.split_at(2),
                };
                let valid = value(hours) <= 18 && matches!(minutes.len(), 0 | 2);
                let seconds = valid.then(|| 3600 * value(hours) + 60 * value(minutes))? as i32;
                self.offset = Some(if sign == b'-' { -seconds } else { seconds });
                Some(())
            }
            // Bytes outside ASCII are odd spaces, or the 年, 月 and 日 of a date.
            [byte @ (b' ' | b',' | b'/' | b'.' | b'-' | b'_' | 128..), ..] => {
                self.dotted |= byte == b'.' && self.count == 1;
                self.skip(byte).then_some(())
            }
            _ => None,
        }
    }

    fn digits(&mut self) -> Option<()> {
        let mut digits = self.take(u8::is_ascii_digit);
        if self.count == 0 && matches!(digits.len(), 8 | 12 | 14) {
            self.numbers =
                [&digits[..4], &digits[4..6], &digits[6..8]].map(|d| (value(d), d.len()));
            (self.count, digits) = (3, &digits[8..]);
            if digits.is_empty() {
                return Some(());
            }
        }
        if !self.has_date() && !self.rest.starts_with(b":") {
            *self.numbers.get_mut(self.count).filter(|_| digits.len() <= 4)? =
                (value(digits), digits.len());
            self.count += 1;
            return Some(());
        }
        let mut clock = [0; 4];
        match digits.len() {
            4 | 6 => clock.iter_mut().zip(digits.chunks(2)).for_each(|(part, d)| *part = value(d)),
            1 | 2 => {
                clock[0] = value(digits);
                // Colons, or what stands for them in a file's name.
                for part in &mut clock[1..3] {
                    if let [
                        b':' | b'-' | b'.' | b'_',
                        a @ b'0'..=b'9',
                        b @ b'0'..=b'9',
                        ref rest @ ..,
                    ] = *self.rest
                        && (self.rest[0] != b'-' || !rest.starts_with(b":"))
                        && !rest.first().is_some_and(u8::is_ascii_digit)
                    {
                        (*part, self.rest) = (value(&[a, b]), rest);
                    }
                }
            }
            _ => return None,
        }
        if self.skip(b'.') || self.skip(b',') {
            let fraction = self.take(u8::is_ascii_digit).iter().chain(&[b'0'; 9]).take(9);
            clock[3] = fraction.fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0'));
        }
        self.clock.replace(clock).is_none().then_some(())
    }

    fn word(&mut self) -> Option<()> {
        let word = self.take(u8::is_ascii_alphabetic);
        let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        let begins = |name: &&str| word.len() >= 3 && name.get(..word.len()).is_some_and(is);
        if is("am") || is("pm") {
            self.afternoon = Some(is("pm"));
        } else if let Some((_, hours)) = ZONES.iter().find(|(name, _)| is(name)) {
            self.offset.get_or_insert(3600 * hours);
        } else if let Some(month) = MONTHS.iter().position(begins) {
            self.month = Some(month as u32 + 1);
        } else if !["t", "at", "st", "nd", "rd", "th"].into_iter().any(is) {
            WEEKDAYS.into_iter().find(begins)?;
        }
        Some(())
    }
}

/// The value of at most nine digits.
fn value(digits: &[u8]) -> u32 {
    digits.iter().take(9).fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0'))
}
