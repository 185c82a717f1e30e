//! Link-state PDUs, as a dump gives them.

use std::net::IpAddr;

use crate::formats::link_state::database::LinkState;

/// A router or one of its pseudonodes, as `name.00` names it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct NodeId {
    /// A system ID, or a host name that may be cut short.
    pub(super) system: String,
    /// 0 for the router itself.
    pub(super) pseudonode: u8,
}

fn octet(digits: &str) -> Option<u8> {
    let is_octet = digits.len() == 2 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u8::from_str_radix(digits, 16).ok().filter(|_| is_octet)
}

impl NodeId {
    pub(super) fn parse(word: &str) -> Option<Self> {
        let (system, pseudonode) = word.rsplit_once('.')?;
        let pseudonode = octet(pseudonode)?;
        (!system.is_empty() && !system.contains(':') && word.parse::<IpAddr>().is_err())
            .then(|| Self { system: system.to_owned(), pseudonode })
    }

    /// The node and the fragment of `name.00-00`.
    pub(super) fn parse_lsp_id(word: &str) -> Option<(Self, u8)> {
        let (node, fragment) = word.rsplit_once('-')?;
        Some((Self::parse(node)?, octet(fragment)?))
    }
}

/// Whether `word` is like `0000.0000.0001`.
pub(super) fn is_system_id(word: &str) -> bool {
    let is_group =
        |group: &str| group.len() == 4 && group.bytes().all(|digit| digit.is_ascii_hexdigit());
    word.len() == 14 && word.split('.').all(is_group)
}

/// The topologies of RFC 5120.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum MultiTopology {
    Standard,
    Ipv6,
    Other,
}

impl MultiTopology {
    /// The one that some words in lower case speak of.
    pub(super) fn named(words: &str) -> Self {
        if ["multicast", "mgmt", "management", "dstsrc"].iter().any(|word| words.contains(word)) {
            Self::Other
        } else if words.contains("v6") {
            Self::Ipv6
        } else {
            Self::Standard
        }
    }
}

/// How a neighbour is listed. Of several listings of one neighbour, the last kind here counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Listing {
    /// With a narrow metric, which EOS shows and does not heed.
    Unsupported,
    /// In the digest that Junos prints before the TLVs, or by EOS.
    Digest,
    NarrowMetric,
    WideMetric,
}

pub(super) struct Neighbor {
    pub(super) id: NodeId,
    pub(super) topology: MultiTopology,
    pub(super) listing: Listing,
    pub(super) state: LinkState,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub(super) attached: bool,
    pub(super) overload: bool,
}

impl Flags {
    /// Reads `ATT/P/OL`, which NX-OS follows with the router's type.
    pub(super) fn parse(word: &str) -> Option<Self> {
        match word.as_bytes() {
            [attached @ b'0'..=b'9', b'/', b'0' | b'1', b'/', overload @ (b'0' | b'1'), ..] => {
                Some(Self { attached: *attached != b'0', overload: *overload == b'1' })
            }
            _ => None,
        }
    }
}

/// Where a part of the dump is from.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Instance {
    pub(super) tag: String,
    /// `None` for the default.
    pub(super) vrf: Option<String>,
}

/// One fragment.
pub(super) struct Lsp {
    pub(super) instance: Instance,
    /// 2 where the dump does not say.
    pub(super) level: u8,
    pub(super) id: NodeId,
    pub(super) fragment: u8,
    pub(super) line: usize,
    pub(super) sequence: u32,
    pub(super) is_purged: bool,
    /// `None` where the dump does not show them.
    pub(super) flags: Option<Flags>,
    pub(super) ipv6_flags: Flags,
    pub(super) hostname: Option<String>,
    pub(super) areas: Vec<String>,
    /// The router's own addresses, the router ID first, and the host routes that it advertises.
    pub(super) addresses: Vec<IpAddr>,
    pub(super) host_routes: Vec<IpAddr>,
    pub(super) neighbors: Vec<Neighbor>,
}

impl Lsp {
    pub(super) fn new(
        instance: &Instance,
        level: u8,
        (id, fragment): (NodeId, u8),
        line: usize,
    ) -> Self {
        Self {
            instance: instance.clone(),
            level,
            id,
            fragment,
            line,
            sequence: 0,
            is_purged: false,
            flags: None,
            ipv6_flags: Flags::default(),
            hostname: None,
            areas: Vec::new(),
            addresses: Vec::new(),
            host_routes: Vec::new(),
            neighbors: Vec::new(),
        }
    }

    /// The neighbours in one topology. Those of a pseudonode are in all.
    pub(super) fn neighbors_in(&self, topology: MultiTopology) -> impl Iterator<Item = &Neighbor> {
        self.neighbors.iter().filter(move |to| self.id.pseudonode != 0 || to.topology == topology)
    }

    /// Takes note of `prefix` if it is a host route.
    pub(super) fn add_prefix(&mut self, prefix: &str) {
        let host = prefix.strip_suffix(if prefix.contains(':') { "/128" } else { "/32" });
        self.host_routes.extend(host.and_then(|host| host.parse::<IpAddr>().ok()));
    }
}

/// All that a file holds.
#[derive(Default)]
pub(super) struct Dump {
    pub(super) lsps: Vec<Lsp>,
    /// System IDs with their host names, where the file says.
    pub(super) hostnames: Vec<(String, String)>,
}
