//! The values that options take.

use std::time::{Duration, Instant};

use clap::ValueEnum;
use tm_net::Noise;

/// A switch that can be left to the data.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Choice {
    Auto,
    Yes,
    No,
}

impl Choice {
    pub fn stated(self) -> Option<bool> {
        (self != Self::Auto).then_some(self == Self::Yes)
    }
}

/// The moment at which `--time-limit` runs out, counted from now.
pub fn deadline(seconds: Option<f64>) -> Option<Instant> {
    Instant::now().checked_add(Duration::try_from_secs_f64(seconds?).ok()?)
}

/// Reads `2%` or `0.02`. A bare number from 1 up is refused, since it might mean either.
pub fn parse_share(text: &str) -> Result<f64, String> {
    let (digits, whole) =
        text.trim().strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    match digits.trim().parse::<f64>() {
        Ok(number) if (0.0..whole).contains(&number) => Ok(number / whole),
        _ => Err("give a percentage below 100, such as 2%, or a fraction, such as 0.02".into()),
    }
}

/// Reads a finite number above zero.
pub fn parse_positive(text: &str) -> Result<f64, String> {
    let number =
        text.trim().parse::<f64>().ok().filter(|number| *number > 0.0 && number.is_finite());
    number.ok_or_else(|| "give a number above zero".into())
}

pub fn parse_noise(text: &str) -> Result<Noise, String> {
    if text == "auto" { Ok(Noise::Auto) } else { parse_share(text).map(Noise::Relative) }
}

/// Reads a size such as `500MB` or `1.5G`.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.trim_end_matches('B');
    let scaled =
        [('K', 1e3), ('M', 1e6), ('G', 1e9), ('T', 1e12)].into_iter().find_map(|(letter, unit)| {
            Some(text.strip_suffix(letter)?.trim().parse::<f64>().ok()? * unit)
        });
    scaled
        .filter(|bytes| *bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "give a size such as 500MB or 8GB".into())
}

/// Reads `300`, `90s`, `5m`, `5min`, `1.5h` or `1d`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let seconds = match &text[number.len()..] {
        "" | "s" | "sec" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        "d" => Some(86400.0),
        _ => None,
    };
    let seconds = seconds.zip(number.trim().parse::<f64>().ok()).map(|(unit, count)| unit * count);
    let duration =
        seconds.filter(|seconds| (1e-3..1e10).contains(seconds)).map(Duration::from_secs_f64);
    duration.ok_or_else(|| "give a time above zero, such as 300, 90s, 5m or 1h".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_never_guessed() {
        assert_eq!(
            [parse_share("2%"), parse_share("0.02"), parse_share("0")],
            [Ok(0.02), Ok(0.02), Ok(0.0)]
        );
        assert!(["2", "-1%", "100%", "NaN", ""].iter().all(|text| parse_share(text).is_err()));
    }
}
