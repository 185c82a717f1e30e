//! The things that happen to a network in a week, placed at random.

use std::ops::Range;

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_net::failures::Failure;
use tm_net::{Change, Changes, Network, Role, Row, Schedule};

use super::trial::{Subject, loads_of};

/// So many random choices are made before a network is taken to have no place for an event.
const MOST_TRIES: usize = 500;
/// A change must move this share of some link's load, and that of the mean load, to be placed.
const NOTICEABLE: [f64; 2] = [0.3, 0.1];

/// What is wrong with the counters.
#[derive(Clone, Default)]
pub(super) enum Fault {
    #[default]
    None,
    /// These rows read this many times their load in these intervals, or are missing.
    Reading(Vec<usize>, Range<usize>, Option<f64>),
    /// This share of all readings is missing.
    Gaps(f64),
}

/// One week.
#[derive(Clone, Default)]
pub(super) struct Scenario {
    pub(super) changes: Changes,
    /// The share of its first interval that a change leaves to the routing before it.
    pub(super) late: f64,
    /// Whether the changes are given to the estimator, and whether it lacks the roles.
    pub(super) is_stated: bool,
    pub(super) hides_roles: bool,
    /// Whether what is down is not polled, instead of reading zero.
    pub(super) is_unpolled: bool,
    /// Whether the changes take away demands and leave the routes alone.
    pub(super) keeps_routes: bool,
    /// The standard deviation of a next hop's share, relative to an even one.
    pub(super) skew: f64,
    pub(super) fault: Fault,
    /// The circuit or node and the intervals of each event that is to be found.
    pub(super) events: Vec<(String, Range<usize>)>,
}

type Placing = fn(&mut Placer, &mut Scenario);

/// The name of each kind of scenario, and how to place it.
pub(super) const KINDS: [(&str, Placing); 15] = [
    ("A circuit is down", |at, week| at.outage(week, 1..9, 24)),
    ("The same, from the middle of an interval", |at, week| {
        week.late = 0.4;
        at.outage(week, 1..9, 24);
    }),
    ("Two circuits are down at once", |at, week| (0..2).for_each(|_| at.outage(week, 5..5, 36))),
    ("A circuit flaps ten times", |at, week| at.flaps(week)),
    ("A node is down", |at, week| {
        let intervals = at.stretch(1..9, 24);
        at.node(week, intervals);
    }),
    ("A weight changes", |at, week| at.weight(week, 3..7)),
    ("The same, given", |at, week| {
        week.is_stated = true;
        at.weight(week, 3..7);
    }),
    ("Two outages and a weight in a week", |at, week| {
        at.outage(week, 1..2, 24);
        at.weight(week, 4..5);
        at.outage(week, 7..9, 12);
    }),
    ("A router joins half way", |at, week| {
        week.is_unpolled = true;
        at.node(week, 0..at.intervals() / 2);
    }),
    ("A router leaves half way", |at, week| at.node(week, at.intervals() / 2..at.intervals())),
    ("No roles are stated", |_, week| week.hides_roles = true),
    ("Splits are uneven by 5%", |_, week| week.skew = 0.05),
    ("A poller misses a router, or reads zeros", |at, week| at.dead_poller(week)),
    ("A counter reads three times too high", |at, week| {
        let link = at.circuit(week, 0).map_or(0, |circuit| circuit.links()[0]);
        week.fault = Fault::Reading(vec![link], at.stretch(1..5, 288), Some(3.0));
    }),
    ("A tenth of the readings are missing", |_, week| week.fault = Fault::Gaps(0.1)),
];

/// Chooses where and when things happen.
pub(super) struct Placer<'a> {
    pub(super) subject: &'a Subject,
    pub(super) network: &'a Network,
    pub(super) random: Xoshiro256PlusPlus,
}

impl Placer<'_> {
    fn intervals(&self) -> usize {
        self.subject.demands.len()
    }

    /// So many intervals, from somewhere within these `tenths` of the series.
    fn stretch(&mut self, tenths: Range<usize>, length: usize) -> Range<usize> {
        let [first, last] = [tenths.start, tenths.end].map(|tenth| tenth * self.intervals() / 10);
        let start = self.random.random_range(first..=last);
        start..self.intervals().min(start + length)
    }

    /// Whether `changes`, on top of those of `week`, move enough traffic and cut nothing off.
    fn matters(&self, week: &Scenario, changes: &[Change], interval: usize) -> bool {
        let mut more = week.changes.clone();
        changes.iter().for_each(|&change| more.add(interval, change));
        let loads = |changes: &Changes| {
            let schedule =
                Schedule::new(self.network, Some(&self.subject.topology), changes, interval + 1)
                    .ok()?;
            let network = schedule.network(interval);
            network
                .unrouted_pairs()
                .is_none()
                .then(|| loads_of(network, &self.subject.demands[interval], &[]))
        };
        loads(&week.changes).zip(loads(&more)).is_some_and(|(before, after)| {
            let least = NOTICEABLE[1] * before.iter().sum::<f64>() / before.len() as f64;
            before
                .iter()
                .zip(after)
                .any(|(before, after)| before - after > least.max(NOTICEABLE[0] * before))
        })
    }

    /// A circuit whose failure matters, and that has no event yet.
    fn circuit(&mut self, week: &Scenario, interval: usize) -> Option<Failure> {
        let circuits = Failure::circuits(&self.subject.topology);
        (0..MOST_TRIES).find_map(|_| {
            let circuit = &circuits[self.random.random_range(0..circuits.len())];
            let is_new = week.events.iter().all(|(name, _)| name != circuit.name());
            (is_new && self.matters(week, &[Change::CircuitDown(circuit.links()[0])], interval))
                .then(|| circuit.clone())
        })
    }

    fn take_down(week: &mut Scenario, circuit: &Failure, intervals: Range<usize>) {
        week.changes.add(intervals.start, Change::CircuitDown(circuit.links()[0]));
        week.changes.add(intervals.end, Change::CircuitUp(circuit.links()[0]));
        week.events.push((
            circuit.name().into(),
            intervals.start..intervals.end + usize::from(week.late > 0.0),
        ));
    }

    fn outage(&mut self, week: &mut Scenario, tenths: Range<usize>, length: usize) {
        let intervals = self.stretch(tenths, length);
        if let Some(circuit) = self.circuit(week, intervals.start) {
            Self::take_down(week, &circuit, intervals);
        }
    }

    fn flaps(&mut self, week: &mut Scenario) {
        let mut start = self.stretch(1..8, 1).start;
        let Some(circuit) = self.circuit(week, start) else { return };
        for _ in 0..10 {
            let end = start + self.random.random_range(1..4);
            Self::take_down(week, &circuit, start..end);
            start = end + self.random.random_range(1..5);
        }
    }

    fn weight(&mut self, week: &mut Scenario, tenths: Range<usize>) {
        let (start, links) = (self.stretch(tenths, 1).start, self.subject.topology.links());
        for _ in 0..MOST_TRIES {
            let Some(circuit) = self.circuit(week, start) else { return };
            let factor = [0.33, 0.5, 2.0, 3.0][self.random.random_range(0..4)];
            let change = |&link: &usize| {
                Change::Weight(link, (factor * links[link].weight).round().max(1.0))
            };
            let changes: Vec<_> = circuit.links().iter().map(change).collect();
            if self.matters(week, &changes, start) {
                changes.into_iter().for_each(|change| week.changes.add(start, change));
                return week.events.push((circuit.name().into(), start..self.intervals()));
            }
        }
    }

    /// An edge router with a fair share of the traffic, whose loss cuts no other off.
    fn edge(&mut self) -> Option<usize> {
        let (layout, topology) = (self.network.layout(), &self.subject.topology);
        let loads = loads_of(self.network, &self.subject.demands[0], &[]);
        let (failures, n) = (Failure::nodes(topology), topology.nodes().len());
        let sent = |node| loads[layout.index(Row::Ingress(node))];
        let is_fit = |&node: &usize| {
            let rest = Network::after_failure(topology, &failures[node]);
            self.subject.roles.get(node) != Some(&Role::Transit)
                && sent(node) > 0.1 * (0..n).map(sent).sum::<f64>() / n as f64
                && rest
                    .ok()
                    .and_then(|rest| rest.unrouted_pairs())
                    .is_some_and(|(pairs, _)| pairs == 2 * (n - 1))
        };
        (0..MOST_TRIES).map(|_| self.random.random_range(0..n)).find(is_fit)
    }

    fn node(&mut self, week: &mut Scenario, intervals: Range<usize>) {
        let Some(node) = self.edge() else { return };
        week.changes.add(intervals.start, Change::NodeDown(node));
        week.changes.add(intervals.end, Change::NodeUp(node));
        week.events.push((self.network.nodes().names()[node].clone(), intervals));
    }

    fn dead_poller(&mut self, week: &mut Scenario) {
        let (Some(node), layout) = (self.edge(), self.network.layout()) else { return };
        let is_its_own = |&row: &usize| match layout.row(row) {
            Row::Link(link) => {
                layout.ends(link).is_some_and(|(from, to)| from == node || to == node)
            }
            Row::Ingress(own) | Row::Egress(own) => own == node,
        };
        let reading = self.random.random_bool(0.5).then_some(0.0);
        week.fault = Fault::Reading(
            (0..layout.rows()).filter(is_its_own).collect(),
            self.stretch(1..9, 24),
            reading,
        );
    }
}
