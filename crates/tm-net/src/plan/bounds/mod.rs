//! The least and the most that each demand can be, given the loads and nothing else.
//!
//! Every bound comes from a dual point that is checked here, so it holds whatever a solver's
//! tolerances were and wherever it was stopped.
//!
//! ```
//! use tm_net::bounds::{BoundOptions, Bounder};
//! use tm_net::{Link, Loads, Network, Topology};
//!
//! // A → B → C, with 10 on the first link and 7 on the second.
//! let mut topology = Topology::new();
//! let [a, b, c] = [topology.add_node("A")?, topology.add_node("B")?, topology.add_node("C")?];
//! topology.add_link(Link::new(a, b))?;
//! topology.add_link(Link::new(b, c))?;
//! let network = Network::from_topology(&topology)?;
//! let mut loads = Loads::new(network.layout().rows());
//! let now = loads.add_interval(None);
//! loads.set(now, 0, Some(10.0))?;
//! loads.set(now, 1, Some(7.0))?;
//!
//! let bounds = Bounder::new(&network, &loads, &BoundOptions::default())?.interval(now)?;
//! let a_to_b = network.nodes().pair(a, b);
//! assert!((bounds.lower[a_to_b] - 3.0).abs() < 1e-6 && (bounds.upper[a_to_b] - 10.0).abs() < 1e-6);
//! # Ok::<(), tm_net::Error>(())
//! ```

mod polytope;
mod program;
mod saddle;
mod simplex;
mod translate;

use rayon::prelude::*;
use tm_core::ColumnValues;
use tm_core::vector::largest;
use tm_dual::{Limits, Status};

use crate::Error;
use crate::estimate::{EstimateOptions, Estimator, Prior, Timeline};
use crate::measure::{Loads, Noise};
use crate::network::{Network, Role, Row};
use polytope::MOST_SLACK;
pub(crate) use polytope::Polytope;
pub(crate) use program::Program;
use program::Start;
use simplex::Simplex;

/// Up to this many nodes every bound is exact by default.
const SMALL_NETWORK: usize = 50;
/// Up to this many rows the simplex method runs, and beyond them the first-order one.
const DENSE_ROWS: usize = 1000;
/// One run of the simplex method bounds this many demands, however many threads there are.
const DEMANDS_PER_RUN: usize = 1024;
/// Intervals are bounded side by side until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 15;

/// Uneven splits are only estimated, so a load may be off an even one by this many times the most
/// that any seems to be.
const HASHING_MARGIN: f64 = 1.5;

/// The options of a [`Bounder`]. Change the fields of the default.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BoundOptions {
    /// No true load differs from its reading by more than this share of the reading.
    pub noise: f64,
    /// As for an [estimate](EstimateOptions::self_traffic).
    pub self_traffic: Option<bool>,
    /// The role of each node; empty if all are [`Role::Edge`].
    pub roles: Vec<Role>,
    /// How many of the largest demands, or the fullest links, get exact bounds. By default all
    /// do on a network of up to 50 nodes, and none on a larger one.
    pub top: Option<usize>,
    /// When to settle for the bounds found so far. Iterations are the first-order method's.
    pub limits: Limits,
}

/// The bounds of one interval, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// No matrix that fits has less.
    pub lower: Vec<f64>,
    /// No matrix that fits has more; infinite for a demand that no measured load counts.
    pub upper: Vec<f64>,
    /// Whether matrices that fit were found at both bounds, so that they cannot be improved.
    pub exact: Vec<bool>,
    /// Optimal if every bound that was to be exact is. If infeasible, no matrix fits, and the
    /// bounds are those of each load alone.
    pub status: Status,
}

/// Bounds the demands of each interval.
pub struct Bounder<'a> {
    network: &'a Network,
    timeline: Option<&'a Timeline<'a>>,
    loads: &'a Loads,
    options: &'a BoundOptions,
    self_traffic: bool,
}

/// One interval, ready for its linear programs.
pub(crate) struct Region<'a> {
    pub(crate) polytope: Polytope<'a>,
    /// `None` if no program is wanted, or no matrix fits.
    start: Option<Start<'a>>,
    /// Infeasible, or optimal.
    pub(crate) status: Status,
    limits: &'a Limits,
}

impl Region<'_> {
    pub(crate) fn program(&self) -> Option<Program<'_>> {
        Some(Program::new(&self.polytope, self.start.as_ref()?, self.limits))
    }
}

impl<'a> Bounder<'a> {
    /// Checks that the inputs belong together.
    ///
    /// # Errors
    /// Loads of another network, no loads at all, a noise level outside `[0, 1]`, or a network
    /// that is shared by several ranks.
    pub fn new(
        network: &'a Network,
        loads: &'a Loads,
        options: &'a BoundOptions,
    ) -> Result<Self, Error> {
        if !network.cluster().is_alone() {
            return Err(Error::Invalid("bounds need the whole network on one rank".into()));
        }
        loads.check(network.layout())?;
        if ![0, network.nodes().len()].contains(&options.roles.len()) {
            return Err(Error::Mismatch("the roles are of another network".into()));
        }
        crate::measure::check_noise(options.noise)?;
        let self_traffic =
            options.self_traffic.unwrap_or_else(|| loads.has_any_from(network.layout().links()));
        Ok(Self { network, timeline: None, loads, options, self_traffic })
    }

    /// Like [`new`](Self::new), with each interval on the routing that `timeline` gives it. An
    /// unexplained interval counts as infeasible, and its bounds rest on its node totals alone.
    ///
    /// # Errors
    /// The same, or a timeline of other loads.
    pub fn on_timeline(
        timeline: &'a Timeline<'a>,
        loads: &'a Loads,
        options: &'a BoundOptions,
    ) -> Result<Self, Error> {
        timeline.check(loads)?;
        Ok(Self {
            timeline: Some(timeline),
            ..Self::new(timeline.schedule().first(), loads, options)?
        })
    }

    pub(crate) fn is_unexplained(&self, interval: usize) -> bool {
        self.timeline.is_some_and(|timeline| timeline.is_unexplained(interval))
    }

    pub(crate) fn intervals(&self) -> usize {
        self.loads.intervals()
    }

    pub(crate) fn first_network(&self) -> &'a Network {
        self.network
    }

    fn network_in(&self, interval: usize) -> &'a Network {
        self.timeline.map_or(self.network, |timeline| timeline.network(interval))
    }

    /// The loads of an interval that are known to be of its routes.
    fn loads_in(&self, interval: usize) -> Vec<Option<f64>> {
        let (mut loads, layout) =
            (self.loads.interval(interval).collect::<Vec<_>>(), self.network.layout());
        if let Some(timeline) = self.timeline {
            timeline
                .down_links(interval)
                .chain(timeline.rerouted_within(interval).iter().copied())
                .for_each(|row| loads[row] = None);
            for row in timeline
                .absent_nodes(interval)
                .flat_map(|node| [Row::Ingress(node), Row::Egress(node)])
            {
                loads[layout.index(row)] = Some(0.0);
            }
            if timeline.is_unexplained(interval) {
                loads[..layout.links()].fill(None);
            }
        }
        loads
    }

    /// Whether a node may have a demand to itself.
    pub fn self_traffic(&self) -> bool {
        self.self_traffic
    }

    /// How many demands or links get exact bounds, at most.
    pub fn top(&self) -> usize {
        let small = self.network.nodes().len() <= SMALL_NETWORK;
        self.options.top.unwrap_or(if small { usize::MAX } else { 0 })
    }

    /// Bounds every interval, on all cores, and hands each to `take` in order.
    ///
    /// # Errors
    /// The first of [`interval`](Self::interval) or of `take`.
    pub fn for_each<E: From<Error>>(
        &self,
        mut take: impl FnMut(usize, Bounds) -> Result<(), E>,
    ) -> Result<(), E> {
        let all: Vec<_> = (0..self.loads.intervals()).collect();
        all.chunks((BATCH_DEMANDS / self.network.operator().cols()).max(1)).try_for_each(|batch| {
            let bounds: Vec<_> = batch.par_iter().map(|&k| self.interval(k)).collect();
            batch.iter().zip(bounds).try_for_each(|(&k, bounds)| take(k, bounds?))
        })
    }

    /// Bounds one interval.
    ///
    /// # Errors
    /// An interval that is not there.
    pub fn interval(&self, interval: usize) -> Result<Bounds, Error> {
        let region = self.region(interval, self.top() > 0)?;
        let mut chosen: Vec<_> = (0..region.polytope.upper.len()).collect();
        match &region.start {
            None => chosen.clear(),
            Some(_) if self.top() >= chosen.len() => {}
            Some(Start::Near(guess)) => chosen = largest(guess, self.top()),
            Some(Start::Vertex(_)) => chosen = largest(&self.guess(interval)?, self.top()),
        }
        let runs: Vec<_> =
            chosen.par_chunks(DEMANDS_PER_RUN).map(|run| sharpen(&region, run)).collect();
        let Region { polytope: Polytope { lower, upper, .. }, status, .. } = region;
        let exact = upper.iter().map(|&upper| upper == 0.0 && status == Status::Optimal).collect();
        let mut bounds = Bounds { lower, upper, exact, status };
        if runs.iter().flatten().any(|found| found.2 == Status::Infeasible) {
            return Ok(Bounds { status: Status::Infeasible, ..bounds });
        }
        for (&demand, (lower, upper, status)) in chosen.iter().zip(runs.into_iter().flatten()) {
            (bounds.lower[demand], bounds.upper[demand]) = (lower, upper.max(lower));
            bounds.exact[demand] = status == Status::Optimal;
            bounds.status = first_fault(bounds.status, status);
        }
        Ok(bounds)
    }

    /// The lowest of a ladder of noise levels at which no contradiction is found in `intervals`.
    /// The counters' true error is as a rule larger.
    pub fn noise_needed(&self, intervals: &[usize]) -> f64 {
        let decades = [1e5, 1e4, 1e3, 1e2, 1e1].into_iter();
        let ladder = decades.flat_map(|decade| [1.0, 2.0, 3.0, 5.0, 7.0].map(|step| step / decade));
        let fits = |&noise: &f64| {
            let options = BoundOptions { noise, ..BoundOptions::default() };
            let bounder = Bounder { options: &options, ..*self };
            let exact = self.top() > 0 && self.is_dense();
            let fits =
                |&k: &usize| bounder.region(k, exact).is_ok_and(|r| r.status == Status::Optimal);
            intervals.par_iter().all(fits)
        };
        ladder.filter(|&noise| noise > self.options.noise).find(fits).unwrap_or(1.0)
    }

    fn is_dense(&self) -> bool {
        self.network.layout().rows() <= DENSE_ROWS
    }

    /// The polytope of an interval, and if `exact` a start for its programs.
    pub(crate) fn region(&self, interval: usize, exact: bool) -> Result<Region<'a>, Error> {
        if interval >= self.loads.intervals() {
            return Err(Error::Mismatch(format!("there is no interval {interval}")));
        }
        let BoundOptions { noise, limits, roles, .. } = self.options;
        let gains = self.timeline.and_then(|timeline| timeline.gains(interval)).unwrap_or_default();
        let noise = noise
            + HASHING_MARGIN * gains.iter().fold(0.0, |most, gain| (gain - 1.0).abs().max(most));
        let loads = self.loads_in(interval).into_iter();
        let mut polytope = Polytope::new(
            self.network_in(interval),
            loads,
            noise.min(1.0),
            self.self_traffic,
            roles,
        );
        // A rerouted load holds at least its routing's share of what that would have put there.
        if let Some(timeline) = self.timeline.filter(|timeline| !timeline.is_unexplained(interval))
        {
            for &row in timeline.rerouted_within(interval) {
                let most = self
                    .loads
                    .get(interval, row)
                    .map(|load| load * (1.0 + noise) / timeline.least_share(interval));
                polytope.high[row] = most.filter(|most| most.is_finite()).unwrap_or(f64::INFINITY);
            }
        }
        if self.is_unexplained(interval) {
            polytope.enclose();
            return Ok(Region { polytope, start: None, status: Status::Infeasible, limits });
        }
        let stop = limits.reached(0).filter(|_| exact);
        let matrix =
            (exact && stop.is_none() && self.is_dense()).then(|| polytope.operator().explicit());
        let (mut miss, mut start) = (polytope.imbalance(), None);
        if let Some(matrix) = matrix.flatten() {
            polytope.enclose();
            let (simplex, shortfall) = Simplex::new(&polytope, matrix);
            (miss, start) = (miss.max(shortfall), Some(Start::Vertex(Box::new(simplex))));
        }
        let rounded = miss <= MOST_SLACK * polytope.scale;
        polytope.slack += if rounded { miss } else { 0.0 };
        polytope.enclose();
        if !rounded || !polytope.tighten() {
            return Ok(Region { polytope, start: None, status: Status::Infeasible, limits });
        }
        if exact && stop.is_none() && start.is_none() {
            start = Some(Start::Near(self.guess(interval)?));
        }
        Ok(Region { polytope, start, status: stop.unwrap_or(Status::Optimal), limits })
    }

    /// A rough tomogravity estimate. It ranks demands and starts a solver, and no bound rests on it.
    fn guess(&self, interval: usize) -> Result<Vec<f64>, Error> {
        let known = self.loads_in(interval);
        if known.iter().all(Option::is_none) {
            return Ok(vec![0.0; self.network.operator().cols()]);
        }
        let mut loads = Loads::new(self.loads.rows());
        let only = loads.add_interval(None);
        for (row, load) in known.into_iter().enumerate() {
            loads.set(only, row, load)?;
        }
        let mut options = EstimateOptions {
            prior: Prior::Gravity,
            noise: Noise::Relative(0.01),
            self_traffic: Some(self.self_traffic),
            ..EstimateOptions::default()
        };
        options.solver.limits = Limits::iterations(100);
        Ok(Estimator::new(self.network_in(interval), &loads, &options)?.interval(only)?.to_dense())
    }
}

/// `a` unless it is optimal.
pub(crate) fn first_fault(a: Status, b: Status) -> Status {
    if a == Status::Optimal { b } else { a }
}

/// The exact lower and upper bound of each of `demands`. A bound that some matrix on the way
/// has met needs no program of its own.
fn sharpen(region: &Region, demands: &[usize]) -> Vec<(f64, f64, Status)> {
    let Some(mut program) = region.program() else { return Vec::new() };
    let Polytope { lower, upper, .. } = &region.polytope;
    let mut found: Vec<_> =
        demands.iter().map(|&j| (lower[j], upper[j], Status::Optimal)).collect();
    let mut met = vec![(f64::INFINITY, f64::NEG_INFINITY); demands.len()];
    let note = |program: &Program, met: &mut [(f64, f64)]| {
        for (&demand, (least, most)) in demands.iter().zip(met) {
            if let Some(x) = program.witness(demand) {
                (*least, *most) = (least.min(x), most.max(x));
            }
        }
    };
    let (tolerance, mut c) = (program.tolerance(), vec![0.0; upper.len()]);
    note(&program, &mut met);
    for sign in [1.0, -1.0] {
        for (place, (&demand, (lower, upper, status))) in demands.iter().zip(&mut found).enumerate()
        {
            let (bound, met_at) =
                if sign > 0.0 { (upper, met[place].1) } else { (lower, met[place].0) };
            if sign * (*bound - met_at) > tolerance {
                c[demand] = sign;
                let (value, ending) = program.maximize(&c, sign * *bound, f64::NEG_INFINITY);
                c[demand] = 0.0;
                (*bound, *status) = ((sign * value).abs(), first_fault(*status, ending));
                note(&program, &mut met);
            }
        }
    }
    found
}
