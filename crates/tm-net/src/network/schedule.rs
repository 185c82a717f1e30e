//! The routing as a function of time.

use std::ops::Range;

use tm_core::Sweeper;

use super::changes::{Change, Changes, Circuits, NetworkState};
use super::nodes::by_target;
use super::probe::{differing, scrambled};
use super::routed::Network;
use super::topology::Topology;
use crate::Error;

/// The network of each interval of a series.
///
/// A routing is stored once however often it returns, and shares the routes to each target that
/// it leaves unchanged with the first. On a cluster, making one is collective.
pub struct Schedule<'a> {
    first: &'a Network,
    /// `None` for a routing table, which cannot change.
    circuits: Option<Circuits<'a>>,
    /// Each state that was met, with the number of its routing. The first is the topology's.
    states: Vec<(NetworkState, usize)>,
    /// The routings after the first.
    others: Vec<Network>,
    /// For each routing its [`probe`], once there is more than one state.
    probes: Vec<Vec<f64>>,
    /// For each interval the number of its state.
    by_interval: Vec<usize>,
}

impl<'a> Schedule<'a> {
    /// `network`, which is `topology` routed, under `changes` for so many `intervals`.
    ///
    /// # Errors
    /// Changes without a topology or to another one, or a weight that no link can have.
    pub fn new(
        network: &'a Network,
        topology: Option<&'a Topology>,
        changes: &Changes,
        intervals: usize,
    ) -> Result<Self, Error> {
        if topology.is_some_and(|topology| topology.nodes() != network.nodes()) {
            return Err(Error::Mismatch("the network is not that of the topology".into()));
        }
        let mut schedule = Self {
            first: network,
            circuits: topology.map(Circuits::new),
            states: vec![(NetworkState::default(), 0)],
            others: Vec::new(),
            probes: Vec::new(),
            by_interval: Vec::with_capacity(intervals),
        };
        changes.iter().try_for_each(|(_, change)| schedule.require_circuits()?.check(change))?;
        let mut state = 0;
        for interval in 0..intervals {
            state = schedule.state_after(state, changes.at(interval))?;
            schedule.by_interval.push(state);
        }
        Ok(schedule)
    }

    /// The number of intervals.
    pub fn intervals(&self) -> usize {
        self.by_interval.len()
    }

    /// The network as its topology has it.
    pub fn first(&self) -> &'a Network {
        self.first
    }

    /// The network in an interval. After the last it stays as it was.
    pub fn network(&self, interval: usize) -> &Network {
        self.network_of(self.state_at(interval))
    }

    /// The nodes that are down in an interval.
    pub fn down_nodes(&self, interval: usize) -> impl Iterator<Item = usize> {
        self.state(self.state_at(interval)).down_nodes.iter().copied()
    }

    /// The fewest changes that give this schedule.
    pub(crate) fn changes(&self) -> Changes {
        self.changes_through(&self.by_interval)
    }

    /// The fewest changes that lead through `states`, one for each interval.
    pub(crate) fn changes_through(&self, states: &[usize]) -> Changes {
        let (mut changes, mut before) = (Changes::new(), 0);
        for (interval, &state) in states.iter().enumerate() {
            if let Some(circuits) = self.circuits.as_ref().filter(|_| state != before) {
                let made = self.state(before).changes_to(self.state(state), circuits);
                made.into_iter().for_each(|change| changes.add(interval, change));
            }
            before = state;
        }
        changes
    }

    pub(crate) fn circuits(&self) -> Option<&Circuits<'a>> {
        self.circuits.as_ref()
    }

    pub(crate) fn require_circuits(&self) -> Result<&Circuits<'a>, Error> {
        let cause = "a routing table cannot be rerouted; changes need a topology";
        self.circuits().ok_or_else(|| Error::Mismatch(cause.into()))
    }

    /// The number of an interval's state.
    pub(crate) fn state_at(&self, interval: usize) -> usize {
        self.by_interval.get(interval).or(self.by_interval.last()).copied().unwrap_or(0)
    }

    pub(crate) fn state(&self, state: usize) -> &NetworkState {
        &self.states[state].0
    }

    /// States have the same number here if they have the same routes and the same nodes.
    pub(crate) fn routing_of(&self, state: usize) -> usize {
        self.states[state].1
    }

    pub(crate) fn network_of(&self, state: usize) -> &Network {
        self.routing_of(state).checked_sub(1).map_or(self.first, |other| &self.others[other])
    }

    /// Routes a state without keeping it.
    pub(crate) fn route(&self, state: &NetworkState) -> Result<Network, Error> {
        let circuits = self.require_circuits()?;
        self.first.rerouted(circuits.topology, &state.topology(circuits)?)
    }

    /// The number of the state that `changes` make of `state`, which is routed if it is new.
    pub(crate) fn state_after(&mut self, state: usize, changes: &[Change]) -> Result<usize, Error> {
        if changes.is_empty() {
            return Ok(state);
        }
        let next = self.state(state).with(self.require_circuits()?, changes);
        if let Some(known) = self.states.iter().position(|(known, _)| *known == next) {
            return Ok(known);
        }
        if self.probes.is_empty() {
            self.probes.push(probe(self.first, self.first));
        }
        let network = self.route(&next)?;
        let loads = probe(&network, &network);
        let is_alike = |(known, routing): &&(NetworkState, usize)| {
            known.down_nodes == next.down_nodes
                && differing(&self.probes[*routing], &loads).next().is_none()
        };
        let routing = self.states.iter().find(is_alike).map(|&(_, routing)| routing);
        self.states.push((next, routing.unwrap_or(self.probes.len())));
        if routing.is_none() {
            self.others.push(network);
            self.probes.push(loads);
        }
        Ok(self.states.len() - 1)
    }

    /// Makes `changes` in each of `intervals`, and in no other.
    pub(crate) fn edit(
        &mut self,
        intervals: Range<usize>,
        changes: &[Change],
    ) -> Result<(), Error> {
        let mut last = None;
        for interval in intervals {
            let before = self.by_interval[interval];
            let after = match last {
                Some((known, after)) if known == before => after,
                _ => self.state_after(before, changes)?,
            };
            (self.by_interval[interval], last) = (after, Some((before, after)));
        }
        Ok(())
    }

    /// Keeps `intervals`, and numbers them from 0.
    pub(crate) fn select(&mut self, intervals: &[usize]) {
        self.by_interval = intervals.iter().map(|&interval| self.by_interval[interval]).collect();
    }

    /// The links whose loads differ between two states, for demands that have a route in both.
    pub(crate) fn rerouted_rows(&self, states: [usize; 2]) -> Vec<usize> {
        let [a, b] = states.map(|state| self.network_of(state));
        differing(&probe(a, b), &probe(b, a)).collect()
    }
}

/// The loads on `network` of demands that are all unlike, between the pairs that `other` routes too.
/// Other routes give other loads.
fn probe(network: &Network, other: &Network) -> Vec<f64> {
    let (n, own) = (network.nodes().len(), network.pairs().start);
    let mut loads = vec![0.0; network.layout().rows()];
    Sweeper::new(network.operator()).sweep(Some(&mut loads), |block| {
        by_target(n, own + block.start(), block.values, |target, first, demands| {
            let pairs = target * n + first..;
            demands.iter_mut().zip(pairs).for_each(|(x, pair)| *x = 1.0 + scrambled(pair as u64));
            for place in other.cut_off_from(target).filter_map(|source| source.checked_sub(first)) {
                demands.get_mut(place).into_iter().for_each(|x| *x = 0.0);
            }
        });
        []
    });
    loads
}
