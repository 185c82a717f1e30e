//! Loads to demands.

use std::collections::HashMap;

use rayon::prelude::*;
use tm_core::{ColumnValues, Sweeper};
use tm_dual::{Settings, Solution, Status};

use crate::fit::{Belief, Loss};
use crate::gravity::gravity;
use crate::knowledge::Support;
use crate::learn::{Learned, Lesson};
use crate::prior::{PriorMatrix, Shape};
use crate::readings::Readings;
use crate::{
    Audit, Basis, Demands, Error, Learning, Loads, MeasuredDemands, Network, Prior, Range, Role,
};

/// The counter error that is assumed when loads contradict each other but show no noise.
const ASSUMED_NOISE: f64 = 0.01;
/// Intervals are solved side by side until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 18;
/// Up to this size, threads are better used on an interval each than all on one.
const SIDE_BY_SIDE_DEMANDS: usize = 1 << 21;

/// How far the counters may be off.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// As far as flow conservation shows; see [`Audit`]. Loads that conserve flow are fitted
    /// exactly where that is possible.
    #[default]
    Auto,
    /// Each load has this standard error, relative to its size. 0 demands an exact fit, to
    /// every counter however wrong.
    Relative(f64),
}

/// The options of an [`Estimator`]. Change the fields of the default.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which demands to prefer.
    pub model: crate::Preference,
    /// The matrix to stay close to.
    pub prior: Prior,
    /// Past demands over the network's nodes, oldest first, to shape [`Prior::Auto`].
    pub history: Option<Demands>,
    /// How [`Prior::Auto`] learns.
    pub learning: Learning,
    /// Demands that are known now.
    pub measured: MeasuredDemands,
    /// The role of each node; empty if all are [`Role::Edge`].
    pub roles: Vec<Role>,
    /// How far the counters may be off.
    pub noise: Noise,
    /// Whether a node has a demand to itself. By default it has if any node total was measured,
    /// since totals count it.
    pub self_traffic: Option<bool>,
    /// Minimise ½‖Ax − b‖₂² + λ g(x), whatever the noise.
    pub lambda: Option<f64>,
    /// The method, tolerance and limits of each interval's solve.
    pub solver: Settings,
}

/// Finds for each interval the demands that explain its loads with the least divergence from a prior.
pub struct Estimator<'a> {
    support: Support<'a>,
    loads: &'a Loads,
    options: &'a Options,
    audit: Audit,
    /// The trusted loads with their gaps filled, for priors; empty where they are not needed.
    completed: Vec<Readings>,
    noise: f64,
    freedom: f64,
    basis: Basis,
    learned: Option<Learned>,
    /// For each interval its matrix of a given prior.
    given: Vec<&'a [f64]>,
}

/// The demands of one interval, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
///
/// They are not stored: read them through [`ColumnValues`], whole targets at a time.
pub struct Estimate<'a> {
    pub(crate) belief: Belief<'a>,
    solution: Solution,
    contradictory: bool,
    conflicting: Vec<usize>,
    /// How far a learned prior missed the loads, and how many numbers they hold beyond the totals.
    pub(crate) misfit: Option<f64>,
    pub(crate) freedom: f64,
}

impl<'a> Estimator<'a> {
    /// Checks that the inputs belong together, audits the loads, and learns the prior.
    ///
    /// # Errors
    /// Loads, roles, a prior or a history of another network, an interval with no load at all or
    /// none in the prior, a history beside a prior that is not [`Prior::Auto`], a demand measured
    /// where there can be none, or a noise level outside `[0, 1]`.
    pub fn new(
        network: &'a Network,
        loads: &'a Loads,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let stated = if options.lambda.is_some() { Noise::Relative(0.0) } else { options.noise };
        let audit = Audit::new(network, loads, stated, &options.roles)?;
        let intervals = || 0..loads.intervals();
        if let Some(k) = intervals().find(|&k| loads.interval(k).all(|load| load.is_none())) {
            return Err(Error::Invalid(format!(
                "{} has no load at all; remove it",
                interval_name(loads, k)
            )));
        }
        let links = network.layout().links();
        let has_totals = |k| loads.interval(k).skip(links).any(|load| load.is_some());
        let self_traffic = options
            .self_traffic
            .unwrap_or_else(|| intervals().any(has_totals) || options.measured.has_self_traffic());
        let support = Support { network, self_traffic, roles: &options.roles };
        options.measured.check(loads, &support)?;
        check_history(network, options)?;
        crate::model::check(options)?;

        let is_auto = matches!(options.prior, Prior::Auto);
        let has_gaps = audit.series().iter().any(|readings| readings.present.contains(&0.0));
        let fills = has_gaps && (is_auto || stated != Noise::Relative(0.0));
        let mut estimator = Self {
            support,
            loads,
            options,
            completed: if fills { audit.completed(network) } else { Vec::new() },
            noise: match options.noise {
                Noise::Auto => audit.noise().unwrap_or(0.0),
                Noise::Relative(level) => level,
            },
            freedom: audit.freedom(network),
            audit,
            basis: match options.prior {
                Prior::Auto | Prior::Gravity => Basis::Gravity(None),
                Prior::Uniform => Basis::Uniform,
                Prior::Given(_) => Basis::Given,
            },
            learned: None,
            given: given_priors(network, loads, &options.prior)?,
        };
        if is_auto {
            let Self { audit, noise, .. } = &estimator;
            let lesson =
                Lesson { support, options, audit, series: estimator.filled(), noise: *noise };
            (estimator.basis, estimator.learned) = match lesson.learn()? {
                Ok(learned) => (learned.basis, Some(learned)),
                Err(shortfall) => (Basis::Gravity(Some(shortfall)), None),
            };
        }
        Ok(estimator)
    }

    /// The prior that is used.
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The noise that the loads show, and the counters that are set aside.
    pub fn audit(&self) -> &Audit {
        &self.audit
    }

    /// The relative error that is allowed for in each counter.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// Whether a node's demand to itself is estimated. If not, it is zero.
    pub fn self_traffic(&self) -> bool {
        self.support.self_traffic
    }

    /// Estimates every interval, on all cores, and hands each to `take` in order.
    ///
    /// # Errors
    /// The first of [`interval`](Self::interval) or of `take`.
    pub fn for_each<E: From<Error>>(
        &self,
        mut take: impl FnMut(usize, Estimate<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let demands = self.support.network.operator().cols();
        let least = if demands <= SIDE_BY_SIDE_DEMANDS { rayon::current_num_threads() } else { 1 };
        let batch = (BATCH_DEMANDS / demands).min(256).max(least);
        for first in (0..self.loads.intervals()).step_by(batch) {
            let intervals = first..(first + batch).min(self.loads.intervals());
            let estimates: Vec<_> =
                intervals.clone().into_par_iter().map(|k| self.interval(k)).collect();
            intervals.zip(estimates).try_for_each(|(k, estimate)| take(k, estimate?))?;
        }
        Ok(())
    }

    /// Estimates one interval.
    ///
    /// # Errors
    /// An interval that is not there, or solver settings that are not valid.
    pub fn interval(&self, interval: usize) -> Result<Estimate<'a>, Error> {
        if interval >= self.loads.intervals() {
            return Err(Error::Mismatch(format!("there is no interval {interval}")));
        }
        let (belief, prior_passes) = self.belief(interval);
        let nodes = self.support.network.nodes();
        let belief =
            belief.preferring(self.options).bounded(self.options.measured.at(interval, nodes));
        let (readings, settings) = (&self.audit.series()[interval], &self.options.solver);

        let first = match self.options.lambda {
            Some(lambda) => Some(belief.solve(readings, Loss::Lambda(lambda), settings)?),
            None if self.noise > 0.0 => Some(belief.solve_noisy(readings, self.noise, settings)?),
            None if belief.overfills_empty_row(readings) => None,
            None => Some(belief.solve(readings, Loss::Exact, settings)?),
        };
        let ray = first.as_ref().and_then(|first| first.ray.as_deref());
        let conflicting = ray.map_or_else(Vec::new, tm_dual::conflicting_rows);
        let (mut solution, contradictory) = match first {
            Some(solution) if solution.status != Status::Infeasible => (solution, false),
            exact => {
                let settings = &crate::model::for_best_fit(settings);
                let shown = self.audit.noise().filter(|&shown| shown > 0.0);
                let ray = exact.as_ref().and_then(|exact| exact.ray.as_deref());
                let proved = ray.map_or(0.0, |ray| noise_to_explain(ray, readings));
                // A level that was measured stands, unless the contradiction is far beyond it.
                let noise =
                    shown.map_or(ASSUMED_NOISE.max(proved), |shown| shown.max(proved / 6.0));
                let mut best = belief.solve_noisy(readings, noise, settings)?;
                best.iterations += exact.as_ref().map_or(0, |exact| exact.iterations);
                best.passes += exact.as_ref().map_or(0, |exact| exact.passes);
                if self.options.noise != Noise::Auto {
                    (best.status, best.ray) = (Status::Infeasible, exact.and_then(|e| e.ray));
                }
                (best, true)
            }
        };
        solution.passes += prior_passes;
        let misfit = self.learned.as_ref().map(|learned| learned.misfit);
        Ok(Estimate { belief, solution, contradictory, conflicting, misfit, freedom: self.freedom })
    }

    fn filled(&self) -> &[Readings] {
        if self.completed.is_empty() { self.audit.series() } else { &self.completed }
    }

    /// What an interval's estimate stays close to, and the passes that it took to find.
    fn belief(&self, interval: usize) -> (Belief<'a>, u64) {
        let readings = &self.filled()[interval];
        let mut prior = match (&self.learned, &self.options.prior) {
            (Some(learned), _) => return (learned.belief(self.support, interval, readings), 1),
            (None, Prior::Auto | Prior::Gravity) => {
                let (prior, passes) = gravity(self.support, readings);
                return (Belief::new(prior), passes);
            }
            (None, Prior::Uniform) => PriorMatrix::uniform(self.support),
            (None, Prior::Given(_)) => {
                PriorMatrix::new(self.support, Shape::Given(self.given[interval]))
            }
        };
        prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        (Belief::new(prior), 1)
    }
}

impl Estimate<'_> {
    /// How the solve ended, its certificate, and the loads that the demands cause, which fill
    /// in those that are missing or set aside.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Whether no demands give these loads exactly, so that this is the best fit.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    /// The loads that the proof of a contradiction combines, those with the most weight first.
    pub fn conflicting_rows(&self) -> &[usize] {
        &self.conflicting
    }

    /// Ranges that are meant to hold the true demands for this share of the traffic.
    ///
    /// # Errors
    /// A share that is not between 0 and 1.
    pub fn range(&self, level: f64) -> Result<Range<'_>, Error> {
        Range::new(self, level)
    }
}

impl ColumnValues for Estimate<'_> {
    fn count(&self) -> usize {
        self.belief.prior.count()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        self.belief.read(&self.solution, start, out);
    }
}

/// The relative error of each counter at which the contradiction that `ray` proves is one
/// standard deviation. With less, the best fit would be forced against the loads.
fn noise_to_explain(ray: &[f64], readings: &Readings) -> f64 {
    let terms = || ray.iter().zip(&readings.loads).map(|(factor, load)| factor * load);
    (terms().sum::<f64>() / terms().map(|term| term * term).sum::<f64>().sqrt()).min(1.0)
}

fn check_history(network: &Network, options: &Options) -> Result<(), Error> {
    match &options.history {
        Some(history) if history.nodes() != network.nodes() => {
            Err(Error::Mismatch("the history is not over the network's nodes".into()))
        }
        Some(_) if !matches!(options.prior, Prior::Auto) => Err(Error::Mismatch(
            "a history shapes the prior, so it cannot be used with another prior than auto".into(),
        )),
        _ => Ok(()),
    }
}

fn interval_name(loads: &Loads, interval: usize) -> String {
    loads.times()[interval]
        .as_ref()
        .map_or(format!("interval {}", interval + 1), |time| format!("the interval {time}"))
}

fn given_priors<'a>(
    network: &Network,
    loads: &Loads,
    prior: &'a Prior,
) -> Result<Vec<&'a [f64]>, Error> {
    let Prior::Given(demands) = prior else { return Ok(Vec::new()) };
    if demands.nodes() != network.nodes() {
        return Err(Error::Mismatch("the prior is not over the network's nodes".into()));
    }
    let matrices = demands.matrices();
    let by_time: HashMap<_, _> =
        demands.times().iter().zip(matrices).filter(|(time, _)| time.is_some()).collect();
    let matrix = |k: usize| match matrices {
        [only] => Some(only),
        _ if by_time.is_empty() && matrices.len() == loads.intervals() => Some(&matrices[k]),
        _ => by_time.get(&loads.times()[k]).copied(),
    };
    let missing = |k| {
        let name = interval_name(loads, k);
        Error::Mismatch(format!(
            "the prior has no matrix for {name}; give it one for each, or one for all"
        ))
    };
    (0..loads.intervals()).map(|k| matrix(k).map(Vec::as_slice).ok_or_else(|| missing(k))).collect()
}
