//! What the name of a metric, a heading or a legend says about its numbers. Every format asks here.

use super::query;
use crate::number::Unit;
use crate::options::{CounterKind, Direction, Options};
use crate::table::columns::{Column, key, split_heading};

const INBOUND: &str = "in input inbound incoming ingress rx receive received recv rcvd";
const OUTBOUND: &str = "out output outbound outgoing egress tx transmit transmitted sent xmit";
const UNITS: &str = "bit bits byte bytes octet octets bps kbps mbps gbps";
const RATES: &str = "rate irate bitrate sec second persec throughput derivative deriv";
const INCREASES: &str = "increase delta diff difference";
const COUNTS: &str = "octet octets total count counter counters hc";
/// What is counted if not an interface's whole traffic.
const OTHER: &str = "pkts packets pps errors errs error discards discarded drop drops dropped \
    status multicast broadcast unicast mcast bcast ucast nucast queue queues qos policy policer ip \
    ipv ipv4 ipv6 tcp udp icmp netstat memory disk created util utilization utilisation percent pct \
    max peak mtu mirror mirrored bad frames distribution protocols";
/// What is no mean over the interval.
const STATISTICS: &str = "min minimum maximum median percentile p95 p99 95th 99th stddev";
/// Words that may stand beside these and add nothing.
const FILLER: &str = "s per traffic avg average mean if non negative";

pub(crate) const OCTETS: Column = Column::number(
    "octets",
    "bytes bits counter count value rate traffic last mean derivative nonnegativederivative",
);
pub(crate) const IN_OCTETS: Column = Column::number(
    "in_octets",
    "ifhcinoctets hcinoctets ifinoctets octetsin inbytes bytesin rxbytes rxoctets bytesreceived \
     receivedbytes bytesrecv inputbytes inputoctets inbits bitsin rxbits in rx trafficin inrate \
     inputrate rxrate inbound received",
);
pub(crate) const OUT_OCTETS: Column = Column::number(
    "out_octets",
    "ifhcoutoctets hcoutoctets ifoutoctets octetsout outbytes bytesout txbytes txoctets bytessent \
     sentbytes outputbytes outputoctets outbits bitsout txbits out tx trafficout outrate outputrate \
     txrate outbound sent",
);
const SPEED: Column = Column::number("capacity", "speed ifspeed bandwidth linkspeed");
const MEGABITS: Column = Column::number("ifhighspeed", "highspeed");
const UPTIME: Column = Column::number(
    "uptime",
    "sysuptime sysuptimeinstance systemuptime hrsystemuptime snmpuptime snmpsysuptime \
     uptimeseconds uptimeticks",
);
const DISCONTINUITY: Column =
    Column::text("discontinuity", "ifcounterdiscontinuitytime lastdiscontinuitytime lastclear");

/// What is known of a series of traffic.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Meaning {
    pub(crate) direction: Option<Direction>,
    pub(crate) kind: Option<CounterKind>,
    pub(crate) unit: Option<Unit>,
    /// 32 or 64 bits.
    pub(crate) width: Option<u32>,
    /// The seconds that a rate is for, as in `bytes/min` or `increase(x[1h])`, if not one.
    pub(crate) seconds: Option<f64>,
}

/// What a metric or a column is of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    Traffic(Meaning),
    /// It may be traffic, if nothing else in its file is.
    Unknown(Meaning),
    Uptime,
    Discontinuity,
    /// The speed of an interface, in so many bit/s.
    Speed(f64),
    Other,
}

impl Quantity {
    /// What `name` is of, which may be a path such as `/interfaces/…/counters/in-octets`.
    pub(crate) fn of(name: &str, options: &Options) -> Self {
        let leaf = if name.contains(['(', '[']) || name.ends_with("/s") {
            name
        } else {
            name.rsplit('/').next().unwrap_or(name)
        };
        let (bare, unit) = split_heading(leaf);
        let rank = |column: Column| {
            [name, leaf, bare].iter().filter_map(|name| column.rank_of(name, options)).min()
        };
        let meaning = Meaning::of(leaf).or(Meaning { direction: None, ..Meaning::of(name) });
        let chosen = [(IN_OCTETS, Some(Direction::In)), (OUT_OCTETS, Some(Direction::Out))];
        let mut chosen = chosen.into_iter().chain([(OCTETS, meaning.direction)]);
        // Exporters put the name of a table or a path in front.
        let ends = |ending: &str| key(leaf).ends_with(ending);
        if let Some((_, direction)) = chosen.find(|&(column, _)| rank(column) == Some(0)) {
            Self::Traffic(Meaning { direction, ..meaning })
        } else if rank(UPTIME).is_some() {
            Self::Uptime
        } else if rank(DISCONTINUITY).is_some()
            || ends("discontinuitytime")
            || ends("lastclear") && !has(&words(leaf), "since")
        {
            Self::Discontinuity
        } else if rank(MEGABITS).is_some() || ends("ifhighspeed") {
            Self::Speed(1e6)
        } else if rank(SPEED).is_some() || ends("ifspeed") {
            Self::Speed(unit.map_or(1.0, Unit::bits))
        } else if ends("speedbytes") {
            Self::Speed(8.0)
        } else if has(&words(name), OTHER) || name.contains('%') {
            Self::Other
        } else if meaning.unit.is_some() || name.is_empty() {
            Self::Traffic(meaning)
        } else {
            Self::Unknown(meaning)
        }
    }
}

impl Meaning {
    pub(crate) fn of(text: &str) -> Self {
        let words = words(text);
        let has = |list| has(&words, list);
        let direction = match (has(INBOUND), has(OUTBOUND)) {
            (true, false) => Some(Direction::In),
            (false, true) => Some(Direction::Out),
            _ => None,
        };
        let pieces = text.split(|c: char| !c.is_alphanumeric() && c != '/');
        let spelled = pieces.filter_map(|piece| {
            let (name, unit) = split_heading(piece);
            let text = if name == piece { piece } else { &piece[name.len()..] };
            Some((unit.or_else(|| unit_word(piece))?, Unit::is_per_second(text)))
        });
        let worded = words.iter().filter_map(|w| Some((unit_word(w)?, Unit::is_per_second(w))));
        // In `ifHCInOctets (Mbps)` the rate has the last word.
        let stated = spelled.chain(worded).reduce(|a, b| if b.1 && !a.1 { b } else { a });
        let unit = stated.and_then(|(unit, _)| query::scaled(unit, text));
        let seconds = query::period(text).filter(|_| !stated.is_some_and(|s| s.1));
        let is_rate = stated.is_some_and(|s| s.1) || has(RATES) || query::is_rate_rule(text);
        let kind = if is_rate || seconds.is_some() {
            Some(CounterKind::Rates)
        } else if has(INCREASES) {
            Some(CounterKind::Increases)
        } else {
            has(COUNTS).then_some(CounterKind::Counts)
        };
        // IF-MIB has both widths (RFC 2863), and OpenConfig's `counters` are all of 64 bits.
        let key = key(text).to_lowercase();
        let says = |width: &str| {
            ["octets", "bytes", "counter"]
                .iter()
                .any(|base| key.ends_with(&format!("{base}{width}")))
        };
        let narrow = key.contains("ifinoctets") || key.contains("ifoutoctets") || says("32");
        let wide = has("hc") || says("64") || has("state") && has("counters") && !says("32");
        let width = if wide { Some(64) } else { narrow.then_some(32) };
        Self { direction, kind, unit, width, seconds }
    }

    /// This, and where it is silent `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            direction: self.direction.or(other.direction),
            kind: self.kind.or(other.kind),
            unit: self.unit.or(other.unit),
            width: self.width.or(other.width),
            seconds: self.seconds.or(other.seconds),
        }
    }
}

/// Whether `text` names a minimum, a percentile or the like. After a number, `min` is minutes.
pub(crate) fn is_statistic(text: &str) -> bool {
    let words = words(text);
    let is_minutes = |k: usize| {
        words[k] == "min" && k > 0 && (words[k - 1] == "per" || words[k - 1].parse::<u8>().is_ok())
    };
    (0..words.len()).any(|k| is_in(STATISTICS, &words[k]) && !is_minutes(k))
}

/// Whether `text` says only what kind of traffic is meant, and names nothing.
pub(crate) fn only_describes(text: &str) -> bool {
    let lists = [INBOUND, OUTBOUND, UNITS, RATES, INCREASES, COUNTS, FILLER];
    let known =
        |word: &String| lists.iter().any(|list| is_in(list, word)) || unit_word(word).is_some();
    unit_word(text.trim_matches(['(', ')', '[', ']'])).is_some() || words(text).iter().all(known)
}

/// The unit that a word is, unless it is as short as `G` or `b`, which may be anything.
pub(super) fn unit_word(word: &str) -> Option<Unit> {
    let lower = word.to_ascii_lowercase();
    let clear = Unit::is_per_second(word)
        || ["bit", "byte", "octet"].iter().any(|base| lower.contains(base))
        || word.len() >= 2 && word.ends_with('B');
    Unit::parse(word).filter(|_| clear)
}

/// The lower-case words of `ifHCInOctets`, `rx_bytes`, `INOCTETS` or `out (bits/s)`.
fn words(text: &str) -> Vec<String> {
    let characters: Vec<char> = text.chars().collect();
    let mut spaced = String::new();
    for (place, &c) in characters.iter().enumerate() {
        let lower = |place: usize| characters.get(place).is_some_and(|c| c.is_lowercase());
        if c.is_uppercase() && (lower(place.wrapping_sub(1)) || lower(place + 1)) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c.to_ascii_lowercase() } else { ' ' });
    }
    let parts = spaced.split_whitespace().flat_map(|word| compound(word, 4).unwrap_or(vec![word]));
    // The width in `octets64` is a word of its own.
    let parts = parts.flat_map(|word| {
        let base = word.strip_suffix("64").or(word.strip_suffix("32")).filter(|b| is_in(UNITS, b));
        let (base, width) = word.split_at(base.map_or(word.len(), str::len));
        [base, width].into_iter().filter(|part| !part.is_empty())
    });
    parts.map(str::to_owned).collect()
}

/// The known words, at `most` so many, that `word` is run together from.
fn compound(word: &str, most: usize) -> Option<Vec<&str>> {
    let known =
        || [INBOUND, OUTBOUND, UNITS, OTHER, "if hc rate"].into_iter().flat_map(|l| l.split(' '));
    if known().any(|known| known == word) {
        return Some(vec![word]);
    }
    known().filter(|_| most > 1).find_map(|first| {
        let rest = compound(word.strip_prefix(first)?, most - 1)?;
        Some([vec![&word[..first.len()]], rest].concat())
    })
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn has(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_in(list, word))
}
