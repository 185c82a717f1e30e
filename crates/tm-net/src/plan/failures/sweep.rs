//! The loads of known demands under each failure.

use rayon::prelude::*;

use super::detour::Detour;
use super::{Failure, Rerouter};
use crate::Error;
use crate::error::check_amount;

/// Intervals share the search for a detour until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 22;
/// Loads that differ by this share of the largest are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// The most that one link carries in any interval.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Peak {
    /// With nothing failed.
    pub normal: f64,
    /// Under any of the failures, or none.
    pub worst: f64,
    /// The first failure that causes `worst`; `None` if none raises the peak.
    pub failure: Option<usize>,
    /// The interval of `worst`.
    pub interval: usize,
}

/// The most harm that one failure does in any interval.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Impact {
    /// The traffic that loses its route.
    pub cut_off: f64,
    /// The traffic that loses its route though both its ends are up.
    pub stranded: f64,
    /// Of the links whose load it raises, the fullest, and that load. Where none of them has a
    /// capacity, the most loaded.
    pub busiest: Option<(usize, f64)>,
    /// How many links it raises to more than their capacity.
    pub overloaded: usize,
}

/// What a list of failures does.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FailureSweep {
    /// For each link.
    pub links: Vec<Peak>,
    /// For each failure.
    pub failures: Vec<Impact>,
}

/// One interval on the intact network.
struct Intact<'a> {
    interval: usize,
    demands: &'a [f64],
    /// For each target and node, the traffic that passes the node, its own included.
    passing: Vec<f64>,
    loads: Vec<f64>,
}

/// What a failure changes in one interval.
#[derive(Clone)]
struct Change {
    loads: Vec<f64>,
    cut_off: f64,
    stranded: f64,
}

/// The peaks under a run of failures, and each one's impact and overloaded links.
type RunResults = (Vec<Peak>, Vec<(Impact, Vec<usize>)>);

impl Rerouter<'_> {
    /// Reroutes a series of `demands`, laid out as [`Nodes::pair`](crate::Nodes::pair) says,
    /// around each of `failures` in turn, on all cores.
    ///
    /// # Errors
    /// A matrix of the wrong size, a demand that is negative or not finite, or a failure of
    /// another topology.
    pub fn sweep(
        &self,
        failures: &[Failure],
        demands: &[impl AsRef<[f64]> + Sync],
    ) -> Result<FailureSweep, Error> {
        let mut links = vec![Peak::default(); self.topology.links().len()];
        let mut impacts = vec![Impact::default(); failures.len()];
        let mut overloads = vec![Vec::new(); failures.len()];
        let batch = (BATCH_DEMANDS / self.graph.nodes().pow(2)).max(1);
        let mut largest = 0.0_f64;
        for (number, matrices) in demands.chunks(batch).enumerate() {
            let intact = matrices.par_iter().enumerate();
            let intact = intact.map(|(k, matrix)| self.intact(number * batch + k, matrix.as_ref()));
            let intact = intact.collect::<Result<Vec<_>, _>>()?;
            for state in &intact {
                for (peak, &load) in links.iter_mut().zip(&state.loads) {
                    largest = largest.max(load);
                    peak.raise(load, None, state.interval, 0.0);
                }
            }
            let rounding = ROUNDING * largest;
            let runs =
                self.in_runs(failures, |first, run| self.run(first, run, &intact, rounding))?;
            let mut totals = impacts.iter_mut().zip(&mut overloads);
            for (peaks, results) in runs {
                for (peak, found) in links.iter_mut().zip(peaks) {
                    peak.raise(found.worst, found.failure, found.interval, rounding);
                }
                for ((found, over), (impact, overloads)) in results.into_iter().zip(&mut totals) {
                    overloads.extend(over);
                    overloads.sort_unstable();
                    overloads.dedup();
                    *impact = Impact { overloaded: overloads.len(), ..self.worse(*impact, found) };
                }
            }
        }
        Ok(FailureSweep { links, failures: impacts })
    }

    fn intact<'m>(&self, interval: usize, demands: &'m [f64]) -> Result<Intact<'m>, Error> {
        let n = self.graph.nodes();
        if demands.len() != n * n {
            let count = demands.len();
            return Err(Error::Mismatch(format!("{count} demands are not a matrix for {n} nodes")));
        }
        demands.iter().try_for_each(|&demand| check_amount("a demand", demand))?;
        let (mut passing, mut loads) = (demands.to_vec(), vec![0.0; self.network.layout().rows()]);
        for (target, flow) in passing.chunks_mut(n).enumerate() {
            match self.network.routes().get(target) {
                Some(routes) => routes.carry(flow, &mut loads),
                None => self.network.operator().scatter(target, flow, &mut loads),
            }
        }
        Ok(Intact { interval, demands, passing, loads })
    }

    fn run(
        &self,
        first: usize,
        failures: &[Failure],
        intact: &[Intact],
        rounding: f64,
    ) -> Result<RunResults, Error> {
        let links = self.topology.links();
        let mut peaks = vec![Peak::default(); links.len()];
        let no_change =
            Change { loads: vec![0.0; self.network.layout().rows()], cut_off: 0.0, stranded: 0.0 };
        let mut changes = vec![no_change; intact.len()];
        let mut extra = vec![0.0; self.graph.nodes()];
        let mut detour = Detour::new(&self.graph);
        let mut results = Vec::with_capacity(failures.len());
        for (number, failure) in (first..).zip(failures) {
            detour.fail(failure);
            for (target, routes) in self.next_hops.iter().enumerate() {
                if detour.find(routes) {
                    for (change, state) in changes.iter_mut().zip(intact) {
                        change.add(&detour, failure, target, state, &mut extra);
                    }
                }
            }
            if let Some(comparison) = self.afresh(failure)? {
                let cut_off = comparison.cut_off();
                for (change, state) in changes.iter_mut().zip(intact) {
                    comparison.add_gains(state.demands, &mut change.loads);
                    for &(source, target) in &cut_off {
                        let demand = state.demands[self.network.nodes().pair(source, target)];
                        change.lose(demand, failure, [source, target]);
                    }
                }
            }
            let (mut impact, mut overloads) = (Impact::default(), Vec::new());
            for (change, state) in changes.iter_mut().zip(intact) {
                for link in (0..links.len()).filter(|&link| change.loads[link] > rounding) {
                    let load = state.loads[link] + change.loads[link];
                    peaks[link].raise(load, Some(number), state.interval, rounding);
                    impact = self.worse(impact, Impact { busiest: Some((link, load)), ..impact });
                    if links[link].utilisation(load - rounding) > Some(1.0) {
                        overloads.push(link);
                    }
                }
                impact.cut_off = impact.cut_off.max(std::mem::take(&mut change.cut_off));
                impact.stranded = impact.stranded.max(std::mem::take(&mut change.stranded));
                change.loads.fill(0.0);
            }
            results.push((impact, overloads));
        }
        Ok((peaks, results))
    }

    /// The larger harm of each kind; `overloaded` is that of `a`.
    fn worse(&self, a: Impact, b: Impact) -> Impact {
        let fullness = |busiest: Option<(usize, f64)>| {
            busiest.map(|(link, load)| self.topology.links()[link].fullness(load))
        };
        Impact {
            cut_off: a.cut_off.max(b.cut_off),
            stranded: a.stranded.max(b.stranded),
            busiest: if fullness(b.busiest) > fullness(a.busiest) { b.busiest } else { a.busiest },
            overloaded: a.overloaded,
        }
    }
}

impl Peak {
    /// Takes in a load. It becomes the worst only if it is that by more than `margin`.
    pub(super) fn raise(
        &mut self,
        load: f64,
        failure: Option<usize>,
        interval: usize,
        margin: f64,
    ) {
        if failure.is_none() {
            self.normal = self.normal.max(load);
        }
        if load > self.worst + margin {
            *self = Self { worst: load, failure, interval, normal: self.normal };
        }
    }
}

impl Change {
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
            self.loads[hop.link] -= moved;
            extra[hop.to] -= moved;
        }
        for hop in &detour.taken {
            let moved = hop.share * extra[hop.from];
            self.loads[hop.link] += moved;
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
