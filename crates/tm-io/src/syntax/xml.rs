//! XML as a tree. A DTD is skipped: its entities are never expanded and nothing is fetched.

use std::borrow::Cow;

use quick_xml::escape::unescape;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;

use super::tree::{Element, TreeBuilder};
use crate::error::{Fault, Parsed, quoted, refuse};

/// The name of the root element, if `text` starts as XML does.
pub(crate) fn root_name(text: &str) -> Option<&str> {
    let text = Some(text.trim_start()).filter(|text| text.starts_with('<'))?;
    let mut reader = quick_xml::Reader::from_str(text);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(_) | Event::Empty(_) => {
                return Some(local(tag_name(text.get(start + 1..)?)));
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The root element.
pub(crate) fn parse(text: &str) -> Parsed<Element<'_>> {
    parse_with(text, |_, _| Ok(false))
}

/// As [`parse`], but shows each element and its depth to `take` as it ends, and leaves out of
/// the tree those for which that returns true. A long list then needs no memory.
pub(crate) fn parse_with<'a>(
    text: &'a str,
    mut take: impl FnMut(&Element<'a>, usize) -> Parsed<bool>,
) -> Parsed<Element<'a>> {
    let text = text.trim_start_matches('\u{feff}');
    let mut reader = quick_xml::Reader::from_str(text);
    // rrdtool does not escape its legends.
    reader.config_mut().allow_dangling_amp = true;
    let (mut tree, mut line, mut depth) = (TreeBuilder::default(), 1, 0);
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| malformed(error).at(line))?;
        let source = text.get(start..reader.buffer_position() as usize).unwrap_or_default();
        if matches!(event, Event::Start(_) | Event::Empty(_)) {
            tree.open(element(source, line).map_err(|fault| fault.at(line))?)?;
            depth += 1;
        }
        match event {
            Event::End(_) | Event::Empty(_) => {
                let taken = take(tree.current(), depth)?;
                tree.close(line)?;
                depth -= 1;
                if taken {
                    tree.current().children.pop();
                }
            }
            Event::Text(_) => append(tree.current(), source.into()),
            Event::CData(data) => append(tree.current(), data.into_inner()),
            Event::GeneralRef(_) => {
                append(tree.current(), resolve(source).map_err(|f| f.at(line))?)
            }
            Event::Eof => break,
            _ => {}
        }
        line += source.bytes().filter(|&byte| byte == b'\n').count();
    }
    let mut roots = tree.finish()?.children;
    if let [_, second, ..] = &roots[..] {
        refuse!(second.line => "a second document starts here; keep each in a file of its own");
    }
    roots.pop().ok_or_else(|| Fault::new("the XML holds no element"))
}

/// Adds text to an element, unless it is only the indentation of the elements inside.
fn append<'a>(element: &mut Element<'a>, text: Cow<'a, str>) {
    if matches!(element.text, Cow::Borrowed(old) if old.trim_start().is_empty()) {
        element.text = text;
    } else {
        element.text.to_mut().push_str(&text);
    }
}

/// The element that `tag`, with its angle brackets, opens.
fn element(tag: &str, line: usize) -> Parsed<Element<'_>> {
    let inside = tag.trim_start_matches('<').trim_end_matches('>').trim_end_matches('/');
    let name = tag_name(inside);
    let mut attributes = Vec::new();
    // The check for repeated attributes would take time as their number squared.
    for attribute in Attributes::new(inside, name.len()).with_checks(false) {
        let attribute = attribute.map_err(malformed)?;
        let value = match attribute.value {
            Cow::Borrowed(value) => resolve(value)?,
            Cow::Owned(value) => resolve(&value)?.into_owned().into(),
        };
        attributes.push((local(attribute.key.0), value));
    }
    Ok(Element { name: local(name), line, attributes: attributes.into(), ..Element::default() })
}

/// `text` with the five predefined entities and numbered characters replaced.
fn resolve(text: &str) -> Parsed<Cow<'_, str>> {
    unescape(text).map_err(|_| {
        Fault::new(format!(
            "{} holds an entity that is not one of XML's own; those of a DTD are never expanded",
            quoted(text)
        ))
    })
}

fn tag_name(inside: &str) -> &str {
    inside.split([' ', '\t', '\n', '\r', '/', '>']).next().unwrap_or_default()
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or_default()
}

fn malformed(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the XML is malformed: {error}"))
}
