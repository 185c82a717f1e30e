//! Walks of IF-MIB (RFC 2863) as Net-SNMP prints them, with names or numbers for their objects.
//!
//! A walk has no time of its own. It gets that of a line above it, of the start of each of its
//! lines, or of its file's name; and failing all these, its `sysUpTime`.

use std::collections::{HashMap, HashSet};

use tm_net::counters::SECOND;

use super::format::Format;
use crate::counters::{Convention, CounterSink, Slot};
use crate::document::Document;
use crate::error::{Parsed, refuse};
use crate::time::{PollTimes, uptime};

/// The objects that matter, each with its number under `mib-2`.
const OBJECTS: [(&str, &str); 11] = [
    ("sysUpTime", "1.3"),
    ("sysName", "1.5"),
    ("ifDescr", "2.2.1.2"),
    ("ifSpeed", "2.2.1.5"),
    ("ifInOctets", "2.2.1.10"),
    ("ifOutOctets", "2.2.1.16"),
    ("ifName", "31.1.1.1.1"),
    ("ifHCInOctets", "31.1.1.1.6"),
    ("ifHCOutOctets", "31.1.1.1.10"),
    ("ifHighSpeed", "31.1.1.1.15"),
    ("ifCounterDiscontinuityTime", "31.1.1.1.19"),
];

pub(super) struct Walk;

/// A line that gives an object's value.
struct Binding<'a> {
    /// What stands before the object.
    prefix: &'a str,
    /// One of the [`OBJECTS`] with its index; `None` for any other.
    object: Option<(&'static str, u32)>,
    value: &'a str,
    /// Whether it has the `=` or the module that no table's row would have.
    is_unmistakable: bool,
}

impl<'a> Binding<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let starts = [0].into_iter().chain(line.match_indices([' ', '\t']).map(|(k, _)| k + 1));
        starts.take(10).find_map(|start| {
            let (oid, rest) = line[start..].split_once([' ', '\t']).unwrap_or((&line[start..], ""));
            let numbered = ["1.3.6.1.", ".1.3.6.1.", "iso.3.6.1.", ".iso."]
                .iter()
                .any(|root| oid.starts_with(root));
            let moduled =
                oid.split_once("::").is_some_and(|(module, _)| module.contains(['-', 'v']));
            // With `-Oqs` nothing but its spelling tells an object such as `sysDescr.0`.
            let is_short = start == 0
                && oid.split_once('.').is_some_and(|(name, index)| {
                    ["sys", "if"].iter().any(|group| name.starts_with(group))
                        && name.contains(char::is_uppercase)
                        && index.parse::<u32>().is_ok()
                });
            let object = object(oid);
            let assigned = rest.trim_start().strip_prefix('=');
            let value = assigned.unwrap_or(rest).trim();
            let typed = value
                .split_once(": ")
                .filter(|(kind, _)| assigned.is_some() && !kind.contains('"'));
            let value = typed.map_or(value, |(_, value)| value);
            let value = value.strip_suffix("STRING:").unwrap_or(value).trim_matches('"');
            let is_unmistakable = assigned.is_some()
                || !oid.contains([',', ';']) && (numbered || moduled) && !rest.is_empty();
            (numbered || moduled || is_short || object.is_some()).then_some(Self {
                prefix: line[..start].trim(),
                object,
                value,
                is_unmistakable,
            })
        })
    }
}

fn object(oid: &str) -> Option<(&'static str, u32)> {
    if oid.ends_with("sysUpTimeInstance") {
        return Some(("sysUpTime", 0));
    }
    let (column, index) = oid.trim_end_matches(']').rsplit_once(['.', '['])?;
    let numbers = ["1.3.6.1.2.1.", "iso.3.6.1.2.1.", "mib-2."]
        .iter()
        .find_map(|root| local(column).trim_start_matches('.').strip_prefix(root));
    let name = local(column).rsplit('.').next()?;
    let (name, _) =
        OBJECTS.iter().find(|&&(own, number)| own == name || Some(number) == numbers)?;
    Some((name, index.parse().ok()?))
}

fn local(oid: &str) -> &str {
    oid.rsplit(':').next().unwrap_or(oid)
}

impl Format for Walk {
    fn name(&self) -> &'static str {
        "the output of snmpwalk"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let lines = document
            .text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        let bindings: Vec<_> = lines.take(8).filter_map(Binding::parse).collect();
        let plain = |binding: &&Binding<'_>| binding.prefix.is_empty() && !binding.value.is_empty();
        bindings.iter().any(|b| b.is_unmistakable && !b.prefix.contains([',', ';']))
            || bindings.iter().filter(plain).count() > 2
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let mut polls = PollTimes::new(document.path, document.options)?;
        let mut walks = Walks { document, sink, state: State::default() };
        // Names may come only after the first counts.
        for binding in document.text.lines().filter_map(Binding::parse) {
            if let Some((name @ ("ifName" | "ifDescr"), index)) = binding.object {
                walks
                    .state
                    .first_names
                    .entry((name, index))
                    .or_insert_with(|| binding.value.into());
            }
        }
        let mut devices = document
            .text
            .lines()
            .filter_map(Binding::parse)
            .filter(|b| b.object == Some(("sysName", 0)));
        walks.state.device = devices.next().map(|binding| binding.value.into()).unwrap_or_default();
        if devices.any(|other| other.value != walks.state.device) {
            walks.state.first_names.clear();
        }
        let is_named = !walks.state.device.is_empty();

        document.for_each_line(|text, line| {
            let Some(binding) = Binding::parse(text) else {
                if polls.take_heading(text)? {
                    walks.end_walk()?;
                    polls
                        .subject()
                        .filter(|_| !is_named)
                        .into_iter()
                        .for_each(|device| walks.state.device = device.into());
                }
                return Ok(());
            };
            let Some(object) = binding.object else { return Ok(()) };
            if !walks.state.seen.insert(object) {
                walks.end_walk()?;
                walks.state.seen.insert(object);
            }
            if !binding.prefix.is_empty() && polls.take_heading(binding.prefix)? {
                polls
                    .subject()
                    .filter(|_| !is_named)
                    .into_iter()
                    .for_each(|device| walks.state.device = device.into());
            }
            let value = Value { object, text: binding.value.into(), time: polls.current(), line };
            walks.state.values.push(value);
            Ok(())
        })?;
        walks.end_walk()?;
        if walks.state.slots.is_empty() {
            refuse!("this walk has no counts of octets; walk `ifXTable` (1.3.6.1.2.1.31.1.1)");
        } else if polls.met_local_time() {
            sink.met_local_times(document.options);
        }
        Ok(())
    }
}

struct Value {
    object: (&'static str, u32),
    text: String,
    time: Option<i64>,
    line: usize,
}

/// `ifName` and `ifDescr`, by object and index.
type Names = HashMap<(&'static str, u32), String>;

#[derive(Default)]
struct State {
    /// The walk that is being read.
    values: Vec<Value>,
    seen: HashSet<(&'static str, u32)>,
    device: String,
    /// The latest names on each device, and the first in the file.
    names: HashMap<String, Names>,
    first_names: Names,
    /// By metric, and by device and names.
    slots: HashMap<(&'static str, [String; 4]), Slot>,
    /// The device and the uptime of the last walk that was timed by that.
    clock: Option<(String, i64)>,
    has_times: bool,
}

struct Walks<'a> {
    document: &'a Document<'a>,
    sink: &'a mut CounterSink,
    state: State,
}

impl Walks<'_> {
    /// Adds the counts of one walk under the names that it gives, since indexes may have moved.
    fn end_walk(&mut self) -> Parsed<()> {
        let Self { document, sink, state } = self;
        let values = std::mem::take(&mut state.values);
        state.seen.clear();
        let find = |name| values.iter().find(|value| value.object == (name, 0));
        find("sysName").into_iter().for_each(|name| state.device.clone_from(&name.text));
        let names = state.names.entry(state.device.clone()).or_default();
        let is_name = |value: &&Value| matches!(value.object.0, "ifName" | "ifDescr" | "sysName");
        names.extend(values.iter().filter(is_name).map(|value| (value.object, value.text.clone())));

        let uptime = find("sysUpTime").and_then(|value| uptime::parse(&value.text));
        let uptime =
            uptime.filter(|&ticks| ticks < 1e10).map(|ticks| ticks as i64 * (SECOND / 100));
        let goes_on = |time: &i64| {
            state.clock.as_ref().is_none_or(|(device, last)| *device == state.device && last < time)
        };
        let own_clock = uptime.filter(goes_on).filter(|_| !state.has_times);
        for value in values.iter().filter(|value| !is_name(value)) {
            state.has_times |= value.time.is_some();
            let time = match (value.time, own_clock) {
                (Some(time), _) if state.clock.is_none() => time,
                (None, Some(time)) => {
                    document.note("the walks have no times, so they were timed by sysUpTime, which no other device shares");
                    state.clock = Some((state.device.clone(), time));
                    time
                }
                _ => {
                    refuse!(value.line => "each walk needs its time: print `date +%s` on a line above it, or put it in the file's name")
                }
            };
            let (metric, index) = value.object;
            let name = |object| {
                names.get(&(object, index)).or(state.first_names.get(&(object, index))).cloned()
            };
            let interface = match (name("ifName"), name("ifDescr")) {
                _ if metric == "sysUpTime" => Default::default(),
                (name, description) => {
                    [name.unwrap_or_default(), description.unwrap_or_default(), index.to_string()]
                }
            };
            let [name, description, index] = interface;
            let key = (metric, [state.device.clone(), name, description, index]);
            let slot = match state.slots.get(&key) {
                Some(&slot) => slot,
                None => {
                    let labels = ["sysName", "ifName", "ifDescr", "ifIndex"].into_iter();
                    let labels: Vec<_> = labels.zip(key.1.iter().map(String::as_str)).collect();
                    let convention = Convention { named_by_file: true, ..Convention::counts() };
                    let slot = sink.labelled(metric, &labels, convention, document)?;
                    *state.slots.entry(key).or_insert(slot)
                }
            };
            // A unit may follow a number, as in `1000 Mbps`.
            let text = if metric.ends_with("Time") {
                &value.text
            } else {
                value.text.split(' ').next().unwrap_or_default()
            };
            if !value.text.starts_with("No ") {
                sink.add_text(slot, time, text, value.line)
                    .map_err(|fault| fault.at(value.line))?;
            }
        }
        sink.check_memory(document.options)
    }
}
