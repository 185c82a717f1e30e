//! JSON, and what programs write for it: Python's bare `NaN`, and old rrdtool's JavaScript.

use std::borrow::Cow;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use crate::error::{Fault, Parsed};

/// Whether `text` is a JSON object in which `word` occurs.
pub(crate) fn mentions(text: &str, word: &str) -> bool {
    text.trim_start().starts_with('{') && text.contains(word)
}

/// The first characters of `text` that are not spaces.
pub(crate) fn start(text: &str) -> String {
    text.chars().filter(|c| !c.is_whitespace()).take(20).collect()
}

pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Parsed<T> {
    let parsed = match serde_json::from_str(text) {
        Err(error) if error.is_syntax() && serde_json::from_str::<IgnoredAny>(text).is_err() => {
            serde_json::from_str(&standardised(text))
        }
        parsed => parsed,
    };
    parsed.map_err(|error| {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        let kind = if error.is_data() { "not as expected" } else { "malformed" };
        Fault::new(format!("the JSON is {kind} at column {}: {cause}", error.column()))
            .at(error.line())
    })
}

/// A string, number or truth value as text.
pub(crate) fn scalar(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::String(text) => Some(text.into()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string().into()),
        _ => None,
    }
}

/// `text` with bare keys and single-quoted strings in double quotes, and `null` for `NaN` and
/// `Infinity`. Lines stay where they are.
fn standardised(text: &str) -> String {
    let (mut standard, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let in_word = |c: char| c.is_ascii_alphanumeric() || "_-+.".contains(c);
        let length = match first {
            '"' | '\'' => string_length(rest, first),
            _ if in_word(first) => rest.find(|c| !in_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        let word = token.trim_start_matches('-');
        if let Some(inside) = token.strip_prefix('\'').and_then(|token| token.strip_suffix('\'')) {
            standard.push_str(&Value::from(inside).to_string());
        } else if first.is_ascii_alphabetic() && rest.starts_with(':') {
            standard.extend(["\"", token, "\""]);
        } else if ["nan", "inf", "infinity"].iter().any(|name| word.eq_ignore_ascii_case(name)) {
            standard.push_str("null");
        } else {
            standard.push_str(token);
        }
    }
    standard
}

/// The length of the string at the start of `text`, with its quotes.
fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let closes = |&(_, c): &(usize, char)| {
        let closes = c == quote && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    };
    text.char_indices().skip(1).find(closes).map_or(text.len(), |(place, _)| place + 1)
}
