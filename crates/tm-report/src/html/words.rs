//! Names and numbers as the page shows them.

use maud::{Markup, html};
use tm_net::ARROW;
use tm_net::failures::BOTH_WAYS;

use crate::words::printable;

/// A user's text with real arrows, cut to `most` characters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    let text = printable(&text.replace(BOTH_WAYS, " ↔ ").replace(ARROW, " → "));
    match text.chars().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text,
    }
}

/// A user's name, which cannot turn the text around it right to left.
pub(super) fn name(text: &str) -> Markup {
    html! { bdi.name dir="ltr" { (shortened(text, 120)) } }
}

/// A finding in words, which may hold users' names, with a capital and a full stop.
pub(super) fn sentence(text: &str) -> Markup {
    let mut letters = text.chars();
    let text: String =
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    html! { bdi.sentence dir="ltr" { (shortened(&text, 600)) "." } }
}

/// A time label, less what a reader does not need of a standard one.
pub(super) fn time(label: &str) -> String {
    let Some((date, clock)) = label.strip_suffix('Z').and_then(|rest| rest.split_once('T')) else {
        return shortened(label, 40);
    };
    let clock = clock.strip_suffix(":00").filter(|rest| rest.contains(':')).unwrap_or(clock);
    shortened(&format!("{date} {clock} UTC"), 40)
}

/// Three digits and a metric prefix: `2.48 G`.
pub(super) fn metric(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        return "0".into();
    }
    if !(1e-3..1e21).contains(&rounded) {
        return format!("{value:.1e}");
    }
    let thousands = (rounded.log10() / 3.0).floor().max(0.0);
    let digits = format!("{:.5}", rounded / 1e3_f64.powf(thousands));
    let digits = digits.trim_end_matches('0').trim_end_matches('.');
    match ["", "k", "M", "G", "T", "P", "E"][thousands as usize] {
        "" => digits.into(),
        prefix => format!("{digits}\u{a0}{prefix}"),
    }
}

/// Two digits and a metric prefix, for a small space: `2.5G`.
pub(super) fn brief(value: f64) -> String {
    metric(format!("{value:.1e}").parse().unwrap_or(value)).replace('\u{a0}', "")
}

/// A share, with as many digits as it takes to tell it from 0% and from 100%.
pub(super) fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".into(),
        ..0.01 => "under 0.01%".into(),
        small @ ..1.0 => format!("{small:.2}%"),
        close @ (..9.95 | 99.5..=100.5) if close != 100.0 => format!("{close:.1}%"),
        other => format!("{other:.0}%"),
    }
}

/// `one` or `many`, as `number` asks.
pub(super) fn agree(number: usize, one: &'static str, many: &'static str) -> &'static str {
    if number == 1 { one } else { many }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_times_read_well() {
        let shown =
            [0.0, 0.01234, 100.0, 999.7, 2.484e9, 1e-9].map(|x| metric(x).replace('\u{a0}', " "));
        assert_eq!(shown, ["0", "0.0123", "100", "1 k", "2.48 G", "1.0e-9"]);
        assert_eq!(
            [1e-7, 0.021, 0.5, 1.003].map(percent),
            ["under 0.01%", "2.1%", "50%", "100.3%"]
        );
        assert_eq!(
            ["2026-01-05T10:00:00Z", "Tuesday"].map(time),
            ["2026-01-05 10:00 UTC", "Tuesday"]
        );
    }
}
