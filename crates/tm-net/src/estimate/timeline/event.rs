//! What happened to a network, as a planner would say it.

use std::collections::BTreeMap;
use std::ops::Range;

use super::mixing::{IN_EFFECT, Mixes};
use super::outages::{Outage, runs};
use super::weight_trial::WeightChange;
use crate::estimate::load_fit::Misfit;
use crate::network::{Change, Circuits, NetworkState, Role, Schedule};

/// The kinds of [`Event`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EventKind {
    /// A circuit carries nothing. Loads cannot tell whether it failed or was costed out.
    Down,
    /// A link has another weight.
    Weight,
    /// A node is down, or not in the network.
    Node,
    /// The loads do not fit any routing that was tried.
    Unexplained,
}

impl EventKind {
    /// One word for it: `down`, `weight`, `node` or `unexplained`.
    pub fn name(self) -> &'static str {
        ["down", "weight", "node", "unexplained"][self as usize]
    }
}

/// A stretch of intervals in which the network is not as its topology has it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    pub kind: EventKind,
    /// The intervals that are affected, in whole or in part.
    pub intervals: Range<usize>,
    /// In a rolling run, the label of its first interval if that came before the run's own.
    pub since: Option<String>,
    /// The circuit (`A<->B`), the link (`A->B`) or the node. An unexplained event has a node if
    /// that carries nothing though routes cross it.
    pub name: Option<String>,
    /// Whether it is among the changes that were given.
    pub is_stated: bool,
    /// The topology's weight, and the new one.
    pub weights: Option<[f64; 2]>,
    /// For a weight that was found, the least and the most that were seen to give the same routes.
    pub equivalent_weights: Option<[f64; 2]>,
    /// Other circuits, of which the same would explain the loads as well.
    pub alternatives: Vec<String>,
    /// How many demands have no route in it, beyond those of nodes that are down.
    pub cut_demands: usize,
    /// The loads that an unexplained event misses: the worst for its size, and then the others by amount.
    pub misfits: Vec<Misfit>,
}

impl Event {
    /// An event of which no more is known than this.
    pub fn new(kind: EventKind, intervals: Range<usize>, name: Option<String>) -> Self {
        Self {
            kind,
            intervals,
            since: None,
            name,
            is_stated: false,
            weights: None,
            equivalent_weights: None,
            alternatives: Vec::new(),
            cut_demands: 0,
            misfits: Vec::new(),
        }
    }
}

/// One way in which a state differs from the topology.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Difference {
    Circuit(usize),
    Node(usize),
    /// The links of one circuit with the bits of their weights.
    Weights(Vec<(usize, u64)>),
}

fn differences(state: &NetworkState, circuits: &Circuits) -> Vec<Difference> {
    let mut weights = BTreeMap::<usize, Vec<_>>::new();
    for (&link, weight) in &state.weights {
        weights.entry(circuits.of_link[link]).or_default().push((link, weight.to_bits()));
    }
    let down = state.down_circuits.iter().copied().map(Difference::Circuit);
    let nodes = state.down_nodes.iter().copied().map(Difference::Node);
    down.chain(nodes).chain(weights.into_values().map(Difference::Weights)).collect()
}

/// All that is known of the changes in a series.
pub(super) struct Record<'r> {
    pub(super) schedule: &'r Schedule<'r>,
    /// By interval, the state that the given changes make.
    pub(super) stated: &'r [usize],
    pub(super) mixes: &'r Mixes,
    pub(super) outages: &'r [Outage],
    pub(super) weights: &'r [WeightChange],
    pub(super) roles: &'r [Role],
}

impl Record<'_> {
    /// The events but the unexplained ones. Collective.
    pub(super) fn events(&self) -> Vec<Event> {
        let Some(circuits) = self.schedule.circuits() else { return Vec::new() };
        let mut affected = BTreeMap::<Difference, Vec<usize>>::new();
        for k in 0..self.schedule.intervals() {
            let others = self.mixes.get(&k).map_or(&[][..], Vec::as_slice);
            let own = (1.0 - others.iter().map(|mix| mix.share).sum::<f64>() >= IN_EFFECT)
                .then(|| self.schedule.state_at(k));
            let others = others.iter().filter(|mix| mix.share >= IN_EFFECT).map(|mix| mix.state);
            for state in own.into_iter().chain(others) {
                for difference in differences(self.schedule.state(state), circuits) {
                    affected.entry(difference).or_default().push(k);
                }
            }
        }
        let mut events = Vec::new();
        for (difference, intervals) in &affected {
            let all = intervals[0]..intervals[intervals.len() - 1] + 1;
            for run in runs(all, |k| intervals.binary_search(&k).is_ok()) {
                events.push(self.event(circuits, difference, run));
            }
        }
        events
    }

    fn event(&self, circuits: &Circuits, difference: &Difference, run: Range<usize>) -> Event {
        let (schedule, layout) = (self.schedule, self.schedule.first().layout());
        let circuit = |link: usize| circuits.all[circuits.of_link[link]].name().to_owned();
        let names = |links: &[usize]| links.iter().copied().map(circuit).collect();
        let mut event = match *difference {
            Difference::Node(node) => {
                Event::new(EventKind::Node, run.clone(), Some(layout.nodes().names()[node].clone()))
            }
            Difference::Circuit(number) => {
                let link = circuits.all[number].links()[0];
                let is_own = |outage: &&Outage| {
                    outage.change == Change::CircuitDown(link)
                        && outage.intervals.start < run.end
                        && run.start < outage.intervals.end
                };
                let alternatives = self
                    .outages
                    .iter()
                    .find(is_own)
                    .map_or(Vec::new(), |outage| names(&outage.alternatives));
                Event {
                    alternatives,
                    ..Event::new(EventKind::Down, run.clone(), Some(circuit(link)))
                }
            }
            Difference::Weights(ref weights) => {
                let (link, bits) = weights[0];
                let name =
                    if weights.len() > 1 { circuit(link) } else { layout.names()[link].clone() };
                let is_own = |found: &&WeightChange| {
                    circuits.of_link[found.link] == circuits.of_link[link]
                        && found.interval.abs_diff(run.start) <= 1
                };
                let found = self.weights.iter().find(is_own);
                Event {
                    weights: Some([circuits.topology.links()[link].weight, f64::from_bits(bits)]),
                    equivalent_weights: found
                        .map(|found| found.range)
                        .filter(|range| range[0] < range[1]),
                    alternatives: found.map_or(Vec::new(), |found| names(&found.alternatives)),
                    ..Event::new(EventKind::Weight, run.clone(), Some(name))
                }
            }
        };
        let holds =
            |state: usize| differences(schedule.state(state), circuits).contains(difference);
        event.is_stated = run.clone().any(|k| holds(self.stated[k]));
        if event.kind != EventKind::Weight {
            event.cut_demands = self.cut_demands(run.start + run.len() / 2);
        }
        event
    }

    /// How many demands between nodes that are up have lost their route in an interval. Collective.
    fn cut_demands(&self, interval: usize) -> usize {
        let (first, network) = (self.schedule.first(), self.schedule.network(interval));
        let down = &self.schedule.state(self.schedule.state_at(interval)).down_nodes;
        let sends =
            |node: &usize| !down.contains(node) && self.roles.get(*node) != Some(&Role::Transit);
        let lost = |target| {
            network.cut_off_from(target).filter(sends).count()
                - first.cut_off_from(target).filter(sends).count()
        };
        network.cluster().offset(network.targets().filter(sends).map(lost).sum()).1
    }
}
