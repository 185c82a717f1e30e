//! The columns that tables have, and the names that people give them.

use unicode_normalization::UnicodeNormalization;

use crate::number::Unit;
use crate::options::Options;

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

    /// How well `heading` names this column, 0 being best. The user's word comes before ours.
    pub(crate) fn rank_of(&self, heading: &str, options: &Options) -> Option<usize> {
        let of_tag = || {
            // Telegraf calls a tag `tag_ifName` in CSV, and by its whole path if the name is taken.
            let (start, _) = heading.rmatch_indices('/').nth(1).unzip();
            let own = heading.strip_prefix("tag_").or(start.map(|start| &heading[start..]))?;
            self.rank(own, &key(own), options).filter(|_| !self.numeric)
        };
        self.rank(heading, &key(heading), options).or_else(of_tag)
    }

    /// As [`rank_of`](Self::rank_of), given the [`key`] of the heading without its unit.
    pub(super) fn rank(&self, heading: &str, bare: &str, options: &Options) -> Option<usize> {
        let spells = |theirs: &str| {
            theirs == heading || !bare.is_empty() && [bare, &key(heading)].contains(&&*key(theirs))
        };
        let mut renamings = options.columns.iter();
        if let Some(renaming) =
            renamings.find(|r| spells(&r.theirs) && key(&r.ours) == key(self.name))
        {
            renaming.used.get_or_init(|| ());
            return Some(0);
        }
        if bare.is_empty() {
            return None;
        }
        if self.name.bytes().filter(|&byte| byte != b'_').eq(bare.bytes()) {
            return Some(1);
        }
        self.synonyms.split_ascii_whitespace().position(|name| name == bare).map(|place| place + 2)
    }
}

pub(crate) const TIME: Column = Column::text(
    "time",
    "timestamp datetime date ts epoch unixtime timeutc polltime endtime timems timestampms epochms timens \
     timestampns interval period t",
);
pub(crate) const DATE: Column = Column::text("date", "day");
pub(crate) const SOURCE: Column = Column::text(
    "source",
    "src from origin sourcenode srcnode fromnode sourcerouter srcrouter ingress aend nodea node1 \
     ozoneid originzone sources",
);
pub(crate) const TARGET: Column = Column::text(
    "target",
    "dst dest destination to targetnode dstnode destnode destinationnode tonode targetrouter \
     dstrouter egress zend bend nodeb nodez node2 dzoneid destinationzone targets destinations",
);
pub(crate) const LINK: Column = Column::text("link", "linkname linkid circuit circuitid edge name");
pub(crate) const WEIGHT: Column = Column::number(
    "weight",
    "metric cost igpmetric igpweight igpcost ospfcost ospfmetric isismetric linkweight linkcost",
);
pub(crate) const CAPACITY: Column =
    Column::number("capacity", "cap bandwidth bw speed linkspeed linkcapacity");
pub(crate) const SOURCE_INTERFACE: Column = Column::text(
    "source_interface",
    "sourceif srcif srcinterface sourceport srcport frominterface fromport localinterface localport \
     sourceifname outinterface interface ifname",
);
pub(crate) const TARGET_INTERFACE: Column = Column::text(
    "target_interface",
    "targetif dstif dstinterface destinterface destinationinterface targetport dstport tointerface \
     toport remoteinterface remoteport targetifname ininterface",
);
pub(crate) const BUNDLE: Column = Column::text(
    "bundle",
    "parent lag memberof aggregate portchannel parentaename stateparentaename",
);
pub(crate) const NEIGHBOR: Column = Column::text("neighbor", "neighbour peer remote remotedevice");
pub(crate) const DIRECTION: Column = Column::text("direction", "dir");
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
pub(crate) fn key(heading: &str) -> String {
    if heading.is_ascii() {
        return heading
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .map(|c| c.to_ascii_lowercase())
            .collect();
    }
    heading.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Splits `Load (Mbps)`, `load [Mbit/s]`, `load_mbps` or `loadMbps` into the name and the unit.
pub(crate) fn split_heading(heading: &str) -> (&str, Option<Unit>) {
    if let Some((name, remark)) =
        heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']))
    {
        return (name.trim_end(), Unit::parse(remark));
    }
    // A bare `bits` or `bytes` is part of a name, as in `in_bytes`, and so is a bare `G`.
    let unit = |text: &str| {
        let prefixed = |unit: &Unit| unit.bits() > 8.0 && text.len() > 3;
        Unit::parse(text).filter(|unit| Unit::is_per_second(text) || prefixed(unit))
    };
    let starts =
        heading.char_indices().zip(heading.chars().skip(1)).filter_map(|((at, c), next)| {
            let (parts, turns) = (" _-.".contains(c), c.is_lowercase() && next.is_uppercase());
            (parts || turns).then(|| (at + if parts { 0 } else { c.len_utf8() }, at + c.len_utf8()))
        });
    let tail = starts.filter(|&(_, start)| heading.len() - start <= 24);
    let mut found =
        tail.filter_map(|(end, start)| Some((&heading[..end], unit(&heading[start..])?)));
    match unit(heading) {
        whole @ Some(_) => (heading, whole),
        None => found.next().map_or((heading, None), |(name, unit)| (name, Some(unit))),
    }
}

/// Whether a heading says that its numbers are percentages.
pub(super) fn says_percent(heading: &str) -> bool {
    let lower = heading.trim_end_matches([')', ']']).to_lowercase();
    let mut words = lower.split([' ', '_', '(', '[']).skip(1);
    words.any(|word| ["%", "pct", "percent"].contains(&word))
}
