//! What a workbook's number format says about the meaning of a cell (ECMA-376, part 1, 18.8.31).

use crate::number::Unit;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) enum CellFormat {
    #[default]
    Plain,
    /// A date or a time of day.
    Date,
    /// Hours or minutes that run on past a day, as `[h]:mm` shows them.
    Duration,
    /// The number is shown times this power of ten, with a unit or `%` after it.
    Suffixed(i32, String),
}

impl CellFormat {
    pub(super) fn built_in(id: u32) -> Self {
        match id {
            9 | 10 => Self::Suffixed(2, "%".into()),
            46 => Self::Duration,
            14..=22 | 27..=36 | 45 | 47 | 50..=58 => Self::Date,
            _ => Self::Plain,
        }
    }

    /// Reads the first section of a format code.
    pub(super) fn parse(code: &str) -> Self {
        let (mut characters, mut literal, mut power) = (code.chars(), String::new(), 0);
        while let Some(c) = characters.next() {
            match c.to_ascii_lowercase() {
                '"' => literal.extend(characters.by_ref().take_while(|&c| c != '"')),
                '\\' => literal.extend(characters.next()),
                '[' => {
                    let inside: String = characters.by_ref().take_while(|&c| c != ']').collect();
                    if matches!(&*inside.to_lowercase(), "h" | "hh" | "m" | "mm" | "s" | "ss") {
                        return Self::Duration;
                    }
                }
                '_' | '*' => _ = characters.next(),
                'y' | 'm' | 'd' | 'h' | 's' => return Self::Date,
                '%' => return Self::Suffixed(2, "%".into()),
                // Each comma after the last digit divides by a thousand.
                ',' => power = (power - 3).max(-300),
                '0' | '#' | '?' => power = 0,
                ';' => break,
                _ => {}
            }
        }
        let literal = literal.trim();
        if literal == "%" || Unit::parse(literal).is_some() {
            return Self::Suffixed(power, literal.to_owned());
        }
        Self::Plain
    }
}
