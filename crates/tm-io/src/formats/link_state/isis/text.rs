//! `show isis database detail` of IOS XR, IOS XE, NX-OS, Junos, EOS and FRR.
//!
//! No line is read by its columns. An LSP begins at a line that starts with its ID, and a
//! neighbour is a line with a node's ID and a metric, in whichever order.

use std::net::IpAddr;

use super::lsp::{
    Dump, Flags, Instance, Listing, Lsp, MultiTopology, Neighbor, NodeId, is_system_id,
};
use crate::document::Document;
use crate::error::{Parsed, quoted, refuse};
use crate::formats::link_state::database::LinkState;
use crate::formats::link_state::fields::{
    address, after, bandwidth, hexadecimal, integer, labelled, words,
};
use crate::formats::link_state::terminal;

const MAX_METRIC: u32 = (1 << 24) - 1;

/// The ID of the LSP that this line begins. EOS may put a letter before it.
pub(super) fn lsp_id(line: &str) -> Option<(NodeId, u8)> {
    let mut words = line.split_whitespace().skip_while(|word| word.len() == 1);
    NodeId::parse_lsp_id(words.next()?.trim_matches('*'))
}

fn starts_record(line: &str) -> bool {
    let lower = line.to_ascii_lowercase();
    // The rest of a wrapped line may look like an ID, but no sequence number follows that.
    let has_number = words(line).skip(1).any(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    lsp_id(line).is_some() && has_number
        || neighbor_in(line).is_some()
        || ["database", "lspid", "lsp id", "is-is", "#"].iter().any(|word| lower.contains(word))
        || ["tag ", "area "].iter().any(|word| lower.trim_start().starts_with(word))
}

struct Parser {
    dump: Dump,
    instance: Instance,
    level: u8,
    /// Whether lines belong to the last LSP, and whether only its header has been seen.
    is_in_lsp: bool,
    is_in_header: bool,
    /// The indentation of the last neighbour, while its sub-TLVs may follow.
    neighbor_indent: Option<usize>,
    /// The topology that a line above has announced for the neighbours below.
    announced: MultiTopology,
}

pub(super) fn parse(document: &Document<'_>) -> Parsed<Dump> {
    let mut parser = Parser {
        dump: Dump::default(),
        instance: Instance::default(),
        level: 2,
        is_in_lsp: false,
        is_in_header: false,
        neighbor_indent: None,
        announced: MultiTopology::Standard,
    };
    let mut lines = terminal::lines(&document.text, starts_record).into_iter().peekable();
    while let Some((number, mut line)) = lines.next() {
        if parser.is_in_lsp && is_half_a_neighbor(&line) {
            match lines.next_if(|(_, rest)| {
                neighbor_in(&format!("{line} {rest}")).is_some() && neighbor_in(rest).is_none()
            }) {
                Some((_, rest)) => line = format!("{line} {rest}").into(),
                None => {
                    refuse!(number => "{} lacks its neighbour or its metric; is the dump cut short?", quoted(line.trim()))
                }
            }
        }
        parser.take(number, &line);
        if lines.peek().is_none() && !document.text.ends_with('\n') && neighbor_in(&line).is_some()
        {
            document.note(format!("the dump ends within line {number}, and may be cut short"));
        }
    }
    Ok(parser.dump)
}

/// Whether the words of a line, in lower case, say that it lists another router.
fn names_an_is(lower: &str) -> bool {
    words(lower).any(|word| ["is", "is:", "is-extended", "reachability:"].contains(&word))
}

fn metric_in(lower: &str) -> Option<u32> {
    lower.split("metric").skip(1).find_map(|rest| {
        let rest =
            rest.trim_start_matches([':', ' ', '\t']).trim_start_matches("default").trim_start();
        match rest.chars().next()? {
            '0'..='9' => integer(rest),
            _ => rest.starts_with("max").then_some(MAX_METRIC),
        }
    })
}

/// The node that a line lists, its metric, and the rest of the line in lower case.
fn neighbor_in(line: &str) -> Option<(NodeId, u32, String)> {
    let (place, (word, id)) = words(line)
        .enumerate()
        .find_map(|(place, word)| Some((place, (word, NodeId::parse(word)?))))?;
    let rest = line.replacen(word, "", 1).to_ascii_lowercase();
    // NX-OS labels only the first neighbour of a TLV.
    (place == 0 || names_an_is(&rest)).then_some((id, metric_in(&rest)?, rest))
}

fn is_half_a_neighbor(line: &str) -> bool {
    let lower = line.to_ascii_lowercase();
    let has_node = words(line).any(|word| NodeId::parse(word).is_some());
    let has_metric = lower.trim_start().starts_with("metric") && !lower.contains('/');
    (has_node || has_metric) && names_an_is(&lower) && neighbor_in(line).is_none()
}

impl Parser {
    fn take(&mut self, number: usize, line: &str) {
        if let Some(id) = lsp_id(line) {
            self.dump.lsps.push(Lsp::new(&self.instance, self.level, id, number));
            (self.is_in_lsp, self.is_in_header) = (true, true);
            (self.neighbor_indent, self.announced) = (None, MultiTopology::Standard);
            self.header(
                line.trim_start().split_once(char::is_whitespace).map_or("", |(_, rest)| rest),
            );
        } else if self.is_in_header && !line.contains(':') && line.contains(['/', '<']) {
            // A long name pushes the rest of the header onto the next line.
            self.header(line);
        } else if self.heading(line) {
            (self.is_in_lsp, self.is_in_header) = (false, false);
        } else if self.is_in_lsp {
            self.is_in_header = false;
            self.field(number, line);
        } else if let Some(place) = words(line).position(is_system_id) {
            // A row of `show isis hostname`.
            let row: Vec<_> = words(line).skip(place).collect();
            if let [id, name] | [id, name, "Dynamic" | "Static"] = row[..] {
                self.dump.hostnames.push((id.to_ascii_lowercase(), name.to_owned()));
            }
        }
    }

    /// Takes a line that stands between LSPs, if this is one.
    fn heading(&mut self, line: &str) -> bool {
        let (lower, row) =
            (line.trim().to_ascii_lowercase(), line.split_whitespace().collect::<Vec<_>>());
        let word_after =
            |key| after(line, key).and_then(|rest| words(rest).next()).map(str::to_owned);
        if lower.starts_with("is-is") || lower.starts_with("isis") {
            if let Some(tag) = word_after("process:").or_else(|| word_after("instance:")) {
                let vrf = word_after("vrf:").or_else(|| word_after("routing instance:"));
                self.instance =
                    Instance { tag, vrf: vrf.filter(|vrf| vrf != "default" && vrf != "master") };
            } else if row.len() > 2 && row[2].starts_with("(Level") {
                self.instance = Instance { tag: row[1].to_owned(), vrf: None };
            }
            if let Some(level @ (1 | 2)) =
                lower.rsplit_once("level").and_then(|(_, rest)| integer(rest))
            {
                self.level = level as u8;
            }
        } else if let ["Tag" | "Area", tag] = row[..]
            && let Some(tag) =
                tag.strip_suffix(':').filter(|tag| !tag.to_ascii_lowercase().starts_with("address"))
        {
            self.instance = Instance { tag: tag.to_owned(), vrf: None };
        } else {
            let is_prompt = row
                .first()
                .is_some_and(|first| first.contains(['#', '>']) && !first.starts_with(['<', '#']));
            return is_prompt || lower.contains("system id") && lower.contains("hostname");
        }
        true
    }

    /// Takes the sequence number, the lifetime and the flags.
    fn header(&mut self, rest: &str) {
        let Some(lsp) = self.dump.lsps.last_mut() else { return };
        let row: Vec<_> = words(rest).collect();
        let first = row.iter().position(|word| word.starts_with("0x"));
        // EOS counts in decimal.
        let sequence = first.map_or_else(
            || row.iter().find_map(|word| word.parse().ok()),
            |place| hexadecimal(row[place]),
        );
        lsp.sequence = sequence.unwrap_or(0);
        let lifetime = after(rest, "lifetime").or_else(|| row.get(first? + 2).copied());
        lsp.is_purged = lifetime.and_then(integer) == Some(0);
        lsp.flags = row.iter().find_map(|word| Flags::parse(word)).or_else(|| flags_in_words(rest));
        if let Some((id, _)) = row.iter().find_map(|word| NodeId::parse_lsp_id(word))
            && is_system_id(&id.system)
            && id.system != lsp.id.system
        {
            self.dump.hostnames.push((id.system.to_ascii_lowercase(), lsp.id.system.clone()));
        }
    }

    /// Takes a line within an LSP.
    fn field(&mut self, number: usize, line: &str) {
        let Some(lsp) = self.dump.lsps.last_mut() else { return };
        let indent = line.len() - line.trim_start().len();
        if let Some((id, metric, rest)) = neighbor_in(line) {
            let is_unlabelled = rest.trim_start().starts_with("metric") && !names_an_is(&rest);
            let (topology, listing) = match lsp.neighbors.last() {
                Some(last) if is_unlabelled => (last.topology, last.listing),
                _ => (topology_of(&rest, self.announced), listing_of(&rest)),
            };
            let state = LinkState { metric, line: number, ..LinkState::default() };
            lsp.neighbors.push(Neighbor { id, topology, listing, state });
            self.neighbor_indent = Some(indent);
            return;
        }
        let (label, value) = labelled(line);
        // FRR has the same label for the router's own address.
        let is_eos = lsp.neighbors.last().is_some_and(|last| last.listing == Listing::Digest);
        let is_unmistakable = label.contains("interface ip")
            || is_eos && label.contains(" interface address")
            || label.contains("neighbo")
            || bandwidth(&label, value).is_some();
        if let Some(neighbor) = lsp.neighbors.last_mut()
            && (is_unmistakable || self.neighbor_indent.is_some_and(|own| indent > own))
            && !value.contains("/32")
            && label != "checksum"
        {
            return sub_tlv(&mut neighbor.state, &label, value);
        }
        // A stray line at the margin does not end the sub-TLVs.
        self.neighbor_indent = self.neighbor_indent.filter(|&own| indent == 0 && own > 0);
        let lower = line.to_ascii_lowercase();
        if label == "hostname" {
            lsp.hostname = value.split_whitespace().next().map(str::to_owned);
        } else if label.starts_with("area address") {
            lsp.areas
                .extend(words(value).filter(|word| word.len() > 1).map(str::to_ascii_lowercase));
        } else if label.ends_with("router id") {
            lsp.addresses.splice(..0, address(value));
        } else if label.ends_with("address") {
            lsp.addresses.extend(address(value));
        } else if lower.contains("attributes:") && lower.contains("checksum") {
            lsp.flags = flags_in_words(line);
        } else if label == "topoid" && !lower.contains("ol:") {
            self.announced =
                if integer(value) == Some(2) { MultiTopology::Ipv6 } else { MultiTopology::Other };
        } else if lower.contains("reachability tlv") {
            let is_multi = after(line, "type").and_then(integer) == Some(222);
            self.announced = if is_multi { MultiTopology::Ipv6 } else { MultiTopology::Standard };
        } else if let Some(flags) = ipv6_flags(&label, &lower) {
            lsp.ipv6_flags = flags;
        } else {
            words(line).for_each(|word| lsp.add_prefix(word));
        }
    }
}

/// The topology of a neighbour's line. NX-OS and Junos may have `announced` it above.
fn topology_of(rest: &str, announced: MultiTopology) -> MultiTopology {
    match MultiTopology::named(rest) {
        MultiTopology::Standard
            if rest.contains("mtextend") || rest.contains("extended neighbor") =>
        {
            announced
        }
        named => named,
    }
}

fn listing_of(rest: &str) -> Listing {
    if rest.contains("unsupported") {
        Listing::Unsupported
    } else if rest.contains("extend") || rest.contains("mt") {
        Listing::WideMetric
    } else if rest.contains("neighbor") && !rest.contains("default") {
        Listing::Digest
    } else {
        Listing::NarrowMetric
    }
}

/// The flags in `<L1 L2 Overload>`.
fn flags_in_words(line: &str) -> Option<Flags> {
    let inside = line.split_once('<')?.1.to_ascii_lowercase();
    Some(Flags { attached: inside.contains("att"), overload: inside.contains("overload") })
}

/// The flags in a line that says that the router takes part in the IPv6 topology.
fn ipv6_flags(label: &str, lower: &str) -> Option<Flags> {
    if let Some(rest) = after(lower, "topoid:2").filter(|rest| rest.contains("ol:")) {
        let is_set = |key| after(rest, key).and_then(integer) == Some(1);
        return Some(Flags { attached: is_set("att"), overload: is_set("ol:") });
    }
    let is_about_it =
        ["mt", "mt router info", "topology"].contains(&label) || label.starts_with("ipv6 (0x");
    let rest = after(lower, "ipv6")
        .filter(|_| is_about_it && MultiTopology::named(lower) == MultiTopology::Ipv6)?;
    let has = |starts: &[&str]| {
        words(rest).any(|word| starts.iter().any(|start| word.starts_with(start)))
    };
    Some(
        words(rest)
            .find_map(Flags::parse)
            .unwrap_or(Flags { attached: has(&["att"]), overload: has(&["ol", "overload"]) }),
    )
}

fn sub_tlv(state: &mut LinkState, label: &str, value: &str) {
    state.bandwidth = state.bandwidth.or_else(|| bandwidth(label, value));
    if let Some(found) = address(value).filter(|_| label.contains("address")) {
        let is_remote = label.contains("neighbo") || label.contains("remote");
        let known = if is_remote { &mut state.neighbor_address } else { &mut state.address };
        if known.is_none_or(|known: IpAddr| known.is_ipv6() && found.is_ipv4()) {
            *known = Some(found);
        }
    }
}
