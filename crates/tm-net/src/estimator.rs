//! Loads to demands.

use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;
use tm_core::{ColumnValues, Sweeper, vector};
use tm_dual::{Model, Problem, Settings, Solution, Status, solve};
use tm_prox::Entropy;

use crate::gravity::gravity;
use crate::prior::{Measured, PriorMatrix, Shape};
use crate::{Error, Loads, Network, Prior};

/// The counter error that is assumed when loads contradict each other and none was stated.
const ASSUMED_NOISE: f64 = 0.01;
/// The standard error of a prior for a flow of typical size, relative to that flow.
const PRIOR_ERROR: f64 = 0.5;
/// Intervals are solved side by side until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 18;

/// How far the counters may be off.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Fit exactly where that is possible, and as well as possible elsewhere.
    #[default]
    Auto,
    /// Each load has this standard error, relative to its size. 0 demands an exact fit.
    Relative(f64),
}

/// The options of an [`Estimator`]. Change the fields of the default.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The matrix to stay close to.
    pub prior: Prior,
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
    network: &'a Network,
    loads: &'a Loads,
    options: &'a Options,
    self_traffic: bool,
    /// For each interval its matrix of a given prior.
    given: Vec<&'a [f64]>,
}

/// The demands of one interval, laid out as [`Nodes::pair`](crate::Nodes::pair) says.
///
/// They are not stored: read them through [`ColumnValues`], whole targets at a time.
pub struct Estimate<'a> {
    network: &'a Network,
    prior: PriorMatrix<'a>,
    solution: Solution,
    contradictory: bool,
}

impl<'a> Estimator<'a> {
    /// Checks that the inputs belong together.
    ///
    /// # Errors
    /// Loads or a prior of another network, an interval with no load at all or none in the
    /// prior, or a noise level outside `[0, 1]`.
    pub fn new(
        network: &'a Network,
        loads: &'a Loads,
        options: &'a Options,
    ) -> Result<Self, Error> {
        let layout = network.layout();
        if loads.rows() != layout.rows() {
            let (found, rows) = (loads.rows(), layout.rows());
            return Err(Error::Mismatch(format!(
                "the loads have {found} rows and the network {rows}"
            )));
        }
        if let Noise::Relative(level) = options.noise {
            crate::simulate::check_noise(level)?;
        }
        let intervals = || 0..loads.intervals();
        if loads.intervals() == 0
            || intervals().all(|k| loads.interval(k).all(|load| load.is_none()))
        {
            return Err(Error::Invalid("there are no loads".into()));
        }
        if let Some(k) = intervals().find(|&k| loads.interval(k).all(|load| load.is_none())) {
            return Err(Error::Invalid(format!(
                "{} has no load at all; remove it",
                interval_name(loads, k)
            )));
        }
        let has_totals = || {
            intervals().any(|k| loads.interval(k).skip(layout.links()).any(|load| load.is_some()))
        };
        let self_traffic = options.self_traffic.unwrap_or_else(has_totals);
        Ok(Self {
            network,
            loads,
            options,
            self_traffic,
            given: given_priors(network, loads, &options.prior)?,
        })
    }

    /// Whether a node's demand to itself is estimated. If not, it is zero.
    pub fn self_traffic(&self) -> bool {
        self.self_traffic
    }

    /// Estimates every interval, on all cores, and hands each to `take` in order.
    ///
    /// # Errors
    /// The first of [`interval`](Self::interval) or of `take`.
    pub fn for_each<E: From<Error>>(
        &self,
        mut take: impl FnMut(usize, Estimate<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let batch = (BATCH_DEMANDS / self.network.operator().cols()).clamp(1, 256);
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
        let measured = Measured::new(self.loads.interval(interval));
        let (prior, prior_passes) = self.prior(interval, &measured);
        let problem = Problem::new(
            self.network.operator(),
            &measured.loads,
            Model::Mmi(Entropy::new(&prior)),
        )?;
        let settings = &self.options.solver;
        let noisy_fit = |level| {
            let weights = noise_weights(&measured, level, self.network);
            Ok::<_, Error>(solve(&problem.with_lambda(1.0)?.with_row_weights(&weights)?, settings)?)
        };

        let plain = problem.with_row_weights(&measured.present)?;
        let mut solution = match (self.options.lambda, self.options.noise) {
            (Some(lambda), _) => solve(&plain.with_lambda(lambda)?, settings)?,
            (None, Noise::Relative(level)) if level > 0.0 => noisy_fit(level)?,
            (None, _) => solve(&plain, settings)?,
        };
        let contradictory = solution.status == Status::Infeasible;
        if contradictory {
            let exact = std::mem::replace(&mut solution, noisy_fit(ASSUMED_NOISE)?);
            solution.iterations += exact.iterations;
            solution.passes += exact.passes;
            if self.options.noise != Noise::Auto {
                (solution.status, solution.ray) = (exact.status, exact.ray);
            }
        }
        solution.passes += prior_passes;
        Ok(Estimate { network: self.network, prior, solution, contradictory })
    }

    fn prior(&self, interval: usize, measured: &Measured) -> (PriorMatrix<'a>, u64) {
        let mut prior = match self.options.prior {
            Prior::Auto | Prior::Gravity => {
                return gravity(self.network, measured, self.self_traffic);
            }
            Prior::Uniform => PriorMatrix::uniform(self.network, self.self_traffic),
            Prior::Given(_) => {
                let shape = Shape::Dense(Cow::Borrowed(self.given[interval]));
                PriorMatrix::new(self.network, shape, self.self_traffic)
            }
        };
        prior.scale_to(measured, &mut Sweeper::new(self.network.operator()));
        (prior, 1)
    }
}

impl Estimate<'_> {
    /// How the solve ended, its certificate, and the loads that the demands cause.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Whether no demands give these loads exactly, so that this is the best fit.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }
}

impl ColumnValues for Estimate<'_> {
    fn count(&self) -> usize {
        self.prior.count()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        self.solution
            .x(self.network.operator(), Model::Mmi(Entropy::new(&self.prior)))
            .read(start, out);
    }
}

/// The weights that set a counter's error against the prior's, for λ = 1.
fn noise_weights(measured: &Measured, level: f64, network: &Network) -> Vec<f64> {
    let mean_load = vector::sum(&measured.loads) / vector::sum(&measured.present);
    let typical_flow = mean_load / network.nodes().len() as f64;
    // A load of zero is not known better than one of a thousandth of the mean.
    let weight =
        |load: f64| typical_flow * (PRIOR_ERROR / (level * load.max(1e-3 * mean_load))).powi(2);
    let rows = measured.loads.iter().zip(&measured.present);
    rows.map(|(&load, present)| present * if mean_load > 0.0 { weight(load) } else { 1.0 })
        .collect()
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
