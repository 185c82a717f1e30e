//! How long a device has been up, as SNMP tools and routers print it.

use crate::number::lone_number;

/// The units of a spelled duration, by their full names, in seconds.
const UNITS: [(&str, f64); 10] = [
    ("years", 365.0 * 86400.0),
    ("weeks", 7.0 * 86400.0),
    ("wks", 7.0 * 86400.0),
    ("days", 86400.0),
    ("hours", 3600.0),
    ("hrs", 3600.0),
    ("minutes", 60.0),
    ("mins", 60.0),
    ("seconds", 1.0),
    ("secs", 1.0),
];

/// A bare number as it is. In hundredths of a second, which is SNMP's unit: `(12345) 0:02:03.45`,
/// `3:02:30:00.00`, `3 days, 2:30:00`, `1w2d3h`, `2 weeks, 5 minutes` or `P1DT2H`.
pub(crate) fn parse(text: &str) -> Option<f64> {
    let bracketed = || text.split_once('(')?.1.split_once(')')?.0.parse().ok();
    let uptime = text.parse().ok().or_else(bracketed).or_else(|| lone_number(text));
    uptime.or_else(|| Some(100.0 * seconds(text)?)).filter(|ticks: &f64| *ticks >= 0.0)
}

fn seconds(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let (mut rest, mut total) = (&text[text.find(|c: char| c.is_ascii_digit())?..], 0.0);
    while !rest.is_empty() {
        let end = rest.find(|c: char| !c.is_ascii_digit() && !":.".contains(c));
        let (figure, tail) = rest.split_at(end.unwrap_or(rest.len()));
        let (unit, next) =
            tail.split_at(tail.find(|c: char| c.is_ascii_digit()).unwrap_or(tail.len()));
        let unit = unit.trim_matches([' ', ',']).split([' ', ',']).next().unwrap_or_default();
        let unit = unit.trim_end_matches("(s)").trim_end_matches('t');
        total += if figure.contains(':') {
            clock(figure)?
        } else {
            let (_, size) =
                UNITS.iter().find(|(name, _)| !unit.is_empty() && name.starts_with(unit))?;
            figure.parse::<f64>().ok()? * size
        };
        rest = next;
    }
    Some(total)
}

/// `h:mm`, `h:mm:ss`, `d:h:mm:ss`, or `d.h:mm:ss` as .NET writes it.
fn clock(figure: &str) -> Option<f64> {
    let (first, rest) = figure.split_once(':')?;
    let parts: Vec<f64> = first
        .split('.')
        .chain(rest.split(':'))
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;
    match parts[..] {
        [h, m] => Some(3600.0 * h + 60.0 * m),
        [h, m, s] => Some(3600.0 * h + 60.0 * m + s),
        [d, h, m, s] => Some(86400.0 * d + 3600.0 * h + 60.0 * m + s),
        _ => None,
    }
}
