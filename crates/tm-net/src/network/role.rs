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
