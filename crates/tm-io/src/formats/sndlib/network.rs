//! An SNDlib network as its file states it.

use crate::graph::Node;

/// What both syntaxes state.
#[derive(Default)]
pub(super) struct Network<'a> {
    pub(super) time: Option<&'a str>,
    pub(super) unit: Option<&'a str>,
    pub(super) nodes: Vec<Node>,
    pub(super) links: Vec<Link<'a>>,
    pub(super) demands: Vec<Demand<'a>>,
}

pub(super) struct Link<'a> {
    pub(super) id: &'a str,
    pub(super) ends: [&'a str; 2],
    /// The capacity that is installed; modules that could be bought do not count.
    pub(super) capacity: Option<&'a str>,
    pub(super) routing_cost: Option<&'a str>,
    pub(super) line: usize,
}

pub(super) struct Demand<'a> {
    pub(super) ends: [&'a str; 2],
    /// The capacity that one unit of the value takes.
    pub(super) routing_unit: Option<&'a str>,
    pub(super) value: &'a str,
    pub(super) line: usize,
}
