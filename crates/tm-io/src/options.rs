//! The choices that settle what a file leaves open.

use std::sync::OnceLock;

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

/// Which way a counter counts, as seen from its device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// What the interface received.
    In,
    /// What it sent.
    Out,
}

/// What the user has said about the files.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub(crate) encoding: Option<String>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) time_zone: Option<String>,
    pub(crate) counter_unit: Option<CounterUnit>,
    pub(crate) direction: Option<Direction>,
    pub(crate) columns: Vec<Renaming>,
}

/// Our name for a column, and a file's.
#[derive(Debug, Clone)]
pub(crate) struct Renaming {
    pub(crate) ours: String,
    pub(crate) theirs: String,
    /// Whether any file has had it.
    pub(crate) used: OnceLock<()>,
}
