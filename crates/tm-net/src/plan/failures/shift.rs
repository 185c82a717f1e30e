//! How the loads of known demands shift under a failure.

use super::detour::Detour;
use super::{Failure, Rerouter};
use crate::Error;
use crate::error::check_amount;

/// One interval on the intact network.
pub(super) struct Intact<'a> {
    pub(super) interval: usize,
    demands: &'a [f64],
    /// For each target and node, the traffic that passes the node, its own included.
    passing: Vec<f64>,
    pub(super) loads: Vec<f64>,
    /// The sum of the demands.
    pub(super) total: f64,
}

impl<'a> Intact<'a> {
    pub(super) fn new(
        rerouter: &Rerouter,
        interval: usize,
        demands: &'a [f64],
    ) -> Result<Self, Error> {
        let (network, n) = (&rerouter.network, rerouter.graph.nodes());
        if demands.len() != n * n {
            let count = demands.len();
            return Err(Error::Mismatch(format!("{count} demands are not a matrix for {n} nodes")));
        }
        demands.iter().try_for_each(|&demand| check_amount("a demand", demand))?;
        let (mut passing, mut loads) = (demands.to_vec(), vec![0.0; network.layout().rows()]);
        for (target, flow) in passing.chunks_mut(n).enumerate() {
            match network.routes().get(target) {
                Some(routes) => routes.carry(flow, &mut loads),
                None => network.operator().scatter(target, flow, &mut loads),
            }
        }
        Ok(Self { interval, demands, passing, loads, total: demands.iter().sum() })
    }
}

/// What a failure changes in one interval.
#[derive(Clone)]
pub(super) struct Shift {
    /// What each link gains.
    pub(super) gains: Vec<f64>,
    pub(super) cut_off: f64,
    pub(super) stranded: f64,
}

/// Finds the shifts of some intervals, under one failure after another.
pub(super) struct Shifter<'a> {
    rerouter: &'a Rerouter<'a>,
    intact: &'a [Intact<'a>],
    shifts: Vec<Shift>,
    detour: Detour<'a>,
    extra: Vec<f64>,
}

impl<'a> Shifter<'a> {
    pub(super) fn new(rerouter: &'a Rerouter<'a>, intact: &'a [Intact<'a>]) -> Self {
        let gains = vec![0.0; rerouter.network.layout().rows()];
        Self {
            rerouter,
            intact,
            shifts: vec![Shift { gains, cut_off: 0.0, stranded: 0.0 }; intact.len()],
            detour: Detour::new(&rerouter.graph),
            extra: vec![0.0; rerouter.graph.nodes()],
        }
    }

    /// The shift of each interval.
    pub(super) fn under(&mut self, failure: &'a Failure) -> Result<&[Shift], Error> {
        for shift in &mut self.shifts {
            shift.gains.fill(0.0);
            (shift.cut_off, shift.stranded) = (0.0, 0.0);
        }
        self.detour.fail(failure);
        for (target, routes) in self.rerouter.next_hops.iter().enumerate() {
            if self.detour.find(routes) {
                for (shift, state) in self.shifts.iter_mut().zip(self.intact) {
                    shift.add(&self.detour, failure, target, state, &mut self.extra);
                }
            }
        }
        if let Some(comparison) = self.rerouter.afresh(failure)? {
            let (cut_off, nodes) = (comparison.cut_off(), self.rerouter.network.nodes());
            for (shift, state) in self.shifts.iter_mut().zip(self.intact) {
                comparison.add_gains(state.demands, &mut shift.gains);
                for &(source, target) in &cut_off {
                    shift.lose(
                        state.demands[nodes.pair(source, target)],
                        failure,
                        [source, target],
                    );
                }
            }
        }
        Ok(&self.shifts)
    }
}

impl Shift {
    /// Books a demand between `ends` that has lost its route.
    fn lose(&mut self, demand: f64, failure: &Failure, ends: [usize; 2]) {
        self.cut_off += demand;
        if !ends.iter().any(|&node| failure.has_node(node)) {
            self.stranded += demand;
        }
    }

    /// Moves the traffic toward `target` onto its detour. `extra` is zero before and after.
    fn add(
        &mut self,
        detour: &Detour,
        failure: &Failure,
        target: usize,
        state: &Intact,
        extra: &mut [f64],
    ) {
        let own = target * extra.len()..(target + 1) * extra.len();
        let passing = &state.passing[own.clone()];
        for &node in &detour.changed {
            extra[node] = passing[node];
        }
        for hop in &detour.dropped {
            let moved = hop.share * passing[hop.from];
            self.gains[hop.link] -= moved;
            extra[hop.to] -= moved;
        }
        for hop in &detour.taken {
            let moved = hop.share * extra[hop.from];
            self.gains[hop.link] += moved;
            extra[hop.to] += moved;
        }
        for &source in &detour.cut_off {
            self.lose(state.demands[own.start + source], failure, [source, target]);
            extra[source] = 0.0;
        }
        detour.taken.iter().for_each(|hop| extra[hop.from] = 0.0);
        extra[target] = 0.0;
    }
}
