//! JSON that is too long to hold, as the objects that it lists.

use crate::error::{Parsed, refuse};

/// Finds objects in JSON that arrives in pieces, and that may be several documents in a row.
pub(crate) struct Items {
    /// Whether only an object in an array is an item. The objects around it are an envelope.
    enveloped: bool,
    /// The item that is open, as far as earlier pieces had it, and its first line.
    item: String,
    item_line: usize,
    /// How many braces are open in the item; 0 between items.
    depth: usize,
    /// The document that is open, with `0` for each of its items, and its first line.
    envelope: String,
    envelope_line: usize,
    /// The brackets that are open outside the items.
    open: Vec<u8>,
    in_string: bool,
    escaped: bool,
    /// Whether the rest of the line is a remark.
    in_remark: bool,
    line: usize,
}

/// A whole part of the JSON, and the line on which it starts.
pub(crate) enum Part<'a> {
    Item(&'a str, usize),
    /// A document without its items, which came before.
    Envelope(&'a str, usize),
    /// Text between documents that have no envelope, up to the end of its line.
    Remark(usize),
}

/// Whether `text` starts as a comment, a prompt or a line of a log does, such as `[gnmic] …`.
pub(crate) fn begins_remark(text: &[u8]) -> bool {
    match text {
        [b'[', next, ..] => next.is_ascii_alphabetic(),
        [first, ..] => first.is_ascii_alphanumeric() || b"#$".contains(first),
        [] => false,
    }
}

impl Items {
    pub(crate) fn new(enveloped: bool) -> Self {
        Self {
            enveloped,
            item: String::new(),
            item_line: 1,
            depth: 0,
            envelope: String::new(),
            envelope_line: 1,
            open: Vec::new(),
            in_string: false,
            escaped: false,
            in_remark: false,
            line: 1,
        }
    }

    /// Hands `visit` each part that ends in `text`.
    pub(crate) fn feed(
        &mut self,
        text: &str,
        mut visit: impl FnMut(Part<'_>) -> Parsed<()>,
    ) -> Parsed<()> {
        // All before `start` has been handed on or kept.
        let mut start = 0;
        for (place, byte) in text.bytes().enumerate() {
            self.line += usize::from(byte == b'\n');
            if self.in_remark {
                self.in_remark = byte != b'\n';
                continue;
            } else if self.in_string {
                self.in_string = self.escaped || byte != b'"';
                self.escaped = !self.escaped && byte == b'\\';
                continue;
            }
            let is_between = self.depth == 0 && self.open.is_empty() && !self.enveloped;
            match (byte, self.depth) {
                _ if is_between && begins_remark(&text.as_bytes()[place..]) => {
                    self.in_remark = true;
                    visit(Part::Remark(self.line))?;
                }
                (b'"', _) => self.in_string = true,
                (b'{', 1..) => self.depth += 1,
                (b'}', 2..) => self.depth -= 1,
                (b'}', 1) => {
                    self.item.push_str(&text[start..=place]);
                    visit(Part::Item(&self.item, self.item_line))?;
                    self.item.clear();
                    (self.depth, start) = (0, place + 1);
                }
                (_, 1..) => {}
                (b'{', _) if !self.enveloped || self.open.last() == Some(&b'[') => {
                    if !self.open.is_empty() {
                        self.envelope.extend([&text[start..place], "0"]);
                    }
                    (self.depth, self.item_line, start) = (1, self.line, place);
                }
                (b'{' | b'[', _) => {
                    if self.open.is_empty() {
                        (self.envelope_line, start) = (self.line, place);
                    }
                    self.open.push(byte);
                }
                (b'}' | b']', _) if !self.open.is_empty() => {
                    self.open.pop();
                    if self.open.is_empty() {
                        self.envelope.push_str(&text[start..=place]);
                        visit(Part::Envelope(&self.envelope, self.envelope_line))?;
                        self.envelope.clear();
                    }
                }
                _ if self.open.is_empty() && !byte.is_ascii_whitespace() && byte != b',' => {
                    refuse!(self.line => "there is text between or after the JSON documents");
                }
                _ => {}
            }
        }
        if self.depth > 0 {
            self.item.push_str(&text[start..]);
        } else if !self.open.is_empty() {
            self.envelope.push_str(&text[start..]);
        }
        Ok(())
    }

    /// The line on which something starts that has not ended.
    pub(crate) fn unfinished(&self) -> Option<usize> {
        (self.depth > 0).then_some(self.item_line).or(self.open.first().map(|_| self.envelope_line))
    }
}
