//! What a format implements.

use sprs::CsMat;
use tm_net::Topology;

use crate::counters::CounterSink;
use crate::document::Document;
use crate::error::{Fault, Parsed};
use crate::series::DemandSink;
use crate::sparse::KeptColumns;

/// A file format. It overrides the methods for what it can hold.
pub(crate) trait Format {
    /// What messages call a file of this format.
    fn name(&self) -> &'static str;

    /// Whether the content is of this format.
    fn recognises(&self, document: &Document<'_>) -> bool;

    /// The same, for a file that was given as counters.
    fn recognises_counters(&self, document: &Document<'_>) -> bool {
        self.recognises(document)
    }

    /// Whether it is a format of counters alone.
    fn holds_counters(&self) -> bool {
        false
    }

    fn topology(&self, _: &Document<'_>) -> Parsed<Topology> {
        Err(self.holds_no("topology"))
    }

    fn demands(&self, _: &Document<'_>, _: &mut DemandSink<'_>) -> Parsed<()> {
        Err(self.holds_no("demands"))
    }

    fn counters(&self, _: &Document<'_>, _: &mut CounterSink) -> Parsed<()> {
        Err(self.holds_no("counters"))
    }

    fn matrix(&self, _: &Document<'_>, _: KeptColumns<'_>) -> Parsed<CsMat<f64>> {
        Err(self.holds_no("sparse matrix (Matrix Market or .npz)"))
    }

    fn vector(&self, _: &Document<'_>) -> Parsed<Vec<f64>> {
        Err(self.holds_no("vector"))
    }

    fn holds_no(&self, what: &str) -> Fault {
        let advice = if self.holds_counters() { "; it is read by --counters" } else { "" };
        Fault::wrong_format(format!("this is {}, which holds no {what}{advice}", self.name()))
    }
}
