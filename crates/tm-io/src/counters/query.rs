//! What a query in a legend, a recording rule or a report has done to the values.

use crate::number::Unit;

/// The unit of a query over values in `unit`. Times 8 makes bits, and any other factor leaves it open.
pub(super) fn scaled(unit: Unit, query: &str) -> Option<Unit> {
    let number = |word: Option<&str>| word?.parse::<f64>().ok().map(f64::abs);
    let is_edge = |c: char| !c.is_ascii_alphanumeric() && c != '.';
    let first = |text: &str| number(text.split(is_edge).find(|word| !word.is_empty()));
    let last = |text: &str| number(text.rsplit(is_edge).find(|word| !word.is_empty()));
    // Before the range, a slash may be part of an interface's name.
    let after_range = query.split_once(']').map_or("", |(_, rest)| rest);
    if after_range.split('/').skip(1).any(|rest| first(rest).is_some()) {
        return None;
    }
    let factors = query
        .match_indices('*')
        .filter_map(|(place, _)| first(&query[place + 1..]).or_else(|| last(&query[..place])));
    let named = parts(query).any(|part| part == "x8" || part == "times8").then_some(8.0);
    let unit = parts(&query.to_lowercase()).try_fold(unit, |unit, part| match part {
        "thousand" | "thousands" | "x1000" => unit.times(3),
        "million" | "millions" => unit.times(6),
        "billion" | "billions" => unit.times(9),
        _ => Some(unit),
    })?;
    // A factor of -1 draws a direction below the axis.
    match factors.chain(named).product() {
        1.0 => Some(unit),
        8.0 => Some(unit.with_base(Unit::BIT)),
        _ => None,
    }
}

/// The seconds that each value is for, if `text` names a time other than the second.
pub(super) fn period(text: &str) -> Option<f64> {
    let lower = text.to_ascii_lowercase();
    let range = || {
        let (_, inside) = lower.split_once("increase(").or(lower.split_once("delta("))?;
        duration(inside.split_once('[')?.1.split([']', ':']).next()?)
    };
    let rule = || parts(&lower).find_map(|part| duration(part.strip_prefix("increase")?));
    let worded = || {
        let spaced = lower.replace("s/", "s per ");
        let mut pairs = parts(&spaced).zip(parts(&spaced).skip(1));
        pairs.find_map(|pair| match pair {
            ("per", "min" | "minute") => Some(60.0),
            ("per", "h" | "hr" | "hour") => Some(3600.0),
            ("per", "day") => Some(86400.0),
            _ => None,
        })
    };
    range().or_else(rule).or_else(worded)
}

/// Whether `text` has a part such as `rate5m`, as the names of recording rules do.
pub(super) fn is_rate_rule(text: &str) -> bool {
    parts(&text.to_ascii_lowercase()).any(|part| {
        ["rate", "irate", "deriv"].iter().any(|f| part.strip_prefix(f).and_then(duration).is_some())
    })
}

fn parts(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty())
}

/// The seconds in `5m` or `1h30m`.
fn duration(text: &str) -> Option<f64> {
    let terms = text.split_inclusive(|c: char| c.is_ascii_alphabetic()).map(|term| {
        let (count, unit) = term.split_at_checked(term.len() - 1)?;
        let seconds = [1.0, 60.0, 3600.0, 86400.0, 604_800.0]["smhdw".find(unit)?];
        Some(f64::from(count.parse::<u32>().ok()?) * seconds)
    });
    terms.sum::<Option<f64>>().filter(|&seconds| seconds > 0.0)
}
