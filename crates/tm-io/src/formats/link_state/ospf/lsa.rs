//! Link-state advertisements, as a dump gives them.

use std::net::Ipv4Addr;

/// An LSA of this age is being withdrawn.
pub(super) const MAX_AGE: u32 = 3600;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Router,
    Network,
    Summary,
    Opaque,
    #[default]
    Other,
}

impl Kind {
    pub(super) fn named(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        let starts =
            [("router", Self::Router), ("network", Self::Network), ("summary", Self::Summary)];
        match starts.into_iter().find(|(start, _)| name.starts_with(start)) {
            _ if name.contains("opaq") => Self::Opaque,
            _ if name.contains("as boundary") || name.contains("asb") => Self::Other,
            found => found.map_or(Self::Other, |(_, kind)| kind),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkKind {
    PointToPoint,
    Transit,
    Stub,
    Virtual,
}

impl LinkKind {
    pub(super) fn named(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        let words = [("transit", Self::Transit), ("stub", Self::Stub), ("virtual", Self::Virtual)];
        words
            .into_iter()
            .find(|(word, _)| name.contains(word))
            .map_or(Self::PointToPoint, |(_, kind)| kind)
    }
}

/// A link of a router-LSA. Where the dump is cut short, it lacks some fields.
pub(super) struct RouterLink {
    pub(super) kind: LinkKind,
    /// The neighbour, the designated router's address, or the stub network.
    pub(super) id: Option<Ipv4Addr>,
    /// The router's own address, or the stub network's mask.
    pub(super) data: Option<Ipv4Addr>,
    pub(super) metric: Option<u32>,
    pub(super) line: usize,
}

/// The router that printed a part of the dump, and its process or VRF.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Origin {
    pub(super) router: String,
    pub(super) instance: String,
}

#[derive(Default)]
pub(super) struct Lsa {
    pub(super) origin: Origin,
    pub(super) area: u32,
    pub(super) kind: Kind,
    pub(super) id: Option<Ipv4Addr>,
    /// A router ID, or a name where the router looks those up.
    pub(super) advertiser: String,
    pub(super) line: usize,
    pub(super) age: u32,
    pub(super) sequence: i32,
    /// Of a router: how many links it says that it has, and those that follow.
    pub(super) link_count: Option<u32>,
    pub(super) links: Vec<RouterLink>,
    /// Of a network.
    pub(super) attached: Vec<String>,
    /// Of a summary.
    pub(super) metric: Option<u32>,
    /// Of an opaque LSA: the router's name, or the address and bandwidth of one of its links.
    pub(super) hostname: Option<String>,
    pub(super) address: Option<Ipv4Addr>,
    pub(super) bandwidth: Option<f64>,
}

/// Reads an area as a number or as `0.0.0.1`.
pub(super) fn area_number(word: &str) -> Option<u32> {
    word.parse().ok().or_else(|| word.parse().ok().map(Ipv4Addr::to_bits))
}
