//! What the name of a metric, a column or a legend says about its counter.

use super::name::{Location, Name};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::names::split_pair;
use crate::options::Direction;

const INBOUND: &str = "in input inbound incoming ingress rx receive received recv inoctets";
const OUTBOUND: &str = "out output outbound outgoing egress tx transmit transmitted sent outoctets";
const BITS: &str = "bit bits bps";
const BYTES: &str = "byte bytes octet octets inoctets outoctets";
const OTHER_COUNTS: &str = "pkts packets errors errs discards drop drops status speed";
/// Words that may trail a legend and add nothing.
const FILLER: &str = "s sec second per traffic rate avg average if hc";

/// The lower-case words of `ifHCInOctets`, `rx_bytes` or `out (bits/s)`.
fn words(text: &str) -> Vec<String> {
    let characters: Vec<char> = text.chars().collect();
    let mut spaced = String::new();
    for (place, &c) in characters.iter().enumerate() {
        let lower = |place: usize| characters.get(place).is_some_and(|c| c.is_lowercase());
        if c.is_uppercase() && (lower(place.wrapping_sub(1)) || lower(place + 1)) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn has(text: &str, list: &str) -> bool {
    words(text).iter().any(|word| is_in(list, word))
}

/// The direction that `text` names, if it names just one.
pub(crate) fn direction(text: &str) -> Option<Direction> {
    match (has(text, INBOUND), has(text, OUTBOUND)) {
        (true, false) => Some(Direction::In),
        (false, true) => Some(Direction::Out),
        _ => None,
    }
}

pub(crate) fn counts_bits(text: &str) -> bool {
    // `Bps` is bytes a second.
    has(&text.replace("Bps", ""), BITS) && !has(text, BYTES)
}

pub(crate) fn names_traffic(metric: &str) -> bool {
    has(metric, BITS) || has(metric, BYTES)
}

pub(crate) fn names_other_count(metric: &str) -> bool {
    has(metric, OTHER_COUNTS) && !names_traffic(metric)
}

pub(crate) fn names_rate(metric: &str) -> bool {
    words(metric)
        .iter()
        .any(|word| word.trim_start_matches('i').starts_with("rate") || is_in("bps second", word))
}

/// The counter that a legend names: `A->B`, `device:interface:out` or `device interface in bits`.
/// If the legend is only `out bytes`, the name of the file stands in for the rest.
pub(crate) fn name_from_legend(legend: &str, document: &Document<'_>) -> Parsed<Name> {
    let describes = |part: &str| {
        let lists = [INBOUND, OUTBOUND, BITS, BYTES, FILLER];
        words(part).iter().all(|word| lists.iter().any(|list| is_in(list, word)))
    };
    let mut subject = legend.trim();
    while !subject.is_empty() {
        let (rest, last) =
            subject.rsplit_once([' ', '\u{a0}', ':', '_', '.']).unwrap_or(("", subject));
        if !describes(last) || last.contains(['>', '*']) || rest.trim_end().ends_with('>') {
            break;
        }
        subject = rest.trim_end();
    }
    let direction = direction(&legend.trim()[subject.len()..]).or(document.options.direction);
    let stem = document.stem();
    let subject = if subject.is_empty() { &stem } else { subject };
    let (place, interface) = match (direction, subject.split_once([':', ' ', '_'])) {
        (Some(_), parts) if split_pair(subject).is_none() => {
            let (device, interface) = parts.unwrap_or(("", subject));
            (
                Location::Device { device: device.into(), neighbor: None },
                Some(interface.trim().into()),
            )
        }
        _ if subject.is_empty() => refuse!("the legend {} names no link", quoted(legend)),
        _ => (Location::Link { ends: None, name: Some(subject.into()) }, None),
    };
    Ok(Name { place, interface, bundle: None, direction: direction.unwrap_or(Direction::Out) })
}
