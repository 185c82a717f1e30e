//! Numbers as people write them: `1 234,5`, `1,234.5`, `10G`, `1.5 Gbps`.

use crate::error::{Fault, Parsed, quoted};
use crate::options::DecimalMark;

/// Whether a cell says that there is no value. `NaN` does not: it is the trace of a failed sum.
pub(crate) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 15] = [
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "<na>",
        "null",
        "none",
        "\\n",
        "-",
        "–",
        "—",
        "undefined",
        "no data",
    ];
    !cell.starts_with(|c: char| c.is_ascii_digit())
        && WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a capacity says that there is none.
pub(crate) fn is_unlimited(cell: &str) -> bool {
    let word = cell.trim().trim_start_matches('+');
    ["inf", "infinity", "∞", "unlimited", "nan"].iter().any(|w| word.eq_ignore_ascii_case(w))
}

/// A multiple of the bit or the byte, or of either a second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    /// The power of ten of its prefix.
    power: i32,
    /// What else turns it into bits: 8 for bytes, 1024 for `Ki`.
    factor: f64,
}

impl Unit {
    /// Reads `G`, `Gbps`, `Mbit/s`, `kB/s`, `MiB/s`, `megabits` and their like. A capital `B` is a byte.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let step = text.chars().next().and_then(|c| "kmgtp".find(c.to_ascii_lowercase()));
        let prefix = step.map_or(0, |step| {
            let word = ["kilo", "mega", "giga", "tera", "peta"][step];
            let is_spelled = text.get(..4).is_some_and(|own| own.eq_ignore_ascii_case(word));
            if is_spelled && text.len() > 4 { 4 } else { 1 }
        });
        let rest = &text[prefix..];
        let step = step.map_or(0, |step| step as i32 + 1);
        let (power, factor, rest) = match rest.strip_prefix('i') {
            Some(rest) if step > 0 => (0, 1024f64.powi(step), rest),
            _ => (3 * step, 1.0, rest),
        };
        let lower = rest.to_ascii_lowercase().replace([' ', '_'], "");
        let endings = ["persecond", "persec", "/second", "/sec", "/s", "ps"];
        let base = endings.iter().find_map(|ending| lower.strip_suffix(ending));
        let bytes = match base.unwrap_or(&lower) {
            "" if step > 0 && base.is_none() => false,
            "be" | "e" if step == 3 && base.is_none() => false,
            // In `GBPS` the capitals say nothing, and line rates are given in bits.
            "b" => rest.starts_with('B') && !rest.ends_with("PS"),
            "bit" | "bits" => false,
            "byte" | "bytes" | "octet" | "octets" => true,
            _ => return None,
        };
        Some(Self { power, factor: if bytes { 8.0 * factor } else { factor } })
    }

    pub(crate) const BIT: Self = Self { power: 0, factor: 1.0 };
    pub(crate) const BYTE: Self = Self { power: 0, factor: 8.0 };

    /// How many bits it is.
    pub(crate) fn bits(self) -> f64 {
        10f64.powi(self.power) * self.factor
    }

    /// `bytes`, `bits`, or such as `Mbits`.
    pub(crate) fn name(self) -> String {
        let binary = (self.with_base(Self::BIT).factor as u64).trailing_zeros() as usize / 10;
        let prefix = ["", "k", "M", "G", "T", "P"][binary.max(self.power as usize / 3)];
        let base = if self.is_of_bytes() { "bytes" } else { "bits" };
        format!("{prefix}{}{base}", if binary > 0 { "i" } else { "" })
    }

    /// Whether it is a multiple of the byte.
    pub(crate) fn is_of_bytes(self) -> bool {
        // The factor is a power of 1024, or eight times one.
        (self.factor as u64).trailing_zeros() % 10 == 3
    }

    /// The multiple of `base` that has the same prefix.
    pub(crate) fn with_base(self, base: Self) -> Self {
        let prefix = if self.is_of_bytes() { self.factor / 8.0 } else { self.factor };
        Self { factor: prefix * base.factor, ..self }
    }

    /// This unit times 10 to the `power`, as far as there is a prefix for that.
    pub(crate) fn times(self, power: i32) -> Option<Self> {
        Some(Self { power: self.power + power, ..self }).filter(|unit| unit.power <= 15)
    }

    /// Whether `text`, which is a unit, is one of a rate.
    pub(crate) fn is_per_second(text: &str) -> bool {
        let lower = text.trim().to_ascii_lowercase();
        ["ps", "/s", "sec", "second"].iter().any(|ending| lower.ends_with(ending))
    }

    /// Whether values in this unit are in bits already.
    pub(crate) fn is_bits(self) -> bool {
        self == Self::BIT
    }

    /// The plain decimal `digits` in bits. The prefix moves the exponent, so that `4.1G` has
    /// the very value of `4100000000`.
    pub(crate) fn to_bits(self, digits: &str) -> Option<f64> {
        let value: f64 = match digits.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => {
                format!("{mantissa}e{}", exponent.parse::<i32>().ok()?.checked_add(self.power)?)
            }
            None => format!("{digits}e{}", self.power),
        }
        .parse()
        .ok()?;
        Some(value * self.factor)
    }
}

/// Splits `1.5 Gbps` into its figure and its unit; `None` if what follows the figure is no unit.
pub(crate) fn split_unit(cell: &str) -> Option<(&str, Option<Unit>)> {
    let end = cell.rfind(|c: char| c.is_ascii_digit())? + 1;
    let end = end + usize::from(cell[end..].starts_with('.'));
    match cell.split_at(end) {
        (figure, "") => Some((figure, None)),
        (figure, unit) => Some((figure, Some(Unit::parse(unit)?))),
    }
}

/// `figure` as Rust parses it, if it is well formed with this decimal mark.
pub(crate) fn plain(figure: &str, mark: DecimalMark) -> Option<String> {
    let (decimal, thousands) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let (sign, figure) = match figure.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", figure.strip_prefix('+').unwrap_or(figure)),
    };
    let (mantissa, exponent) = figure.split_at(figure.find(['e', 'E']).unwrap_or(figure.len()));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let separates = |c: char| c == thousands || c.is_whitespace() || "'’_".contains(c);
    let groups: Vec<&str> = whole.split(separates).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // Groups are of three digits, or in India of two but for the last.
        let sized = |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
        let leads = !first.is_empty() && !first.starts_with('0') && exponent.is_empty();
        if !(leads && last.len() == 3 && (sized(3) || thousands == ',' && sized(2))) {
            return None;
        }
    }
    let whole = groups.concat();
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let point = if fraction.is_empty() { "" } else { "." };
    let plain = format!("{sign}{whole}{point}{fraction}{exponent}");
    (digits(&whole) && digits(fraction) && plain.parse::<f64>().is_ok()).then_some(plain)
}

/// The decimal mark that `cell` proves, if it can be read with only one.
pub(crate) fn proved_mark(cell: &str) -> Option<DecimalMark> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    let (figure, _) = split_unit(cell)?;
    match (plain(figure, DecimalMark::Point), plain(figure, DecimalMark::Comma)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// Whether a number that Rust parses could also be thousands set off by a point, as `1.234` can.
pub(crate) fn could_be_grouped(cell: &str) -> bool {
    cell.len() <= 8 && cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.'
}

/// A number whose decimal mark is a point unless only a comma fits.
pub(crate) fn lone_number(text: &str) -> Option<f64> {
    plain(text, proved_mark(text).unwrap_or(DecimalMark::Point))?.parse().ok()
}

/// A number from a format whose decimal mark is a point, in bits if it or the file has a unit.
pub(crate) fn program_number(text: &str, what: &str, unit: Option<Unit>) -> Parsed<f64> {
    let value = split_unit(text.trim()).and_then(|(figure, own)| match own.or(unit) {
        Some(unit) => unit.to_bits(figure),
        None => figure.parse().ok(),
    });
    let fault = || Fault::new(format!("{what} is {}, which is not a number", quoted(text.trim())));
    value.filter(|value| value.is_finite()).ok_or_else(fault)
}

/// The finite number that a program wrote as `text`; `what` names it if it is none.
pub(crate) fn finite_number(text: &str, what: &str) -> Parsed<f64> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| Fault::new(format!("{what} is {}, which is not a number", quoted(text))))
}
