//! GML (Himsolt, 1997): nested lists of keys and values.

use std::borrow::Cow;

use quick_xml::escape::{resolve_predefined_entity, unescape_with};
use tm_net::Topology;

use super::format::Format;
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::graph::{Attributes, Edge, Node};
use crate::syntax::{Element, TreeBuilder};

pub(super) struct Gml;

impl Format for Gml {
    fn name(&self) -> &'static str {
        "GML"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        // A few pairs such as `Creator "yFiles"` may come before the graph.
        let mut tokens = Tokens { rest: &document.text, line: 1 }.map(|(_, token)| token);
        let mut pairs = std::iter::from_fn(|| tokens.next().zip(tokens.next())).take(8);
        pairs.any(|(key, value)| key.eq_ignore_ascii_case("graph") && value == "[")
    }

    fn topology(&self, document: &Document<'_>) -> Parsed<Topology> {
        let top = parse(&document.text)?;
        let graph = top.find(&["graph"]).ok_or_else(|| top.lacks("graph").at(1))?;
        let directed = graph.text_at(&["directed"]) == Some("1");
        let mut attributes = Attributes::new(document);
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for node in graph.all("node") {
            let mut found = values(node);
            found.extend(node.find(&["graphics"]).map(values).unwrap_or_default());
            let found = attributes.node(node.required_text("id")?, &found);
            nodes.push(Node { line: Some(node.line), ..found });
        }
        for edge in graph.all("edge") {
            let ends = [edge.required_text("source")?, edge.required_text("target")?];
            let found =
                attributes.edge(ends, &values(edge)).map_err(|fault| fault.at(edge.line))?;
            edges.push(Edge { directed, line: Some(edge.line), ..found });
        }
        attributes.build(&nodes, edges)
    }
}

fn values<'a>(list: &'a Element<'a>) -> Vec<(&'a str, &'a str)> {
    list.children.iter().map(|pair| (pair.name, pair.text.trim())).collect()
}

fn parse(text: &str) -> Parsed<Element<'_>> {
    let (mut tree, mut tokens) = (TreeBuilder::default(), Tokens { rest: text, line: 1 });
    while let Some((line, name)) = tokens.next() {
        if name == "]" {
            tree.close(line)?;
            continue;
        }
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            refuse!(line => "{} stands where a key should", quoted(name));
        }
        let element = Element { name, line, ..Element::default() };
        let text = match tokens.next().map(|(_, value)| value) {
            None | Some("]") => refuse!(line => "{} has no value", quoted(name)),
            Some("[") => {
                tree.open(element)?;
                continue;
            }
            Some(value) => match value.strip_prefix('"').map(|rest| rest.strip_suffix('"')) {
                None => value.into(),
                Some(Some(string)) => unescape(string),
                Some(None) => refuse!(line => "a quote is opened and never closed"),
            },
        };
        tree.current().children.push(Element { text, ..element });
    }
    tree.finish()
}

/// Replaces `&amp;`, `&uuml;`, `&#252;` and their like, and leaves any other `&` as it is.
fn unescape(string: &str) -> Cow<'_, str> {
    if !string.contains('&') {
        return string.into();
    }
    let pieces = string.split_inclusive(';').map(|piece| {
        let (before, entity) = piece.split_at(piece.rfind('&').unwrap_or(piece.len()));
        [before.into(), unescape_with(entity, named_character).unwrap_or(entity.into())]
    });
    pieces.flatten().collect::<String>().into()
}

/// The names of the characters of ISO 8859-1 from U+00A0 on, by which GML writes them.
const LATIN_1_NAMES: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not \
    shy reg macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 \
    ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml \
    Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml \
    ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute \
    Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring \
    aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth \
    ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute \
    ucirc uuml yacute thorn yuml";
const LATIN_1: &str = "\u{a0}¡¢£¤¥¦§¨©ª«¬\u{ad}®¯°±²³´µ¶·¸¹º»¼½¾¿ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏ\
    ÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞßàáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ";

/// Those of HTML 4 that the names of places have too.
const LATER_NAMES: [(&str, &str); 9] = [
    ("OElig", "Œ"),
    ("oelig", "œ"),
    ("Scaron", "Š"),
    ("scaron", "š"),
    ("Yuml", "Ÿ"),
    ("ndash", "–"),
    ("mdash", "—"),
    ("lsquo", "‘"),
    ("rsquo", "’"),
];

fn named_character(name: &str) -> Option<&'static str> {
    // Each takes two bytes in UTF-8.
    let place = LATIN_1_NAMES.split(' ').position(|known| known == name);
    let later = || LATER_NAMES.iter().find(|(known, _)| *known == name).map(|(_, text)| *text);
    place
        .map(|k| &LATIN_1[2 * k..2 * k + 2])
        .or_else(later)
        .or_else(|| resolve_predefined_entity(name))
}

/// Words, brackets and strings with their quotes, each with its line.
struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn take(&mut self, length: Option<usize>) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            self.take(self.rest.find(|c: char| !c.is_whitespace()));
            let length = match self.rest.bytes().next()? {
                b'#' => {
                    self.take(self.rest.find('\n'));
                    continue;
                }
                b'[' | b']' => Some(1),
                b'"' => self.rest[1..].find('"').map(|end| end + 2),
                _ => self.rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)),
            };
            return Some((self.line, self.take(length)));
        }
    }
}
