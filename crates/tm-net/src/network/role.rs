//! What a node does.

/// What a node does, and so which demands it can have.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It sends to and receives from any node.
    #[default]
    Edge,
    /// It only forwards: it has no demands.
    Transit,
    /// It faces another network, and exchanges nothing with peers, itself included.
    Peer,
}

impl Role {
    /// Whether a node of this role can have a demand to one of the role `target`.
    pub(crate) fn sends_to(self, target: Self) -> bool {
        self != Self::Transit
            && target != Self::Transit
            && (self, target) != (Self::Peer, Self::Peer)
    }
}

/// What a planner has stated of one node.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct NodeInfo {
    /// Its role; that of a LAN is transit.
    pub role: Option<Role>,
    /// Whether it is a shared segment.
    pub is_lan: bool,
    /// The place that it stands in.
    pub site: Option<String>,
    /// Whether it has the overload bit.
    pub overload: Option<bool>,
    /// The share by which its traffic grows in a plan.
    pub growth: Option<f64>,
}
