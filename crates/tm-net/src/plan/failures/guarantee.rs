//! The most that a link can carry after a failure, over every matrix that fits the loads.
//!
//! Only traffic that crossed a failed link moves. So a link gains at most the load of the failed
//! links whose traffic can reach it, which is the quick bound. The exact one is a linear program
//! for each failure and interval, of which only those run whose quick bound could set the peak.

use std::sync::OnceLock;

use rayon::prelude::*;
use tm_core::vector::largest;
use tm_core::{Operator, Sweeper};
use tm_dual::Status;

use super::detour::Detour;
use super::{Failure, Peak, Rerouter};
use crate::Error;
use crate::measure::Loads;
use crate::network::Network;
use crate::plan::bounds::{BoundOptions, Bounder, Region, first_fault};

/// The routings of failures are kept while they hold no more than this many demands together.
const KEPT_DEMANDS: usize = 1 << 24;
/// At most this many intervals are solved side by side.
const BATCH: usize = 32;
/// One run of a solver takes this many links, however many threads there are.
const LINKS_PER_RUN: usize = 32;

/// Bounds on the links' peaks that hold for every matrix which fits the loads.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Guarantee {
    /// For each link. A bound is infinite if traffic that no load counts can reach the link.
    pub links: Vec<Peak>,
    /// For each link, whether a matrix that fits reaches its bound.
    pub exact: Vec<bool>,
    /// Optimal if every bound that was to be exact is.
    pub status: Status,
    /// The intervals that no matrix fits. They count with their quick bounds.
    pub contradictory: Vec<usize>,
}

/// A way for a link to gain traffic.
#[derive(Clone)]
struct LoadIncrease {
    /// `None` stands for the intact network.
    failure: Option<usize>,
    /// Bit k stands for the failure's links k, k + 64, …: those whose traffic can come.
    senders: u64,
    /// Where routes are found afresh instead: rows, each with the most of its load that can come.
    factors: Vec<(usize, f64)>,
}

impl LoadIncrease {
    fn quick_bound(&self, link: usize, failures: &[Failure], ceilings: &[f64]) -> f64 {
        let failed = self.failure.map_or(&[][..], |failure| failures[failure].links());
        let senders = failed.iter().enumerate().filter(|(k, _)| self.senders >> (k % 64) & 1 == 1);
        let bound = senders.fold(ceilings[link], |sum, (_, &sender)| sum + ceilings[sender]);
        self.factors.iter().fold(bound, |sum, &(row, factor)| sum + factor * ceilings[row])
    }
}

/// What the exact bounds of all intervals share.
struct Search<'a> {
    rerouter: &'a Rerouter<'a>,
    failures: &'a [Failure],
    /// For each link.
    increases: Vec<Vec<LoadIncrease>>,
    /// For each failure, if there is room.
    routings: Vec<OnceLock<Result<Network, Error>>>,
}

impl Rerouter<'_> {
    /// Bounds each link's peak under `failures`, over all matrices that fit some interval of `loads`.
    ///
    /// # Errors
    /// As for [`Bounder::new`], or a failure of another topology.
    pub fn guarantee(
        &self,
        failures: &[Failure],
        loads: &Loads,
        options: &BoundOptions,
    ) -> Result<Guarantee, Error> {
        self.guarantee_with(failures, &Bounder::new(&self.network, loads, options)?)
    }

    /// [`guarantee`](Self::guarantee) for the loads of `bounder`, which may be on a timeline. The
    /// matrices then fit each interval's own routing, and fail on the topology's. Unexplained
    /// intervals are left out unless there are no others, and make the status infeasible.
    ///
    /// # Errors
    /// A bounder of another network than [`network`](Self::network), or a failure of another topology.
    pub fn guarantee_with(
        &self,
        failures: &[Failure],
        bounder: &Bounder,
    ) -> Result<Guarantee, Error> {
        if bounder.first_network().layout() != self.network.layout() {
            return Err(Error::Mismatch("the bounds are of another network".into()));
        }
        let (mut all, order) = self.quick_guarantee(failures, bounder)?;
        let fullness = |(link, peak): (&crate::network::Link, &Peak)| link.fullness(peak.worst);
        let fullness: Vec<_> = self.topology.links().iter().zip(&all.links).map(fullness).collect();
        let chosen = largest(&fullness, bounder.top());
        if chosen.is_empty() {
            return Ok(all);
        }
        let search = Search::new(self, failures, &chosen)?;
        for &link in &chosen {
            (all.links[link], all.exact[link]) = (Peak::default(), true);
        }
        // Busy intervals go first and in small batches, since their peaks spare the others.
        let (mut rest, mut batch) = (&order[..], 1);
        while !rest.is_empty() {
            let intervals;
            (intervals, rest) = rest.split_at(batch.min(rest.len()));
            batch = (2 * batch)
                .min(BATCH)
                .min((KEPT_DEMANDS / 16 / self.network.operator().cols()).max(1));
            let solve = |&interval: &usize| {
                let region = bounder.region(interval, true)?;
                let runs = chosen.par_chunks(LINKS_PER_RUN);
                let runs = runs.map(|links| {
                    search.run(&region, bounder.first_network(), interval, links, &all.links)
                });
                Ok(runs.collect::<Result<Vec<_>, Error>>()?.concat())
            };
            let results = intervals.par_iter().map(solve).collect::<Result<Vec<_>, Error>>()?;
            for (&interval, results) in intervals.iter().zip(results) {
                for (&link, (found, status)) in chosen.iter().zip(results) {
                    let peak = &mut all.links[link];
                    peak.normal = peak.normal.max(found.normal);
                    peak.raise(found.worst, found.failure, found.interval, 0.0);
                    all.exact[link] &= status == Status::Optimal;
                    all.status = first_fault(all.status, status);
                    all.contradictory.extend((status == Status::Infeasible).then_some(interval));
                }
            }
        }
        all.contradictory.sort_unstable();
        all.contradictory.dedup();
        Ok(all)
    }

    /// The quick bounds, and the intervals from the busiest down.
    fn quick_guarantee(
        &self,
        failures: &[Failure],
        bounder: &Bounder,
    ) -> Result<(Guarantee, Vec<usize>), Error> {
        let mut kept: Vec<_> =
            (0..bounder.intervals()).filter(|&k| !bounder.is_unexplained(k)).collect();
        let is_complete = kept.len() == bounder.intervals();
        if kept.is_empty() {
            kept.extend(0..bounder.intervals());
        }
        let of_interval = |&interval: &usize| {
            let region = bounder.region(interval, false)?;
            Ok((region.polytope.ceilings_on(bounder.first_network()), region.status))
        };
        let intervals = kept.par_iter().map(of_interval);
        let (ceilings, statuses): (Vec<_>, Vec<_>) = intervals.collect::<Result<_, Error>>()?;
        let mut links = vec![Peak::default(); self.topology.links().len()];
        for (&interval, ceilings) in kept.iter().zip(&ceilings) {
            links
                .iter_mut()
                .zip(ceilings)
                .for_each(|(peak, &most)| peak.raise(most, None, interval, 0.0));
        }
        let runs = self.in_runs(failures, |first, run| {
            let mut peaks = links.clone();
            self.find_increases(first, run, |link, increase| {
                for (&interval, ceilings) in kept.iter().zip(&ceilings) {
                    peaks[link].raise(
                        increase.quick_bound(link, failures, ceilings),
                        increase.failure,
                        interval,
                        0.0,
                    );
                }
            })?;
            Ok(peaks)
        })?;
        for run in runs {
            links
                .iter_mut()
                .zip(run)
                .for_each(|(peak, p)| peak.raise(p.worst, p.failure, p.interval, 0.0));
        }
        let contradictory: Vec<_> = (0..statuses.len())
            .filter(|&k| statuses[k] == Status::Infeasible)
            .map(|k| kept[k])
            .collect();
        let status = if is_complete && contradictory.is_empty() {
            Status::Optimal
        } else {
            Status::Infeasible
        };
        let totals: Vec<f64> =
            ceilings.iter().map(|most| most[..links.len()].iter().sum()).collect();
        let guarantee = Guarantee { exact: vec![false; links.len()], links, status, contradictory };
        Ok((guarantee, largest(&totals, usize::MAX).into_iter().map(|k| kept[k]).collect()))
    }

    /// For each of `failures`, the links whose load it can raise.
    pub(super) fn raised_links(&self, failures: &[Failure]) -> Result<Vec<Vec<usize>>, Error> {
        let runs = self.in_runs(failures, |_, run| {
            let mut raised = vec![Vec::new(); run.len()];
            self.find_increases(0, run, |link, increase| {
                increase.failure.into_iter().for_each(|failure| raised[failure].push(link));
            })?;
            Ok(raised)
        })?;
        Ok(runs.concat())
    }

    /// Tells `found` of each link that some demand uses more under one of `failures` than before.
    fn find_increases(
        &self,
        first: usize,
        failures: &[Failure],
        mut found: impl FnMut(usize, LoadIncrease),
    ) -> Result<(), Error> {
        let graph = &self.graph;
        let mut detour = Detour::new(graph);
        let mut senders = vec![0_u64; self.topology.links().len()];
        // The number of the last detour that fed a node, and that could not raise a link.
        let (mut fed, mut kept, mut count) =
            (vec![0; graph.nodes()], vec![0; senders.len()], 0_u64);
        for (number, failure) in (first..).zip(failures) {
            if let Some(comparison) = self.afresh(failure)? {
                for (link, factors) in comparison.gain_bounds(failure.links()) {
                    let factors = factors.into_iter().collect();
                    found(link, LoadIncrease { failure: Some(number), senders: 0, factors });
                }
            }
            detour.fail(failure);
            for routes in &self.next_hops {
                if !detour.find(routes) {
                    continue;
                }
                count += 1;
                let is_used = |link: usize| routes.of(graph.source(link)).contains(&(link as u32));
                let used =
                    || failure.links().iter().enumerate().filter(|(_, link)| is_used(**link));
                let bits = used().fold(0, |bits, (k, _)| bits | 1 << (k % 64));
                // All that crossed a single failed link went on as far as the next fork.
                if let (Some((_, &only)), 1) = (used().next(), used().count()) {
                    let mut node = graph.target(only);
                    while let &[link] = routes.of(node) {
                        kept[link as usize] = count;
                        node = graph.target(link as usize);
                    }
                }
                for hop in &detour.taken {
                    let before = 1.0 / routes.of(hop.from).len() as f64;
                    if fed[hop.from] == count || !is_used(hop.link) || hop.share > before {
                        fed[hop.to] = count;
                        senders[hop.link] |= if kept[hop.link] == count { 0 } else { bits };
                    }
                }
            }
            for (link, senders) in senders.iter_mut().enumerate().filter(|(_, bits)| **bits != 0) {
                found(
                    link,
                    LoadIncrease {
                        failure: Some(number),
                        senders: std::mem::take(senders),
                        factors: Vec::new(),
                    },
                );
            }
        }
        Ok(())
    }
}

impl<'a> Search<'a> {
    fn new(
        rerouter: &'a Rerouter,
        failures: &'a [Failure],
        chosen: &[usize],
    ) -> Result<Self, Error> {
        let mut increases = vec![Vec::new(); rerouter.topology.links().len()];
        for &link in chosen {
            increases[link].push(LoadIncrease { failure: None, senders: 0, factors: Vec::new() });
        }
        let runs = rerouter.in_runs(failures, |first, run| {
            let mut found = Vec::new();
            rerouter.find_increases(first, run, |link, increase| {
                found.extend((!increases[link].is_empty()).then_some((link, increase)));
            })?;
            Ok(found)
        })?;
        runs.into_iter().flatten().for_each(|(link, increase)| increases[link].push(increase));
        let kept = failures.len().min(KEPT_DEMANDS / rerouter.network.operator().cols());
        Ok(Self {
            rerouter,
            failures,
            increases,
            routings: (0..kept).map(|_| OnceLock::new()).collect(),
        })
    }

    /// Raises the `peaks` of `links` by what one interval allows.
    fn run(
        &self,
        region: &Region,
        intact: &Network,
        interval: usize,
        links: &[usize],
        peaks: &[Peak],
    ) -> Result<Vec<(Peak, Status)>, Error> {
        let (ceilings, mut program) = (region.polytope.ceilings_on(intact), region.program());
        let mut c = vec![0.0; self.rerouter.network.operator().cols()];
        let raise = |&link: &usize| {
            let (mut peak, mut status, increases) =
                (peaks[link], region.status, &self.increases[link]);
            let quick =
                |increase: &LoadIncrease| increase.quick_bound(link, self.failures, &ceilings);
            let quick: Vec<_> = increases.iter().map(quick).collect();
            // The intact network comes first, so that a failure is named only if it adds something.
            for place in
                [0].into_iter().chain(largest(&quick[1..], usize::MAX).iter().map(|k| k + 1))
            {
                let (failure, mut bound) = (increases[place].failure, quick[place]);
                let to_beat = if failure.is_some() { peak.worst } else { peak.normal };
                let is_read = failure.is_none() && region.polytope.is_pinned(link, intact);
                if let Some(program) = program.as_mut().filter(|_| bound > to_beat && !is_read) {
                    self.shares_on(link, failure, &mut c)?;
                    let (exact, ending) = program.maximize(&c, bound, to_beat);
                    (bound, status) = (exact, first_fault(status, ending));
                }
                peak.raise(bound, failure, interval, 0.0);
            }
            Ok((peak, status))
        };
        links.iter().map(raise).collect()
    }

    /// c ← the share of each demand that crosses `link` under `failure`.
    fn shares_on(&self, link: usize, failure: Option<usize>, c: &mut [f64]) -> Result<(), Error> {
        let mut read_row = |operator: &dyn Operator| {
            let mut unit = vec![0.0; operator.rows()];
            unit[link] = 1.0;
            Sweeper::new(operator).apply_transpose(&unit, c);
        };
        let route = |failure: usize| self.rerouter.after(&self.failures[failure]);
        match failure.map(|failure| (failure, self.routings.get(failure))) {
            None => read_row(self.rerouter.network.operator()),
            Some((failure, None)) => read_row(route(failure)?.operator()),
            Some((failure, Some(kept))) => {
                // Routing runs on all cores, so it must not hold the cell while it waits for them.
                if kept.get().is_none() {
                    let _ = kept.set(route(failure));
                }
                read_row(kept.wait().as_ref().map_err(Error::clone)?.operator());
            }
        }
        Ok(())
    }
}
