//! What happens to a topology over a series of intervals.

use std::collections::{BTreeMap, BTreeSet};

use super::failure::Failure;
use super::topology::Topology;
use crate::Error;

/// One thing that happens to a topology.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Change {
    /// The directed link with this number gets this weight.
    Weight(usize, f64),
    /// The circuit of this link goes down, both ways.
    CircuitDown(usize),
    /// It comes back.
    CircuitUp(usize),
    /// This node goes down with its links, or leaves the network. It has no demands then.
    NodeDown(usize),
    /// It comes back, or joins.
    NodeUp(usize),
}

/// The changes to a topology, each with the first interval in which it holds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Changes {
    by_interval: BTreeMap<usize, Vec<Change>>,
}

impl Changes {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a change, after the others of its interval.
    pub fn add(&mut self, interval: usize, change: Change) {
        self.by_interval.entry(interval).or_default().push(change);
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.by_interval.is_empty()
    }

    /// Each change with its interval, in order of time.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Change)> {
        self.by_interval.iter().flat_map(|(&k, changes)| changes.iter().map(move |&c| (k, c)))
    }

    pub(crate) fn at(&self, interval: usize) -> &[Change] {
        self.by_interval.get(&interval).map_or(&[], Vec::as_slice)
    }
}

/// A topology with its circuits, to which changes can be made.
pub(crate) struct Circuits<'a> {
    pub(crate) topology: &'a Topology,
    pub(crate) all: Vec<Failure>,
    /// For each link, its place in `all`.
    pub(crate) of_link: Vec<usize>,
}

impl<'a> Circuits<'a> {
    pub(crate) fn new(topology: &'a Topology) -> Self {
        let (all, of_link) = Failure::circuits_by_link(topology);
        Self { topology, all, of_link }
    }

    /// Refuses a change to a link or a node that is not there.
    pub(crate) fn check(&self, change: Change) -> Result<(), Error> {
        let is_known = match change {
            Change::Weight(link, _) | Change::CircuitDown(link) | Change::CircuitUp(link) => {
                link < self.of_link.len()
            }
            Change::NodeDown(node) | Change::NodeUp(node) => node < self.topology.nodes().len(),
        };
        let foreign = || Error::Mismatch(format!("{change:?} belongs to another topology"));
        is_known.then_some(()).ok_or_else(foreign)
    }
}

/// How a network differs from its topology at one time.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct NetworkState {
    /// By link, those that are not the topology's.
    pub(crate) weights: BTreeMap<usize, f64>,
    /// Places in [`Circuits::all`].
    pub(crate) down_circuits: BTreeSet<usize>,
    pub(crate) down_nodes: BTreeSet<usize>,
}

impl NetworkState {
    /// The state after `changes`.
    #[must_use]
    pub(crate) fn with(&self, circuits: &Circuits, changes: &[Change]) -> Self {
        let mut state = self.clone();
        for &change in changes {
            match change {
                Change::Weight(link, weight)
                    if weight == circuits.topology.links()[link].weight =>
                {
                    state.weights.remove(&link).is_some()
                }
                Change::Weight(link, weight) => state.weights.insert(link, weight).is_some(),
                Change::CircuitDown(link) => state.down_circuits.insert(circuits.of_link[link]),
                Change::CircuitUp(link) => state.down_circuits.remove(&circuits.of_link[link]),
                Change::NodeDown(node) => state.down_nodes.insert(node),
                Change::NodeUp(node) => state.down_nodes.remove(&node),
            };
        }
        state
    }

    /// The changes that lead from this state to `next`.
    pub(crate) fn changes_to(&self, next: &Self, circuits: &Circuits) -> Vec<Change> {
        let first = |&circuit: &usize| circuits.all[circuit].links()[0];
        let (was, is) = (&self.down_circuits, &next.down_circuits);
        let mut changes: Vec<_> = is.difference(was).map(first).map(Change::CircuitDown).collect();
        changes.extend(was.difference(is).map(first).map(Change::CircuitUp));
        let (was, is) = (&self.down_nodes, &next.down_nodes);
        changes.extend(is.difference(was).copied().map(Change::NodeDown));
        changes.extend(was.difference(is).copied().map(Change::NodeUp));
        let links: BTreeSet<_> = self.weights.keys().chain(next.weights.keys()).collect();
        for &link in links {
            let weight = next.weight(circuits, link);
            changes.extend(
                (weight != self.weight(circuits, link)).then_some(Change::Weight(link, weight)),
            );
        }
        changes
    }

    pub(crate) fn weight(&self, circuits: &Circuits, link: usize) -> f64 {
        self.weights.get(&link).copied().unwrap_or(circuits.topology.links()[link].weight)
    }

    /// Whether a link is down, by itself or with a node.
    pub(crate) fn is_down(&self, circuits: &Circuits, link: usize) -> bool {
        let ends = &circuits.topology.links()[link];
        self.down_circuits.contains(&circuits.of_link[link])
            || [ends.source, ends.target].iter().any(|node| self.down_nodes.contains(node))
    }

    /// The topology as it then is. A link that is down keeps its row.
    pub(crate) fn topology(&self, circuits: &Circuits) -> Result<Topology, Error> {
        let mut topology = circuits.topology.clone();
        self.weights.iter().try_for_each(|(&link, &weight)| topology.set_weight(link, weight))?;
        for link in (0..circuits.of_link.len()).filter(|&link| self.is_down(circuits, link)) {
            topology.set_link_up(link, false)?;
        }
        Ok(topology)
    }
}
