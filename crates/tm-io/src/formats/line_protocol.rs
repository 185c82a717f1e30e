//! InfluxDB's line protocol, `measurement,tag=x field=1i,other=2i time`, as Telegraf writes it.

use foldhash::HashMap;

use super::format::Format;
use crate::counters::{Convention, CounterSink, Rota, Slot, labels};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::time;

pub(super) struct LineProtocol;

/// Splits at each `separator` that is neither escaped nor, if there are `strings`, in one.
fn split(text: &str, separator: u8, strings: bool) -> impl Iterator<Item = &str> + Clone {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let (text, mut quoted, mut escaped) = (rest?, false, false);
        let end = text.bytes().position(|byte| {
            let plain = !std::mem::replace(&mut escaped, false);
            escaped = plain && byte == b'\\';
            quoted ^= plain && strings && byte == b'"';
            plain && !quoted && byte == separator
        });
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

fn pair(text: &str) -> Option<(&str, &str)> {
    let name = split(text, b'=', false).next()?;
    Some((name, text.get(name.len() + 1..)?))
}

fn unescaped(text: &str) -> String {
    [",", " ", "=", "\""].iter().fold(text.to_owned(), |text, c| text.replace(&format!("\\{c}"), c))
}

/// One line.
struct Point<'a> {
    /// The measurement with its tags.
    series: &'a str,
    fields: &'a str,
    time: Option<&'a str>,
}

impl<'a> Point<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        // `telegraf --test` puts `>` in front.
        let line = line.strip_prefix("> ").unwrap_or(line);
        let series = split(line, b' ', false).next()?;
        let mut rest = split(&line[series.len()..], b' ', true).filter(|part| !part.is_empty());
        let (fields, time) = (rest.next()?, rest.next());
        (fields.contains('=') && rest.next().is_none()).then_some(Self { series, fields, time })
    }

    fn is_well_formed(&self) -> bool {
        let is_value = |value: &str| {
            value.starts_with(['"', 't', 'T', 'f', 'F'])
                || value.trim_end_matches(['i', 'u']).parse::<f64>().is_ok()
        };
        split(self.series, b',', false).skip(1).all(|tag| pair(tag).is_some())
            && split(self.fields, b',', true)
                .all(|field| pair(field).is_some_and(|f| is_value(f.1)))
            && self.time.map_or(self.series.contains('='), |time| time.parse::<i64>().is_ok())
    }
}

/// Whether a line is a remark, a statement at the top of an export, or what `telegraf --test` logs
/// among its points: `* Plugin: inputs.snmp`, or a time and a level such as `I!`.
fn is_aside(line: &str) -> bool {
    let is_logged =
        || line.split(' ').take(3).any(|word| matches!(word, "D!" | "I!" | "W!" | "E!"));
    ["#", "CREATE DATABASE", "* "].iter().any(|start| line.starts_with(start))
        || line.starts_with(|c: char| c.is_ascii_digit()) && is_logged()
}

impl Format for LineProtocol {
    fn name(&self) -> &'static str {
        "InfluxDB line protocol"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let lines = document.text.lines().map(str::trim).take(100);
        let mut lines = lines.filter(|line| !line.is_empty() && !is_aside(line));
        lines.next().and_then(Point::parse).is_some_and(|point| point.is_well_formed())
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        // The number of each series, and the slot of each field by that and its name.
        let (mut numbers, mut slots, mut field) = (Rota::new(), Rota::new(), Vec::new());
        // Whether each field of text names the series.
        let mut naming = HashMap::<String, bool>::default();
        let (mut key, mut digits, mut cut_short) = (String::new(), 0, None);
        document.for_each_line(|text, line| {
            if is_aside(text) {
                return Ok(());
            } else if let Some((line, cause)) = cut_short.take() {
                refuse!(line => "{cause}");
            }
            // The last line of a file that is still being written is not whole.
            let whole = |time: &&str| time.len() >= digits;
            let point = Point::parse(text);
            let Some((point, time)) =
                point.and_then(|p| p.time.filter(whole).map(|time| (p, time)))
            else {
                let cause = format!(
                    "{} is not `measurement,tags fields time`, with a time like the others",
                    quoted(text)
                );
                cut_short = Some((line, cause));
                return Ok(());
            };
            digits = time.len();
            let time = time::epoch(time)?;
            let fields = split(point.fields, b',', true).filter_map(pair);
            key.clear();
            key.push_str(point.series);
            if point.fields.contains('"') {
                for (name, value) in fields.clone().filter(|(_, value)| value.starts_with('"')) {
                    if !naming.contains_key(name) {
                        naming.insert(name.into(), labels::is_a_name(name, document.options));
                    }
                    let escaped = || value.trim_matches('"').replace(',', "\\,");
                    key.extend(naming[name].then(|| format!(",{name}={}", escaped())));
                }
            }
            let next = numbers.len();
            let series = numbers.get(key.as_bytes(), || Ok(next))?;
            for (name, value) in fields {
                field.clear();
                field.extend(series.to_le_bytes());
                field.extend(name.as_bytes());
                let slot = slots.get(&field, || slot_of(&key, name, document, sink))?;
                let number = || value.trim_end_matches(['i', 'u']);
                let value =
                    value.strip_prefix('"').map_or_else(number, |text| text.trim_end_matches('"'));
                sink.add_text(slot, time, value, line)?;
            }
            if line % 65536 == 0 { sink.check_memory(document.options) } else { Ok(()) }
        })?;
        match cut_short {
            Some((line, cause)) if numbers.len() == 0 => refuse!(line => "{cause}"),
            Some((line, _)) => document.note(format!("left out line {line}, which is cut short")),
            None => {}
        }
        Ok(())
    }
}

fn slot_of(
    series: &str,
    field: &str,
    document: &Document<'_>,
    sink: &mut CounterSink,
) -> Parsed<Slot> {
    let mut parts = split(series, b',', false);
    let measurement = unescaped(parts.next().unwrap_or_default());
    let tags: Vec<_> = parts.filter_map(pair).map(|(k, v)| (unescaped(k), unescaped(v))).collect();
    let tags: Vec<_> = tags.iter().map(|(name, value)| (&**name, &**value)).collect();
    let convention = Convention { named_by_file: true, ..Convention::counts() };
    sink.field(&measurement, &unescaped(field), &tags, convention, document)
}
