//! Which counter a legend, a heading or the name of a file names.

use std::borrow::Cow;

use super::meaning::{Meaning, only_describes, unit_word};
use super::name::{Identity, Location};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::names::split_pair;
use crate::time;

/// What may stand between a device and its interface.
const SEPARATORS: [char; 5] = [':', ' ', '_', '-', '.'];

/// The counter of `A->B`, `device:interface:out` or `device interface in Mbps`, and the words that
/// say what is counted. If those are all, the name of the file stands in for the rest.
pub(crate) fn parse(legend: &str, document: &Document<'_>) -> Parsed<(Identity, String)> {
    let legend = &*with_direction_last(legend.trim());
    let (subject, mut words) = split(legend);
    let file = file_name(document);
    let by_file = subject.is_empty();
    let subject = if by_file {
        let (subject, more) = split(&file);
        // `out.xml` is what any output may be called.
        let directed = Meaning::of(&words).direction.is_some() || subject.is_empty();
        words.extend([" ", &more].into_iter().filter(|_| !directed));
        if subject.is_empty() { &file } else { subject }
    } else {
        subject
    };
    let direction = Meaning::of(&words).direction;
    let mut identity = match direction.or(document.options.direction) {
        _ if subject.is_empty() => refuse!("the legend {} names no link", quoted(legend)),
        Some(_) if split_pair(subject).is_none() => on_device(subject),
        _ => Identity::at(Location::Link { ends: None, name: Some(subject.into()) }, None),
    };
    if matches!(&identity.port.location, Location::Device { device, .. } if device.is_empty()) {
        let folder = document.path.parent().and_then(|folder| folder.file_name());
        let around = if by_file {
            folder.unwrap_or_default().to_string_lossy().into()
        } else {
            file.clone()
        };
        identity.aliases.extend(beginnings(&around).map(|device| (device.into(), subject.into())));
        identity.port.file = Some(around);
    }
    identity.direction = direction;
    Ok((
        identity,
        words.trim_matches(|c: char| !c.is_alphanumeric()).replace(['(', ')', '[', ']'], ""),
    ))
}

/// Whether the name of the file is that of a link.
pub(super) fn names_link(document: &Document<'_>) -> bool {
    split_pair(&document.stem()).is_some()
}

/// A link whose name is all of `name`.
pub(crate) fn link(name: &str) -> Identity {
    Identity::at(Location::Link { ends: None, name: Some(name.into()) }, None)
}

/// `device interface out` for `device out interface`.
fn with_direction_last(legend: &str) -> Cow<'_, str> {
    let directs = |word: &&str| only_describes(word) && Meaning::of(word).direction.is_some();
    let words: Vec<_> = legend.split(' ').collect();
    match words[..] {
        [device, way, interface]
            if directs(&way)
                && interface.contains(|c: char| c.is_ascii_digit())
                && split_pair(legend).is_none()
                && !only_describes(interface) =>
        {
            format!("{device} {interface} {way}").into()
        }
        _ => legend.into(),
    }
}

/// Splits a legend into what it names and the words that only describe.
fn split(legend: &str) -> (&str, String) {
    let is_pair = split_pair(legend).is_some();
    let separates = |c: char| " \u{a0}:_.([".contains(c) || !is_pair && "-/,".contains(c);
    let mut subject = legend;
    while !subject.is_empty() {
        let (rest, last) = subject.rsplit_once(separates).unwrap_or(("", subject));
        // `Dallas TX` and `Gary IN` are nodes, and so are `Site S` and `Rack 3B`.
        let is_name = is_pair
            && unit_word(last).is_none()
            && last.len() <= 2
            && last.starts_with(char::is_uppercase);
        let first_of_name = rest.trim_end().ends_with(['>', '→']) || last.contains(['>', '→', '*']);
        // The `kB` of `kB/s` is told with its end.
        let whole_unit = subject.rsplit_once([' ', '\u{a0}']).filter(|(rest, unit)| {
            unit.contains('/') && only_describes(unit) && !rest.trim_end().ends_with(['>', '→'])
        });
        subject = match whole_unit {
            Some((rest, _)) => rest.trim_end(),
            None if !only_describes(last) || is_name || first_of_name => break,
            None => rest.trim_end(),
        };
    }
    let mut words = legend[subject.len()..].to_owned();
    if Meaning::of(&words).direction.is_none()
        && !is_pair
        && let Some((first, rest)) = subject.split_once(' ')
        && only_describes(first)
        && Meaning::of(first).direction.is_some()
    {
        words.extend([" ", first]);
        subject = rest.trim_start_matches([' ', '-', ':']);
    }
    (subject, words)
}

/// The first separator ends the device. A topology may show that it was another.
fn on_device(subject: &str) -> Identity {
    let after_port = subject.split_once(':').and_then(|(host, rest)| {
        let (port, interface) = rest.split_once([':', ' '])?;
        let end = host.len() + 1 + port.len();
        (port.len() >= 4 && port.parse::<u16>().is_ok()).then(|| (&subject[..end], interface))
    });
    let split =
        after_port.or_else(|| subject.split_once([':', ' '])).or_else(|| subject.split_once('_'));
    let (device, interface) = split.unwrap_or(("", subject));
    let tidy = |interface: &str| interface.trim_start_matches([' ', '-', ':']).to_owned();
    let location = Location::Device { device: device.into(), neighbor: None };
    let mut identity = Identity::at(location, Some(tidy(interface)));
    let others = beginnings(subject).filter(|device| device.len() < subject.len());
    identity
        .aliases
        .extend(others.map(|device| (device.into(), tidy(&subject[device.len() + 1..]))));
    // Zabbix has `Interface Gi0/1(description)`, and others put a description there too.
    let named = tidy(interface);
    let bare = named.trim_start_matches("Interface ").split('(').next().unwrap_or_default().trim();
    identity.aliases.extend((bare != named).then(|| (device.into(), bare.into())));
    identity
}

/// `name`, and each start of it that ends at a separator, the longest first.
pub(super) fn beginnings(name: &str) -> impl Iterator<Item = &str> {
    let ends = name.rmatch_indices(SEPARATORS).map(|(end, _)| &name[..end]);
    [name].into_iter().chain(ends.take(16))
}

/// The name of a file without its endings and any time in it, after those of its subfolders.
pub(crate) fn file_name(document: &Document<'_>) -> String {
    let stem = document.stem();
    let rest = time::within(&stem).map_or(stem.clone(), |(_, rest)| rest);
    match &document.subfolder {
        Some(folder) if rest.is_empty() => folder.clone(),
        Some(folder) => format!("{folder}_{rest}"),
        None if rest.is_empty() => {
            let folder = document.path.parent().and_then(|folder| folder.file_name());
            folder.unwrap_or_default().to_string_lossy().into()
        }
        None => rest,
    }
}

/// The labels of `metric{a="x", b="y"}`, or of Grafana's `metric {a: x, b: y}`, and the rest.
pub(crate) fn braced(legend: &str) -> Option<(String, Vec<(String, String)>)> {
    let (before, rest) = legend.split_once('{')?;
    let (mut inside, after) = rest.rsplit_once('}')?;
    let mut labels = Vec::new();
    while let Some((name, rest)) = inside.split_once(['=', ':']) {
        let (rest, mut value) = (rest.trim_start(), String::new());
        inside = match rest.strip_prefix('"') {
            Some(quoted) => {
                let mut characters = quoted.chars();
                loop {
                    match characters.next()? {
                        '"' => break characters.as_str(),
                        '\\' => {
                            value.push(characters.next().map(|c| if c == 'n' { ' ' } else { c })?)
                        }
                        c => value.push(c),
                    }
                }
            }
            None => {
                let (own, rest) = rest.split_once(',').unwrap_or((rest, ""));
                value.push_str(own.trim());
                rest
            }
        };
        let name = name.rsplit(',').next().unwrap_or(name).trim().trim_matches('"');
        labels.push((name.to_owned(), value));
    }
    let own = labels.iter().position(|(name, _)| name == "__name__").map(|k| labels.remove(k).1);
    Some((format!("{}{}{after}", before.trim(), own.unwrap_or_default()), labels))
}
