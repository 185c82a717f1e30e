//! The columns that tables have, and the names that people give them.

use super::number::Unit;

/// A column that a reader looks for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    /// Our name for it, which `--column` uses too.
    pub(crate) name: &'static str,
    /// Other names, the likeliest first, in lower case and without punctuation, between spaces.
    synonyms: &'static str,
    pub(super) numeric: bool,
}

impl Column {
    pub(crate) const fn text(name: &'static str, synonyms: &'static str) -> Self {
        Self { name, synonyms, numeric: false }
    }

    pub(crate) const fn number(name: &'static str, synonyms: &'static str) -> Self {
        Self { name, synonyms, numeric: true }
    }

    /// How well a heading's [`key`] names this column: 0 is best.
    pub(super) fn rank(&self, heading: &str) -> Option<usize> {
        if self.name.bytes().filter(|&byte| byte != b'_').eq(heading.bytes()) {
            return Some(0);
        }
        self.synonyms.split_whitespace().position(|name| name == heading).map(|place| place + 1)
    }
}

pub(crate) const TIME: Column = Column::text(
    "time",
    "timestamp datetime date ts epoch unixtime timeutc polltime endtime interval period t",
);
pub(crate) const SOURCE: Column = Column::text(
    "source",
    "src from origin sourcenode srcnode fromnode sourcerouter srcrouter ingress aend nodea node1",
);
pub(crate) const TARGET: Column = Column::text(
    "target",
    "dst dest destination to targetnode dstnode destnode destinationnode tonode targetrouter \
     dstrouter egress zend bend nodeb nodez node2",
);
pub(crate) const LINK: Column = Column::text("link", "linkname linkid circuit circuitid edge name");
pub(crate) const WEIGHT: Column = Column::number(
    "weight",
    "metric cost igpmetric igpweight igpcost ospfcost ospfmetric isismetric linkweight linkcost",
);
pub(crate) const CAPACITY: Column =
    Column::number("capacity", "cap bandwidth bw speed linkspeed linkcapacity");
pub(crate) const FRACTION: Column = Column::number("fraction", "share split ratio frac");
pub(crate) const LOAD: Column = Column::number(
    "load",
    "linkload traffic rate bitrate throughput volume value bps kbps mbps gbps",
);
pub(crate) const DEMAND: Column = Column::number(
    "demand",
    "estimate traffic rate volume flow value load bandwidth bw prior bps kbps mbps gbps",
);

/// What is left of a heading without case, spaces and punctuation.
pub(super) fn key(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Splits `Load (Mbps)`, `load [Mbit/s]` or `load_mbps` into the name and the unit.
pub(super) fn split_heading(heading: &str) -> (&str, Option<Unit>) {
    if let Some((name, remark)) =
        heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']))
    {
        return (name.trim_end(), Unit::parse(remark));
    }
    let rate = |text: &str| {
        let lower = text.to_ascii_lowercase();
        (lower.ends_with("ps") || lower.ends_with("/s")).then(|| Unit::parse(text)).flatten()
    };
    match heading.rsplit_once([' ', '_']) {
        Some((name, last)) if rate(last).is_some() => (name, rate(last)),
        _ => (heading, rate(heading)),
    }
}
