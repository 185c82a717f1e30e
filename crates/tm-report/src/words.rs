//! Words and numbers for people.

use std::fmt::Display;

/// `text` with every control character but the line feed escaped.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// `1 interval`, `2,016 intervals`.
pub fn count(number: impl Display, noun: &str) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    let ending = match (digits.as_str(), noun.ends_with('s')) {
        ("1", _) => "",
        (_, true) => "es",
        (_, false) => "s",
    };
    format!("{text} {noun}{ending}")
}

/// A clause that names the `items` of a proof of infeasibility, which come heaviest first.
pub fn conflict(noun: &str, items: &[usize], name: impl Fn(&usize) -> String) -> String {
    const SHOWN: usize = 8;
    let mut shown = items[..items.len().min(SHOWN)].to_vec();
    if items.len() <= SHOWN {
        shown.sort_unstable();
    }
    let names: Vec<_> = shown.iter().map(name).collect();
    match names.split_last() {
        None => "the constraints conflict".into(),
        Some((only, [])) => format!("{noun} {only} cannot be met"),
        Some((last, rest)) if items.len() <= SHOWN => {
            format!("{noun}s {} and {last} conflict", rest.join(", "))
        }
        Some(_) => {
            format!("{} conflict, most of all {}", count(items.len(), noun), names.join(", "))
        }
    }
}

/// A number to about four digits, with an exponent only where it needs one.
pub fn amount(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-2..1e15).contains(&size) => {
            format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.3e}"),
    }
}

/// A share as a percentage, to two digits.
pub fn percent(share: f64) -> String {
    let decimals = if share > 0.0 { (-1.0 - share.log10().floor()).clamp(0.0, 6.0) } else { 0.0 };
    format!("{:.*}%", decimals as usize, 100.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(count(1, "pass"), "1 pass");
        assert_eq!(count(12, "pass"), "12 passes");
        assert_eq!(count(1_234_567, "demand"), "1,234,567 demands");
        assert_eq!(
            [0.0, 0.123_456, 12.345_6, 98_765.4, 3e-7].map(amount),
            ["0", "0.1235", "12.35", "98765", "3.000e-7"]
        );
    }
}
