//! The formats, one module each. A new one implements [`Format`], and is named in `register!`.

pub(crate) mod native;

use sprs::CsMat;
use tm_core::Cluster;
use tm_net::Topology;

use crate::counters::CounterSink;
use crate::document::Document;
use crate::error::{Fault, Parsed};
use crate::series::DemandSink;
use crate::syntax::json;

/// Declares each module, and lists its `FORMATS`.
macro_rules! register {
    ($($module:ident,)*) => {
        $(pub(crate) mod $module;)*

        /// Every format but the table, which is what a file is if it is none of these.
        const FORMATS: &[&[&dyn Format]] = &[$($module::FORMATS,)* &[&Unknown]];
    };
}

// The first that recognises a file reads it.
register! {
    npy,
    npz,
    matrix_market,
    graphml,
    gml,
    prometheus,
    node_link,
    rrd,
    sndlib,
    repetita,
    totem,
}

/// A file format. It overrides the methods for what it can hold.
pub(crate) trait Format {
    /// What messages call a file of this format.
    fn name(&self) -> &'static str;

    /// Whether the content is of this format.
    fn recognises(&self, document: &Document<'_>) -> bool;

    fn topology(&self, _: &Document<'_>) -> Parsed<Topology> {
        Err(self.holds_no("topology"))
    }

    fn demands(&self, _: &Document<'_>, _: &mut DemandSink<'_>) -> Parsed<()> {
        Err(self.holds_no("demands"))
    }

    fn counters(&self, _: &Document<'_>, _: &mut CounterSink) -> Parsed<()> {
        Err(self.holds_no("counters"))
    }

    fn matrix(&self, _: &Document<'_>, _: &Cluster) -> Parsed<CsMat<f64>> {
        Err(self.holds_no("sparse matrix (Matrix Market or .npz)"))
    }

    fn vector(&self, _: &Document<'_>) -> Parsed<Vec<f64>> {
        Err(self.holds_no("vector"))
    }

    fn holds_no(&self, what: &str) -> Fault {
        Fault::wrong_format(format!("this is {}, which holds no {what}", self.name()))
    }
}

/// Markup that no other format has claimed, and that is surely no table.
struct Unknown;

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

/// The format of a document.
pub(crate) fn of(document: &Document<'_>) -> &'static dyn Format {
    foreign(document).unwrap_or(&native::Native)
}

fn foreign(document: &Document<'_>) -> Option<&'static dyn Format> {
    FORMATS.iter().copied().flatten().copied().find(|format| format.recognises(document))
}

/// Refuses any format but a table, for `what` that only tables hold.
pub(crate) fn require_table(document: &Document<'_>, what: &str) -> Parsed<()> {
    foreign(document).map_or(Ok(()), |format| Err(format.holds_no(what)))
}
