//! RSVP-TE tunnels and segment-routing policies.

/// One step of a tunnel's path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Segment {
    /// To this node by the shortest paths: a loose hop, or a node segment.
    Node(usize),
    /// Over this link, whose start is reached by the shortest paths: a strict hop, or an
    /// adjacency segment.
    Link(usize),
}

/// A way from a head to a tail, which the demand between the two takes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tunnel {
    /// What it is called, also as a row of the loads.
    pub name: String,
    /// The head.
    pub source: usize,
    /// The tail.
    pub target: usize,
    /// The steps before the shortest paths to the tail. While one is broken, all are left out.
    pub via: Vec<Segment>,
    /// Its weight among the tunnels of the same pair.
    pub share: f64,
    /// Whether the head also sends into it all that is bound for the tail and for the nodes
    /// behind it, transit traffic included (RFC 3906).
    pub is_shortcut: bool,
    /// Whether it has a row in the loads.
    pub has_counter: bool,
}

impl Tunnel {
    /// A tunnel along the shortest paths, of share 1, with a counter, that is no shortcut.
    pub fn new(name: &str, source: usize, target: usize) -> Self {
        Self {
            name: name.to_owned(),
            source,
            target,
            via: Vec::new(),
            share: 1.0,
            is_shortcut: false,
            has_counter: true,
        }
    }
}
