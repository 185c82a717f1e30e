//! The routing of each interval of a series: as it is given, and as the loads show it.

mod candidate;
mod conservation;
mod event;
mod find;
mod hashing;
mod misfit;
mod mixing;
mod onset;
mod options;
mod outages;
mod profile;
mod search;
mod selection;
mod shift_trial;
mod shifts;
mod step_model;
mod steps;
mod transit;
mod weight_search;
mod weight_trial;
mod weights;

use std::collections::BTreeMap;

pub use event::{Event, EventKind};
pub use options::{Scrutiny, TimelineOptions};

use super::load_fit::Misfit;
use super::prior::{RoutingSeries, Support};
use super::routing_check::RoutingCheck;
use crate::Error;
use crate::measure::{Audit, Loads, Noise, Readings, Suspect};
use crate::network::{Changes, Network, Role, Row, Schedule, Topology};
use event::Record;
use find::{Findings, infer_roles, search};
use misfit::Misfits;
use mixing::MixedInterval;
use outages::runs;

/// What happened to a network during a series of loads, and the routing that each interval has.
///
/// On a cluster, making one is collective.
pub struct Timeline<'a> {
    schedule: Schedule<'a>,
    audit: Audit,
    transit: Vec<usize>,
    /// By routing; those of the first are the network's own.
    roles: BTreeMap<usize, Vec<Role>>,
    /// By interval that mixes routings.
    mixed: BTreeMap<usize, MixedInterval>,
    misfits: Misfits,
    changes: Changes,
    /// All but the unexplained ones.
    events: Vec<Event>,
    /// A router that carries nothing at any time, though routes cross it.
    bypassed: Option<usize>,
    passes: u64,
}

impl<'a> Timeline<'a> {
    /// Beyond so many nodes no weight is looked for, nor an outage in a lone interval, since that
    /// keeps whole matrices and routes many times.
    pub const MOST_REROUTED_NODES: usize = 4096;

    /// Follows `network`, which is `topology` routed, through `loads`. Without a topology nothing
    /// can be rerouted, and only the fit is tried.
    ///
    /// # Errors
    /// Those of [`Audit::new`] and [`Schedule::new`].
    pub fn new(
        network: &'a Network,
        topology: Option<&'a Topology>,
        loads: &Loads,
        options: &TimelineOptions,
    ) -> Result<Self, Error> {
        Audit::check_inputs(network, loads, options.noise, &options.roles)?;
        // One interval shows no change but by a link at zero, and listing the circuits takes time.
        let has_zero =
            || loads.interval(0).take(network.layout().links()).any(|load| load == Some(0.0));
        let topology =
            topology.filter(|_| loads.intervals() > 1 || !options.changes.is_empty() || has_zero());
        let mut schedule = Schedule::new(network, topology, &options.changes, loads.intervals())?;
        let stated: Vec<_> = (0..loads.intervals()).map(|k| schedule.state_at(k)).collect();
        let (roles, transit) = infer_roles(network, loads, options);
        let audit = Audit::new(network, loads, options.noise, &roles)?;
        let found = search(&mut schedule, loads, &audit, &roles, options)?;

        let Findings { outages, weights, mixes, .. } = &found;
        let record =
            Record { schedule: &schedule, stated: &stated, mixes, outages, weights, roles: &roles };
        let mut events = record.events();
        let is_bypassed = |name: &String| {
            found.bypassed.iter().any(|&node| network.nodes().names()[node] == *name)
        };
        events.retain(|event| {
            event.kind != EventKind::Node || !event.name.as_ref().is_some_and(is_bypassed)
        });
        let mut timeline = Self {
            mixed: mixing::resolve(&schedule, mixes),
            changes: schedule.changes_through(&mixing::latest_states(&schedule, mixes)),
            schedule,
            audit,
            transit,
            roles: BTreeMap::from([(0, roles)]),
            misfits: found.misfits,
            events,
            bypassed: found.bypassed.first().copied(),
            passes: found.passes,
        };
        timeline.assign_roles();
        timeline.audit_again(loads, options.noise)?;
        Ok(timeline)
    }

    /// The routing of each interval, with what was found.
    pub fn schedule(&self) -> &Schedule<'a> {
        &self.schedule
    }

    /// The changes that were given and found, each from the first interval that it affects.
    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    /// The noise and the suspect counters, once the events are allowed for.
    pub fn audit(&self) -> &Audit {
        &self.audit
    }

    /// The nodes that send and receive nothing: by their role, or because the loads show that.
    pub fn transit(&self) -> impl Iterator<Item = usize> {
        self.roles[&0]
            .iter()
            .enumerate()
            .filter(|(_, role)| **role == Role::Transit)
            .map(|(node, _)| node)
    }

    /// Those of them that have no stated role.
    pub fn inferred_transit(&self) -> &[usize] {
        &self.transit
    }

    /// The events in order of time. `missed` adds intervals whose estimate turned out to miss a load.
    pub fn events(&self, missed: &[(usize, Misfit)]) -> Vec<Event> {
        let missed: BTreeMap<_, _> = missed.iter().copied().collect();
        let mut events = self.events.clone();
        for run in runs(0..self.schedule.intervals(), |k| {
            self.is_unexplained(k) || missed.contains_key(&k)
        }) {
            let name =
                self.bypassed.map(|node| self.schedule.first().nodes().names()[node].clone());
            let mut event = Event::new(EventKind::Unexplained, run.clone(), name);
            let known =
                self.misfits.unexplained.range(run.clone()).map(|(_, misfits)| &misfits[..]);
            let later = missed.range(run).map(|(_, misfit)| std::slice::from_ref(misfit));
            for misfit in known.chain(later).flatten() {
                if event.misfits.iter().all(|listed| listed.row != misfit.row) {
                    event.misfits.push(*misfit);
                }
            }
            let size = |misfit: &Misfit| (misfit.load - misfit.modeled).abs();
            if let Some((_, rest)) = event.misfits.split_first_mut() {
                rest.sort_by(|a, b| size(b).total_cmp(&size(a)));
            }
            events.push(event);
        }
        events.sort_by_key(|event| (event.intervals.start, event.kind));
        events
    }

    /// Whether no routing that was tried explains an interval. It teaches a prior nothing, and its
    /// link loads enter no bound.
    pub fn is_unexplained(&self, interval: usize) -> bool {
        self.misfits.unexplained.contains_key(&interval)
    }

    /// The links that an interval does without, in rising order, since their routes changed within it.
    pub fn rerouted_within(&self, interval: usize) -> &[usize] {
        self.mixed.get(&interval).map_or(&[], |mixed| &mixed.rows)
    }

    /// The least share of an interval that has the routing on which it is solved.
    pub(crate) fn least_share(&self, interval: usize) -> f64 {
        self.mixed.get(&interval).map_or(1.0, |mixed| mixed.least_share)
    }

    /// Where hashing is uneven, each load over what it would be with even splits.
    pub fn gains(&self, interval: usize) -> Option<&[f64]> {
        self.misfits.gains.get(&interval).map(|gains| &gains[..])
    }

    /// The sweeps over a routing that the search took.
    pub fn passes(&self) -> u64 {
        self.passes
    }

    /// Whether hashing is uneven in some interval.
    pub fn has_gains(&self) -> bool {
        !self.misfits.gains.is_empty()
    }

    /// Refuses loads that it was not made of, as far as their size shows that.
    pub(crate) fn check(&self, loads: &Loads) -> Result<(), Error> {
        loads.check(self.schedule.first().layout())?;
        let is_own = loads.intervals() == self.schedule.intervals();
        is_own.then_some(()).ok_or_else(|| Error::Mismatch("the timeline is of other loads".into()))
    }

    /// The state in which an interval is solved.
    fn state_at(&self, interval: usize) -> usize {
        self.mixed.get(&interval).map_or(self.schedule.state_at(interval), |mixed| mixed.state)
    }

    /// The network on which an interval is solved.
    pub fn network(&self, interval: usize) -> &Network {
        self.schedule.network_of(self.state_at(interval))
    }

    /// The nodes that are down all through an interval.
    pub(crate) fn absent_nodes(&self, interval: usize) -> impl Iterator<Item = usize> {
        self.schedule.state(self.state_at(interval)).down_nodes.iter().copied()
    }

    /// The links that are down all through an interval.
    pub(crate) fn down_links(&self, interval: usize) -> impl Iterator<Item = usize> {
        let number = self.state_at(interval);
        let circuits = self.schedule.circuits().filter(|_| number != 0).into_iter();
        circuits.flat_map(move |circuits| {
            (0..circuits.of_link.len())
                .filter(move |&link| self.schedule.state(number).is_down(circuits, link))
        })
    }

    /// [`Audit::check_routing`] for the intervals that have the topology's routing, or for all if
    /// none has. The loads that unexplained intervals miss are among those unexplained.
    ///
    /// # Errors
    /// The same.
    pub fn check_routing(&self) -> Result<RoutingCheck, Error> {
        let (series, all) = (self.routing_series(true), 0..self.schedule.intervals());
        let is_plain = |&k: &usize| {
            series.is_instructive[k] && std::ptr::eq(self.network(k), self.schedule.first())
        };
        let mut intervals: Vec<_> = all.clone().filter(is_plain).collect();
        // Nothing is wrong with a routing that is known to differ from the topology's at all times.
        let (mut network, mut roles) = (self.schedule.first(), &self.roles[&0][..]);
        if let (true, Some(k)) =
            (intervals.is_empty(), all.clone().find(|&k| series.is_instructive[k]))
            && !self.events.iter().any(|event| !event.is_stated && event.intervals == all)
        {
            (network, roles) = (series.support(k).network, series.support(k).roles);
            intervals = series.instructive(series.routing[k], all.clone());
        }
        if intervals.is_empty() {
            intervals.extend(all);
        }
        let mut check = self.audit.check_routing_in(network, roles, &intervals, &series.routing)?;
        for misfit in self.events(&[]).iter().flat_map(|event| &event.misfits) {
            if check
                .unexplained
                .iter()
                .chain(&check.unrouted)
                .all(|listed| listed.row != misfit.row)
            {
                check.unexplained.push(*misfit);
            }
        }
        Ok(check)
    }

    /// The demands that the first network can have.
    pub(crate) fn support(&self, self_traffic: bool) -> Support<'_> {
        Support { network: self.schedule.first(), self_traffic, roles: &self.roles[&0] }
    }

    /// The routings that are solved on, and which each interval has.
    pub(crate) fn routing_series(&self, self_traffic: bool) -> RoutingSeries<'_> {
        let (mut series, mut known) = (RoutingSeries::default(), Vec::new());
        for k in 0..self.schedule.intervals() {
            let routing = self.schedule.routing_of(self.state_at(k));
            let place = known.iter().position(|&other| other == routing).unwrap_or(known.len());
            if place == known.len() {
                known.push(routing);
                series.supports.push(Support {
                    network: self.network(k),
                    self_traffic,
                    roles: &self.roles[&routing],
                });
            }
            series.routing.push(place);
            series.is_instructive.push(!self.is_unexplained(k) && !self.mixed.contains_key(&k));
        }
        series
    }

    /// A node that is down has no demands, as one that only forwards has none.
    fn assign_roles(&mut self) {
        for k in 0..self.schedule.intervals() {
            let routing = self.schedule.routing_of(self.state_at(k));
            if !self.roles.contains_key(&routing) {
                let mut roles = self.roles[&0].clone();
                for node in self.absent_nodes(k) {
                    roles.resize(self.schedule.first().nodes().len(), Role::Edge);
                    roles[node] = Role::Transit;
                }
                self.roles.insert(routing, roles);
            }
        }
    }

    /// Audits the loads without what the events account for, and evens out the splits.
    fn audit_again(&mut self, loads: &Loads, noise: Noise) -> Result<(), Error> {
        let (network, all) = (self.schedule.first(), 0..loads.intervals());
        // An exact fit is to every counter, as it was read.
        if noise == Noise::Relative(0.0) {
            self.misfits.gains.clear();
            self.misfits.suspects.clear();
        }
        if !self.mixed.is_empty()
            || !self.misfits.suspects.is_empty()
            || all.clone().any(|k| self.state_at(k) != 0)
        {
            let allow = |k, readings: &mut Readings| self.allow_for_events(k, readings);
            self.audit = Audit::edited(network, loads, noise, &self.roles[&0], allow)?;
        }
        self.audit.add_suspects(&self.misfits.suspects);
        if !self.misfits.gains.is_empty() {
            self.audit.divide(network, |k| self.misfits.gains.get(&k).map(|gains| &gains[..]));
        }
        Ok(())
    }

    /// What is down carries nothing, whether it was polled or not.
    fn allow_for_events(&self, interval: usize, readings: &mut Readings) {
        let (layout, least) = (self.schedule.first().layout(), 1e-3 * readings.unit());
        let totals =
            self.absent_nodes(interval).flat_map(|node| [Row::Ingress(node), Row::Egress(node)]);
        for row in self.down_links(interval).chain(totals.map(|row| layout.index(row))) {
            // A real load there is left in, to be missed.
            if readings.loads[row] <= least {
                (readings.loads[row], readings.present[row]) = (0.0, 1.0);
            }
        }
        let is_wrong = |suspect: &&Suspect| suspect.intervals.binary_search(&interval).is_ok();
        let wrong =
            self.misfits.suspects.iter().filter(is_wrong).map(|suspect| &suspect.candidates[0].row);
        for &row in self.rerouted_within(interval).iter().chain(wrong) {
            (readings.loads[row], readings.present[row]) = (0.0, 0.0);
        }
    }
}
