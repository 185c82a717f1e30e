//! Files that no format reads, so that they are not taken for tables.

use super::format::Format;
use crate::document::Document;
use crate::error::Fault;
use crate::syntax::json;

/// Markup that no other format has claimed, and that is surely no table.
pub(super) struct Unknown;

impl Format for Unknown {
    fn name(&self) -> &'static str {
        "XML, HTML or JSON"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let mut start = document.text.chars().filter(|c| !c.is_whitespace());
        let opening = (start.next(), start.next());
        matches!(opening, (Some('<'), Some('?' | '!' | 'a'..='z')) | (Some('['), Some('{' | '[')))
            || json::mentions(&document.text, "")
    }

    fn holds_no(&self, what: &str) -> Fault {
        Fault::new(format!("this is {}, and not a kind known to hold {what}", self.name()))
    }
}
