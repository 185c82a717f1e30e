//! One value of a series, as it was written.

use crate::error::{Fault, Parsed, quoted};
use crate::number::{Unit, is_missing, split_unit};
use crate::table::Row;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Value {
    /// To its last digit.
    Whole(i128),
    Real(f64),
    /// With its own unit, and so in bits; perhaps a second.
    Bits {
        amount: f64,
        per_second: bool,
    },
}

impl Value {
    /// The value that a program wrote; `None` for a poll that failed.
    pub(crate) fn parse(text: &str) -> Parsed<Option<Self>> {
        if let Ok(count) = text.parse::<u64>() {
            return Ok(Some(Self::Whole(count.into())));
        }
        let whole = text.split_once('.').filter(|(_, zeros)| zeros.bytes().all(|b| b == b'0'));
        if let Ok(count) = whole.map_or(text, |(whole, _)| whole).parse() {
            return Ok(Some(Self::Whole(count)));
        }
        match text.parse::<f64>() {
            Ok(value) => Ok(value.is_finite().then_some(Self::Real(value))),
            _ if is_failure(text) => Ok(None),
            _ => Err(Fault::new(format!("{} is not an amount of traffic", quoted(text)))),
        }
    }

    /// The value in a cell, which may have a unit, and any decimal mark.
    pub(crate) fn of_cell(row: &Row<'_>, column: usize) -> Parsed<Option<Self>> {
        let cell = row.text(column);
        if cell.bytes().all(|byte| byte.is_ascii_digit()) || is_failure(cell) {
            return Self::parse(cell);
        }
        // Grafana's unit `short` has words for millions and billions.
        let cell = cell.replace(" Mil", "M").replace(" Bil", "G").replace(" Tri", "T");
        let Some((figure, unit)) = split_unit(&cell) else { return Self::parse(&cell) };
        let plain = row.plain(figure)?;
        let Some((unit, amount)) =
            unit.and_then(|unit| Some((unit, unit.to_bits(plain.as_ref()?)?)))
        else {
            return Self::parse(plain.as_deref().unwrap_or(&cell));
        };
        let text = cell[figure.len()..].trim();
        Ok(Some(if text.len() == 1 && unit != Unit::BIT && unit != Unit::BYTE {
            Self::Real(amount)
        } else {
            Self::Bits { amount, per_second: Unit::is_per_second(text) }
        }))
    }

    pub(crate) fn amount(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(amount) | Self::Bits { amount, .. } => amount,
        }
    }
}

/// Whether `text` is what monitoring systems export for a poll that failed.
fn is_failure(text: &str) -> bool {
    let starts = |word: &str| text.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
    is_missing(text)
        || text == "U"
        || ["nan", "-nan", "nosuch", "no such", "unkn"].into_iter().any(starts)
}
