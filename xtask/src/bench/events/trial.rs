//! One scenario played out: its loads, the default estimate from them, and how that did.

use std::time::Instant;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{ColumnValues, Sweeper, vector};
use tm_net::{
    EstimateOptions, Estimator, Event, EventKind, Loads, Network, Role, Row, Schedule, Timeline,
    TimelineOptions, Topology,
};

use super::scenario::{Fault, Scenario};

/// The error of each counter.
const NOISE: f64 = 0.005;

/// A network with its true demands.
pub(super) struct Subject {
    pub(super) topology: Topology,
    /// Empty if all nodes are edges. Transit nodes have no totals.
    pub(super) roles: Vec<Role>,
    pub(super) demands: Vec<Vec<f64>>,
}

/// How the estimate of one scenario did.
pub(super) struct Outcome {
    pub(super) error: f64,
    pub(super) seconds: f64,
    pub(super) events: Vec<Event>,
}

impl Outcome {
    /// Whether the events are those of `scenario` with their exact intervals, and whether each
    /// also has the right name, alone or among its look-alikes.
    pub(super) fn judge(&self, scenario: &Scenario) -> [bool; 2] {
        let explained = self.events.iter().all(|event| event.kind != EventKind::Unexplained);
        let matches = |is_named: &dyn Fn(&Event, &String) -> bool| {
            let is_found = |(name, intervals): &(String, _)| {
                self.events
                    .iter()
                    .any(|event| event.intervals == *intervals && is_named(event, name))
            };
            explained
                && self.events.len() == scenario.events.len()
                && scenario.events.iter().all(is_found)
        };
        [
            matches(&|_, _| true),
            matches(&|event, name| {
                event.name.iter().chain(&event.alternatives).any(|own| own == name)
            }),
        ]
    }
}

pub(super) fn normal(random: &mut Xoshiro256PlusPlus) -> f64 {
    random.sample(rand_distr::StandardNormal)
}

/// The loads of `demands`. If there are `biases`, a node splits its traffic among its next hops in
/// proportion to theirs.
pub(super) fn loads_of(network: &Network, demands: &[f64], biases: &[f64]) -> Vec<f64> {
    let (layout, n) = (network.layout(), network.nodes().len());
    let mut loads = vec![0.0; layout.rows()];
    Sweeper::new(network.operator()).apply(demands, &mut loads);
    if !biases.is_empty() {
        loads[..layout.links()].fill(0.0);
        for (routes, sent) in network.routes().iter().zip(demands.chunks(n)) {
            let hops: Vec<_> =
                routes.links().filter_map(|link| Some((link, layout.ends(link)?))).collect();
            let (mut flows, mut sums) = (sent.to_vec(), vec![0.0; n]);
            hops.iter().for_each(|&(link, (from, _))| sums[from] += biases[link]);
            for &(link, (from, to)) in hops.iter().rev() {
                let flow = flows[from] * biases[link] / sums[from];
                loads[link] += flow;
                flows[to] += flow;
            }
        }
    }
    loads
}

impl Subject {
    /// The loads that `scenario` gives, and the demands that were really carried.
    pub(super) fn play(
        &self,
        network: &Network,
        scenario: &Scenario,
        seed: u64,
    ) -> Result<(Loads, Vec<Vec<f64>>)> {
        let (layout, n) = (network.layout(), network.nodes().len());
        let schedule =
            Schedule::new(network, Some(&self.topology), &scenario.changes, self.demands.len())?;
        let [mut noise, mut random] = [seed, !seed].map(Xoshiro256PlusPlus::seed_from_u64);
        let skewed = if scenario.skew > 0.0 { layout.links() } else { 0 };
        let biases: Vec<_> =
            (0..skewed).map(|_| 1.0 + scenario.skew * normal(&mut random)).collect();
        let (mut loads, mut truth) = (Loads::new(layout.rows()), self.demands.clone());
        for (k, demands) in truth.iter_mut().enumerate() {
            let down: Vec<_> = schedule.down_nodes(k).collect();
            let is_lost = |pair: usize| down.contains(&(pair % n)) || down.contains(&(pair / n));
            (0..n * n).filter(|&pair| is_lost(pair)).for_each(|pair| demands[pair] = 0.0);
            let [before, now] = [k.saturating_sub(1), k].map(|k| {
                loads_of(
                    if scenario.keeps_routes { network } else { schedule.network(k) },
                    demands,
                    &biases,
                )
            });
            loads.add_interval(None);
            for row in 0..layout.rows() {
                let load = (now[row] + scenario.late * (before[row] - now[row]))
                    * (1.0 + NOISE * normal(&mut noise));
                let (nodes, is_core) = match layout.row(row) {
                    Row::Link(link) => (layout.ends(link).unwrap_or_default(), false),
                    Row::Ingress(node) | Row::Egress(node) => {
                        ((node, node), self.roles.get(node) == Some(&Role::Transit))
                    }
                };
                let is_down = down.contains(&nodes.0) || down.contains(&nodes.1);
                let factor = match &scenario.fault {
                    _ if is_core || (is_down && scenario.is_unpolled) => None,
                    Fault::Reading(rows, intervals, factor)
                        if intervals.contains(&k) && rows.contains(&row) =>
                    {
                        *factor
                    }
                    Fault::Gaps(share) if random.random_bool(*share) => None,
                    _ => Some(1.0),
                };
                loads.set(k, row, factor.map(|factor| factor * load))?;
            }
        }
        Ok((loads, truth))
    }

    /// Estimates the demands of `scenario` from its loads alone, with the default options.
    pub(super) fn try_out(
        &self,
        network: &Network,
        scenario: &Scenario,
        seed: u64,
    ) -> Result<Outcome> {
        let (loads, truth) = self.play(network, scenario, seed)?;
        let (start, mut options) = (Instant::now(), EstimateOptions::default());
        if !scenario.hides_roles {
            options.roles.clone_from(&self.roles);
        }
        let mut search = TimelineOptions::for_estimate(&options);
        if scenario.is_stated {
            search.changes = scenario.changes.clone();
        }
        let timeline = Timeline::new(network, Some(&self.topology), &loads, &search)?;
        let (mut error, mut missed) = (0.0, Vec::new());
        Estimator::on_timeline(&timeline, &loads, &options)?.for_each(|k, estimate| {
            error +=
                estimate.to_dense().iter().zip(&truth[k]).map(|(a, b)| (a - b).abs()).sum::<f64>();
            missed.extend((!estimate.fit().is_good()).then_some((k, estimate.fit().worst)));
            anyhow::Ok(())
        })?;
        let traffic: f64 = truth.iter().map(|matrix| vector::sum(matrix)).sum();
        Ok(Outcome {
            error: error / traffic,
            seconds: start.elapsed().as_secs_f64(),
            events: timeline.events(&missed),
        })
    }
}
