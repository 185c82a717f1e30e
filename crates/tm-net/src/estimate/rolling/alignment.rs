//! A state carried over to today's network, by the names of nodes and rows.

use tm_core::Sweeper;

use super::state::{KeptChange, KeptRow, RollingState};
use crate::Error;
use crate::estimate::{DemandVariances, EventKind};
use crate::measure::Loads;
use crate::network::{Change, Network, Topology, by_target, differing, scrambled};

/// How a network differs from the one that a state was kept for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct TopologyChange {
    /// The nodes that both have.
    pub kept: usize,
    /// Those that are new.
    pub added: usize,
    /// Those that are gone.
    pub removed: usize,
}

impl RollingState {
    /// Numbers all as `network` does. If that has other routes, the loads are forgotten and what
    /// they taught is kept.
    pub(super) fn align(
        &mut self,
        network: &Network,
        topology: Option<&Topology>,
    ) -> Result<Option<TopologyChange>, Error> {
        let (layout, rows) = (network.layout(), rows_of(network, topology));
        let nodes: Vec<_> = self.nodes.iter().map(|name| network.nodes().find(name)).collect();
        let (n, kept) = (network.nodes().len(), nodes.iter().flatten().count());
        if kept == 0 && !nodes.is_empty() {
            return Err(Error::Mismatch(format!(
                "the state is of another network: none of its nodes, such as {}, is in this one",
                self.nodes[0]
            )));
        }
        let find = |row: &KeptRow| <[usize; 1]>::try_from(layout.find(&row.name)).ok();
        let places: Vec<_> = self.rows.iter().map(|row| find(row).map(|[place]| place)).collect();
        let shared =
            || self.rows.iter().zip(&places).filter_map(|(old, new)| Some((old, &rows[(*new)?])));
        let (before, now): (Vec<_>, Vec<_>) =
            shared().map(|(old, new)| (old.probe, new.probe)).unzip();
        let is_same = nodes.is_empty()
            || (kept == n && kept == nodes.len() && differing(&before, &now).next().is_none());
        let is_reweighted = shared().any(|(old, new)| old.weight != new.weight);

        // A metric that the topology now states itself ends what was assumed of it.
        let link = |row: usize| places[row].filter(|&new| rows[new].weight.is_some());
        let carried = |old: &KeptChange| {
            let change = match old.change {
                Change::Weight(_, _) if is_reweighted && !old.is_stated => return None,
                Change::Weight(row, weight) => Change::Weight(
                    link(row).filter(|&new| rows[new].weight == self.rows[row].weight)?,
                    weight,
                ),
                Change::CircuitDown(row) => Change::CircuitDown(link(row)?),
                Change::CircuitUp(row) => Change::CircuitUp(link(row)?),
                Change::NodeDown(node) => Change::NodeDown(nodes[node]?),
                Change::NodeUp(node) => Change::NodeUp(nodes[node]?),
            };
            topology.map(|_| KeptChange { change, ..*old })
        };
        self.changes = self.changes.iter().filter_map(carried).collect();
        self.events
            .retain(|event| !is_reweighted || event.kind != EventKind::Weight || event.is_stated);

        if !is_same {
            self.forget(self.loads.intervals());
            (self.unlearned, self.unsearched) = (0, 0);
            self.inherited = self.traffic.as_ref().map(|traffic| traffic.variances.clone());
        }
        if !places.iter().copied().eq((0..rows.len()).map(Some)) {
            self.loads = on_rows(&self.loads, &places, rows.len())?;
        }
        if !nodes.iter().copied().eq((0..n).map(Some)) {
            self.renumber_demands(&nodes, n);
        }
        (self.nodes, self.rows) = (network.nodes().names().to_vec(), rows);
        Ok((!is_same).then(|| TopologyChange {
            kept,
            added: n - kept,
            removed: nodes.len() - kept,
        }))
    }

    /// `nodes` has each old node's number among the `n` new ones.
    fn renumber_demands(&mut self, nodes: &[Option<usize>], n: usize) {
        let renumber = |by_demand: &mut Vec<f64>| {
            let old = std::mem::replace(by_demand, vec![0.0; n * n]);
            for (pair, value) in old.into_iter().enumerate() {
                if let [Some(source), Some(target)] =
                    [nodes[pair % nodes.len()], nodes[pair / nodes.len()]]
                {
                    by_demand[target * n + source] = value;
                }
            }
        };
        let both = |own: &mut DemandVariances| {
            renumber(&mut own.variances);
            renumber(&mut own.leverages);
        };
        self.inherited.iter_mut().for_each(both);
        if let Some(traffic) = &mut self.traffic {
            both(&mut traffic.variances);
            renumber(&mut traffic.deviations);
        }
    }
}

/// `loads` with each row at its place among so many `rows`.
fn on_rows(loads: &Loads, places: &[Option<usize>], rows: usize) -> Result<Loads, Error> {
    let mut moved = Loads::new(rows);
    for time in loads.times() {
        let interval = moved.add_interval(time.clone());
        for (load, place) in loads.interval(interval).zip(places) {
            place.map_or(Ok(()), |row| moved.set(interval, row, load))?;
        }
    }
    Ok(moved)
}

/// The probes are stored, so the demands behind them may never change.
fn rows_of(network: &Network, topology: Option<&Topology>) -> Vec<KeptRow> {
    let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let key = |name: &String| name.bytes().fold(0xcbf2_9ce4_8422_2325, fnv);
    let keys: Vec<_> = network.nodes().names().iter().map(key).collect();
    let mut probes = vec![0.0; network.layout().rows()];
    Sweeper::new(network.operator()).sweep(Some(&mut probes), |block| {
        by_target(keys.len(), block.start(), block.values, |target, first, demands| {
            for (demand, source) in demands.iter_mut().zip(&keys[first..]) {
                *demand = 1.0 + scrambled(source ^ keys[target].rotate_left(21));
            }
        });
        []
    });
    let links = topology.map_or(&[][..], Topology::links);
    let row = |(row, (name, probe)): (usize, (&String, f64))| KeptRow {
        name: name.clone(),
        probe,
        weight: links.get(row).map(|link| link.weight),
    };
    network.layout().names().iter().zip(probes).enumerate().map(row).collect()
}
