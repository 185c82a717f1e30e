//! The values in a router's lines and JSON.

use std::net::IpAddr;

use serde_json::Value;

use crate::error::{Fault, Parsed};

/// The words of a line, without the punctuation around them.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    let words = line.split(|c: char| c.is_whitespace() || ",()[]<>*".contains(c));
    words.filter(|word| !word.is_empty())
}

/// What stands before the first colon, in lower case, and what stands after it.
pub(super) fn labelled(line: &str) -> (String, &str) {
    let (label, value) = line.split_once(':').unwrap_or((line, ""));
    (label.trim().to_ascii_lowercase(), value.trim())
}

/// What follows `key`, which is in lower case, and any colon after it.
pub(super) fn after<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let place = line.to_ascii_lowercase().find(key)?;
    Some(line[place + key.len()..].trim_start_matches([':', ' ', '\t']))
}

/// The first whole number in `text`.
pub(super) fn integer(text: &str) -> Option<u32> {
    text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

pub(super) fn hexadecimal(word: &str) -> Option<u32> {
    u32::from_str_radix(word.trim_start_matches("0x"), 16).ok()
}

/// The first address in `text`.
pub(super) fn address(text: &str) -> Option<IpAddr> {
    words(text).find_map(|word| word.parse().ok())
}

/// The bit/s in a line that gives a link's full bandwidth. A bare number is in bytes, as in the
/// protocols.
pub(super) fn bandwidth(label: &str, value: &str) -> Option<f64> {
    let has = |words: &[&str]| words.iter().any(|word| label.contains(word));
    if !has(&["max", "physical"]) || !has(&["bandwidth", "bw"]) || has(&["res", "rsv", "lsp"]) {
        return None;
    }
    let end =
        value.find(|c: char| !c.is_ascii_digit() && !".e+".contains(c)).unwrap_or(value.len());
    let unit = value[end..].trim_start_matches([' ', '(']).to_ascii_lowercase();
    let prefix = unit.chars().next().and_then(|first| " kmgt".find(first)).unwrap_or(0);
    let bits = if unit.is_empty() || unit.contains("byte") { 8.0 } else { 1.0 };
    let rate = value[..end].parse::<f64>().ok()? * bits * 1e3_f64.powi(prefix as i32);
    (rate > 0.0 && rate < 1e100).then_some(rate)
}

/// Each JSON object that starts a line, with the number of that line. Prompts may stand between.
pub(super) fn json_objects(text: &str) -> Parsed<Vec<(usize, Value)>> {
    let (mut objects, mut rest, mut line) = (Vec::new(), text, 1);
    while !rest.is_empty() {
        let mut length = rest.find('\n').map_or(rest.len(), |end| end + 1);
        if rest[..length].trim_start().starts_with('{') {
            let mut stream = serde_json::Deserializer::from_str(rest).into_iter();
            let object = stream.next().transpose().map_err(|error| {
                let cause = if error.is_eof() { "is cut short" } else { "is malformed" };
                Fault::new(format!("the JSON {cause}")).at(line + error.line().max(1) - 1)
            })?;
            objects.extend(object.map(|object| (line, object)));
            length = stream.byte_offset();
        }
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(objects)
}

/// The elements of an array, or the values of an object.
pub(super) fn members(value: &Value) -> impl Iterator<Item = &Value> {
    let values = value.as_object().into_iter().flat_map(|object| object.values());
    value.as_array().into_iter().flatten().chain(values)
}
