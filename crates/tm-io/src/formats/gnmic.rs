//! The messages that gnmic writes as `json` or as `event`, and Telegraf's JSON, which is like an
//! event.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::format::Format;
use crate::counters::{Convention, CounterSink, Rota, Slot};
use crate::document::Document;
use crate::error::{Fault, Parsed, counted};
use crate::syntax::json;
use crate::syntax::json_items::{Items, Part, begins_remark};
use crate::time;

pub(super) struct Gnmic;

type Object = Map<String, Value>;
type Labels = Vec<(String, String)>;

/// The members by which the entries of a list are known.
const KEYS: [&str; 4] = ["name", "index", "interface-name", "port-id"];

#[derive(Deserialize, Default)]
#[serde(default)]
struct Message {
    timestamp: Value,
    source: String,
    target: String,
    #[serde(rename = "subscription-name")]
    subscription: String,
    prefix: String,
    updates: Vec<Update>,
    name: String,
    tags: Object,
    #[serde(alias = "fields")]
    values: Object,
    /// Telegraf's messages in a batch.
    metrics: Vec<Message>,
}

#[derive(Deserialize)]
struct Update {
    #[serde(rename = "Path", alias = "path", default)]
    path: String,
    #[serde(default)]
    values: Object,
}

impl Format for Gnmic {
    fn name(&self) -> &'static str {
        "telemetry from gnmic or Telegraf"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let has = |key| document.text.contains(key);
        let lines = document.text.split_inclusive('\n').take(100);
        let remarks = lines.take_while(|line| *line == "\n" || begins_remark(line.as_bytes()));
        let start = json::start(&document.text[remarks.map(str::len).sum()..]);
        (start.starts_with("{\"") || start.starts_with("[{\""))
            && (has("\"timestamp\"") || has("\"Path\""))
            && (has("\"updates\"") || has("\"tags\"") && (has("\"values\"") || has("\"fields\"")))
            && !has("\"nodes\"")
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let (mut items, mut remarks) = (Items::new(false), None);
        let mut reader =
            Messages { document, sink, slots: Rota::new(), key: String::new(), time: 0, line: 0 };
        document.for_each_block(|text, _| {
            items.feed(text, |part| {
                if let Part::Remark(line) = part {
                    remarks.get_or_insert((line, 0)).1 += 1;
                }
                let Part::Item(text, line) = part else { return Ok(()) };
                reader.line = line;
                let message = json::parse(text).map_err(|fault| fault.below(line - 1))?;
                reader.read(message).map_err(|fault| fault.at(line))
            })?;
            reader.sink.check_memory(document.options)
        })?;
        if let Some((first, count)) = remarks {
            let lines = counted(count, "line");
            document.note(format!(
                "left out {lines} of text between the messages, from line {first} on"
            ));
        }
        // A subscription ends when it is killed.
        if let Some(line) = items.unfinished() {
            document.note(format!("the JSON that starts on line {line} is cut short"));
        }
        Ok(())
    }
}

struct Messages<'a> {
    document: &'a Document<'a>,
    sink: &'a mut CounterSink,
    /// By measurement, path and labels, which are joined in `key`.
    slots: Rota<Slot>,
    key: String,
    time: i64,
    line: usize,
}

impl Messages<'_> {
    fn read(&mut self, message: Message) -> Parsed<()> {
        message.metrics.into_iter().try_for_each(|message| self.read(message))?;
        if message.updates.is_empty() && message.values.is_empty() {
            return Ok(());
        }
        let stamp = json::scalar(&message.timestamp).ok_or_else(|| {
            Fault::new("a message has no timestamp, as some devices answer `get`; use `subscribe`")
        })?;
        self.time = time::epoch(&stamp)?;
        let tags =
            message.tags.iter().filter_map(|(k, v)| Some((k.clone(), json::scalar(v)?.into())));
        let own = [
            ("source", message.source),
            ("target", message.target),
            ("subscription-name", message.subscription),
        ];
        let mut labels: Labels =
            tags.chain(own.map(|(name, value)| (name.into(), value))).collect();
        labels.retain(|(_, value)| !value.is_empty());
        self.add_members(&message.name, "", &message.values, &labels)?;
        for update in &message.updates {
            let mut labels = labels.clone();
            let path = without_keys(&format!("{}/{}", message.prefix, update.path), &mut labels);
            update.values.values().try_for_each(|value| self.add("", &path, value, &labels))?;
        }
        Ok(())
    }

    fn add_members(
        &mut self,
        measurement: &str,
        path: &str,
        members: &Object,
        labels: &Labels,
    ) -> Parsed<()> {
        members.iter().try_for_each(|(name, value)| {
            let path: Cow<'_, str> = if path.is_empty() {
                name.into()
            } else {
                format!("{path}/{}", local(name)).into()
            };
            match without_places(name, members) {
                Some((bare, keys)) => {
                    let path = format!("{}{bare}", path.strip_suffix(name).unwrap_or_default());
                    self.add(measurement, &path, value, &[labels.clone(), keys].concat())
                }
                None => self.add(measurement, &path, value, labels),
            }
        })
    }

    /// A value may be a whole subtree, in which a list's entries hold their own keys.
    fn add(&mut self, measurement: &str, path: &str, value: &Value, labels: &Labels) -> Parsed<()> {
        match value {
            Value::Object(members) => self.add_members(measurement, path, members, labels),
            Value::Array(entries) => entries.iter().try_for_each(|entry| {
                let (list, mut labels) = (path.rsplit('/').next().unwrap_or(path), labels.clone());
                let key =
                    |name| Some((format!("{list}_{name}"), json::scalar(entry.get(name)?)?.into()));
                labels.extend(KEYS.into_iter().filter_map(key));
                self.add(measurement, path, entry, &labels)
            }),
            _ => {
                self.key.clear();
                self.key.extend([measurement, "\0", path]);
                self.key.extend(labels.iter().flat_map(|(name, text)| ["\0", name, "\0", text]));
                let make = || slot_of(measurement, path, labels, self.document, self.sink);
                let slot = self.slots.get(self.key.as_bytes(), make)?;
                let text = json::scalar(value).filter(|_| slot != Slot::Unused);
                text.map_or(Ok(()), |text| self.sink.add_text(slot, self.time, &text, self.line))
            }
        }
    }
}

fn slot_of(
    measurement: &str,
    path: &str,
    labels: &Labels,
    document: &Document<'_>,
    sink: &mut CounterSink,
) -> Parsed<Slot> {
    let mut borrowed: Vec<_> = labels.iter().map(|(name, value)| (&**name, &**value)).collect();
    // Here these are both of the device, and not the ends of a link.
    let has_source = borrowed.iter().any(|&(name, _)| name == "source");
    borrowed
        .iter_mut()
        .filter(|label| has_source && label.0 == "target")
        .for_each(|label| label.0 = "instance");
    // YANG's counters of octets have 64 bits.
    let width = path.contains('/').then_some(64);
    let convention = Convention { width, named_by_file: true, ..Convention::counts() };
    let name = if path.contains('/') { "" } else { measurement };
    sink.field(name, path, &borrowed, convention, document)
}

/// `name` without the module that may stand before it.
fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// An event flattens a list to `interface.0/name` and `interface.0/state/…`. This gives such a `path`
/// without its places, and the keys that the `others` have for those; `None` if it has no place.
fn without_places(path: &str, others: &Object) -> Option<(String, Labels)> {
    if !path.contains('.') {
        return None;
    }
    let (mut bare, mut keys, mut end) = (String::new(), Labels::new(), 0);
    for part in path.split_inclusive('/') {
        end += part.len();
        let entry = part.strip_suffix('/').and_then(|part| part.rsplit_once('.'));
        let Some((list, _)) = entry.filter(|(_, place)| place.parse::<u32>().is_ok()) else {
            bare.push_str(part);
            continue;
        };
        bare.extend([list, "/"]);
        keys.extend(KEYS.into_iter().filter_map(|name| {
            let value = json::scalar(others.get(&format!("{}{name}", &path[..end]))?)?;
            Some((format!("{}_{name}", local(list)), value.into()))
        }));
    }
    (!keys.is_empty()).then_some((bare, keys))
}

/// `interface[name=Hu0/1]/state` without its keys, which are added to `labels` as gnmic's events
/// name them: `interface_name`.
fn without_keys(mut path: &str, labels: &mut Labels) -> String {
    let mut bare = String::new();
    while let Some((before, (key, rest))) =
        path.split_once('[').and_then(|(a, b)| Some((a, b.split_once(']')?)))
    {
        bare.push_str(before);
        let list = local(bare.rsplit('/').next().unwrap_or_default());
        labels.extend(key.split_once('=').map(|(name, value)| {
            (format!("{list}_{name}"), value.trim_matches(['"', '\'']).into())
        }));
        path = rest;
    }
    bare.push_str(path);
    bare.split('/').filter(|part| !part.is_empty()).flat_map(|part| ["/", local(part)]).collect()
}
