//! The choices that settle what a file leaves open.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::content::{Content, Held};

/// What stands between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// Which comes first in a date such as `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// It is 3 April.
    DayFirst,
    /// It is 4 March.
    MonthFirst,
}

/// What a counter counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CounterUnit {
    /// Octets, as SNMP does.
    Bytes,
    /// Bits.
    Bits,
}

/// What the numbers of a counter's series are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CounterKind {
    /// Cumulative counts, as a device keeps them.
    Counts,
    /// Mean rates a second, each over the step that ends at its time.
    Rates,
    /// What was counted in each step, as Prometheus's `increase()` gives it.
    Increases,
}

/// Which way a counter counts, as seen from its device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// What the interface received.
    In,
    /// What it sent.
    Out,
}

/// A topology of multi-topology IS-IS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AddressFamily {
    /// The standard topology.
    Ipv4,
    /// That of IPv6 unicast.
    Ipv6,
}

/// Which part of a router's link-state database to take. Change the fields of the default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkStateChoice {
    /// One level of IS-IS.
    pub level: Option<u8>,
    /// One area; in IS-IS at level 1, unless `level` says otherwise.
    pub area: Option<String>,
    /// One process or VRF.
    pub instance: Option<String>,
    /// One topology of IS-IS.
    pub family: Option<AddressFamily>,
}

/// What the user has said about the files.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) encoding: Option<String>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) time_zone: Option<String>,
    pub(crate) counter_unit: Option<CounterUnit>,
    pub(crate) counter_kind: Option<CounterKind>,
    /// Whether rates that state no unit are refused, and not taken for bytes a second.
    pub(crate) needs_rate_units: bool,
    pub(crate) direction: Option<Direction>,
    /// The bytes that a reader may take.
    pub(crate) memory: Option<u64>,
    pub(crate) columns: Vec<Renaming>,
    pub(crate) link_state: LinkStateChoice,
    /// The inputs that are in memory, by the names that stand for them.
    pub(crate) contents: Vec<(PathBuf, Content)>,
}

impl Options {
    /// What `path` stands for, if it is in memory.
    pub(crate) fn content(&self, path: &Path) -> Option<&Held> {
        self.contents.iter().rfind(|(name, _)| name == path).map(|(_, content)| &content.0)
    }
}

/// Our name for a column, and a file's.
#[derive(Debug, Clone)]
pub(crate) struct Renaming {
    pub(crate) ours: String,
    pub(crate) theirs: String,
    /// Whether any file has had it.
    pub(crate) used: OnceLock<()>,
}
