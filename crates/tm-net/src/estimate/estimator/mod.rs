//! Loads to demands.

use std::borrow::Cow;

use rayon::prelude::*;
use tm_core::Sweeper;
use tm_dual::{Solution, Status};

use super::learn::{LearnedPrior, LearningOutcome, TrainingSeries, learn};
use crate::Error;
use crate::estimate::fit::{FitTolerance, PriorTerm, for_best_fit};
use crate::estimate::prior::{
    Prior, PriorMatrix, RoutingSeries, Shape, Support, given_priors, gravity,
};
use crate::estimate::{Basis, Estimate, EstimateOptions, LoadFit, Timeline};
use crate::measure::{Audit, LEAST_NOISE, Loads, Noise, Readings};
use crate::network::Network;

/// The counter error that is assumed when loads contradict each other but show no noise.
const ASSUMED_NOISE: f64 = 0.01;
/// The error that is allowed for in each link load of an interval that its routes do not explain.
const UNEXPLAINED_NOISE: f64 = 0.1;
/// Intervals are solved side by side until they hold about this many demands together.
const BATCH_DEMANDS: usize = 1 << 18;
/// Up to this size, threads are better used on an interval each than all on one.
const SIDE_BY_SIDE_DEMANDS: usize = 1 << 21;

/// Finds for each interval the demands that explain its loads with the least divergence from a prior.
pub struct Estimator<'a> {
    /// That of the network as its topology has it.
    support: Support<'a>,
    routings: RoutingSeries<'a>,
    timeline: Option<&'a Timeline<'a>>,
    loads: &'a Loads,
    options: &'a EstimateOptions,
    audit: Cow<'a, Audit>,
    /// The trusted loads with their gaps filled, for priors; empty where they are not needed.
    completed: Vec<Readings>,
    noise: f64,
    freedom: f64,
    basis: Basis,
    learned: Option<LearnedPrior>,
    /// For each interval its matrix of a given prior.
    given: Vec<&'a [f64]>,
}

impl<'a> Estimator<'a> {
    /// Checks that the inputs belong together, audits the loads, and learns the prior. The routing
    /// is taken to be the same in every interval; see [`on_timeline`](Self::on_timeline).
    ///
    /// # Errors
    /// Loads, roles, a prior or a history of another network, an interval with no load at all or
    /// none in the prior, a history beside a prior that is not [`Prior::Auto`], a demand measured
    /// where there can be none, or a noise level outside `[0, 1]`.
    pub fn new(
        network: &'a Network,
        loads: &'a Loads,
        options: &'a EstimateOptions,
    ) -> Result<Self, Error> {
        let audit = Audit::new(network, loads, options.stated_noise(), &options.roles)?;
        Self::prepare(network, None, Cow::Owned(audit), loads, options)
    }

    /// Like [`new`](Self::new), with each interval on the routing that `timeline` gives it. One prior
    /// is learned across them. The timeline is of the same `loads`, and its roles and audit are used.
    ///
    /// # Errors
    /// The same, or a timeline of other loads.
    pub fn on_timeline(
        timeline: &'a Timeline<'a>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
    ) -> Result<Self, Error> {
        timeline.check(loads)?;
        Self::prepare(
            timeline.schedule().first(),
            Some(timeline),
            Cow::Borrowed(timeline.audit()),
            loads,
            options,
        )
    }

    fn prepare(
        network: &'a Network,
        timeline: Option<&'a Timeline<'a>>,
        audit: Cow<'a, Audit>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
    ) -> Result<Self, Error> {
        let intervals = || 0..loads.intervals();
        if let Some(k) = intervals().find(|&k| loads.interval(k).all(|load| load.is_none())) {
            return Err(Error::Invalid(format!(
                "{} has no load at all; remove it",
                loads.interval_name(k)
            )));
        }
        let links = network.layout().links();

        let self_traffic = options
            .self_traffic
            .unwrap_or_else(|| loads.has_any_from(links) || options.measured.has_self_traffic());
        let steady = Support { network, self_traffic, roles: &options.roles };
        let (support, routings) = match timeline {
            Some(timeline) => {
                (timeline.support(self_traffic), timeline.routing_series(self_traffic))
            }
            None => (steady, RoutingSeries::steady(steady, loads.intervals())),
        };
        options.measured.check(loads, &support)?;
        options.check(network)?;

        let is_auto = matches!(options.prior, Prior::Auto);
        let has_gaps = audit.series().iter().any(|readings| readings.present.contains(&0.0));
        let fills = has_gaps && (is_auto || options.stated_noise() != Noise::Relative(0.0));
        let completed =
            if fills { audit.completed(network, &routings.routing) } else { Vec::new() };
        let noise = match options.noise {
            // Loads whose splits were evened out are not exact, whether a balance shows that or not.
            Noise::Auto if timeline.is_some_and(Timeline::has_gains) => {
                audit.noise().unwrap_or(ASSUMED_NOISE).max(LEAST_NOISE)
            }
            Noise::Auto => audit.noise().unwrap_or(0.0),
            Noise::Relative(level) => level,
        };
        let given = given_priors(network, loads, &options.prior)?;
        let (basis, learned) = match options.prior {
            Prior::Auto => {
                let series = if fills { &completed } else { audit.series() };
                match learn(&TrainingSeries {
                    routings: &routings,
                    options,
                    audit: &audit,
                    series,
                    noise,
                })? {
                    LearningOutcome::Learned(learned) => (learned.basis, Some(learned)),
                    LearningOutcome::Gravity(shortfall) => (Basis::Gravity(Some(shortfall)), None),
                }
            }
            Prior::Gravity => (Basis::Gravity(None), None),
            Prior::Uniform => (Basis::Uniform, None),
            Prior::Given(_) => (Basis::Given, None),
        };
        let freedom = audit.freedom(network);
        Ok(Self {
            support,
            routings,
            timeline,
            loads,
            options,
            audit,
            completed,
            noise,
            freedom,
            basis,
            learned,
            given,
        })
    }

    /// The prior that is used.
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The routing of each interval and the events, if it was made on a timeline.
    pub fn timeline(&self) -> Option<&'a Timeline<'a>> {
        self.timeline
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
        if !self.support.network.cluster().is_alone() {
            // The passes of two solves would meet in the same all-reduce.
            return (0..self.loads.intervals()).try_for_each(|k| take(k, self.interval(k)?));
        }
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
        let (prior_term, prior_passes) = self.prior_term(interval);
        let nodes = self.support.network.nodes();
        let prior_term =
            prior_term.preferring(self.options).bounded(self.options.measured.at(interval, nodes));
        let readings = &self.audit.series()[interval];

        let (mut solution, mut ray, mut contradictory) =
            self.fit(interval, &prior_term, readings)?;
        let mut omitted = Vec::new();
        if matches!(self.options.prior, Prior::Given(_)) {
            // Loads that no demand can give would only distort the fit of the others.
            let rows = prior_term.omitted_rows(readings, &solution.product);
            if !rows.is_empty() && self.options.lambda.is_none() {
                let (mut rest, mut proof) = (readings.clone(), vec![0.0; readings.loads.len()]);
                for row in rows {
                    (rest.loads[row], rest.present[row], proof[row]) = (0.0, 0.0, 1.0);
                }
                let is_infeasible = solution.status == Status::Infeasible;
                solution = self.fit(interval, &prior_term, &rest)?.0;
                if is_infeasible {
                    (solution.status, solution.ray) = (Status::Infeasible, Some(proof.clone()));
                }
                (ray, contradictory) = (Some(proof), true);
            }
            if let Some(ray) = &ray {
                omitted = prior_term.omitted_pairs(readings, ray)?;
            }
        }
        let conflicting = ray.as_deref().map_or_else(Vec::new, tm_dual::conflicting_rows);
        solution.passes += prior_passes;
        let known = if self.noise > 0.0 { Some(self.noise) } else { self.audit.noise() };
        let fit = LoadFit::new(readings, &solution.product, known);
        let gains = self.timeline.and_then(|timeline| timeline.gains(interval)).unwrap_or_default();
        solution.product.iter_mut().zip(gains).for_each(|(load, gain)| *load *= gain);
        let misfit = self.learned.as_ref().map(|learned| learned.misfit);
        Ok(Estimate {
            prior_term,
            solution,
            contradictory,
            conflicting,
            omitted,
            fit,
            misfit,
            freedom: self.freedom,
        })
    }

    /// The exact fit or else the best, the ray that rules out an exact one, and whether there is none.
    fn fit(
        &self,
        interval: usize,
        prior_term: &PriorTerm,
        readings: &Readings,
    ) -> Result<(Solution, Option<Vec<f64>>, bool), Error> {
        let settings = &self.options.solver;
        let first = match self.options.lambda {
            Some(lambda) => {
                Some(prior_term.solve(readings, FitTolerance::Lambda(lambda), settings)?)
            }
            None if self.is_fenced(interval) => {
                let is_link = |row| row < self.support.network.layout().links();
                let weights =
                    prior_term.weights_by_row(readings, [self.noise, UNEXPLAINED_NOISE], is_link);
                Some(prior_term.solve(
                    readings,
                    FitTolerance::Weighted(&weights),
                    &for_best_fit(settings),
                )?)
            }
            None if self.noise > 0.0 => {
                Some(prior_term.solve_noisy(readings, self.noise, settings)?)
            }
            None if prior_term.overfills_empty_row(readings) => None,
            None => Some(prior_term.solve(readings, FitTolerance::Exact, settings)?),
        };
        match first {
            Some(solution) if solution.status != Status::Infeasible => Ok((solution, None, false)),
            exact => {
                let settings = &for_best_fit(settings);
                let shown = self.audit.noise().filter(|&shown| shown > 0.0);
                let ray = exact.as_ref().and_then(|exact| exact.ray.clone());
                let proved = ray.as_ref().map_or(0.0, |ray| noise_to_explain(ray, readings));
                // A level that was measured stands, unless the contradiction is far beyond it.
                let noise =
                    shown.map_or(ASSUMED_NOISE.max(proved), |shown| shown.max(proved / 6.0));
                let mut best = prior_term.solve_noisy(readings, noise, settings)?;
                best.iterations += exact.as_ref().map_or(0, |exact| exact.iterations);
                best.passes += exact.as_ref().map_or(0, |exact| exact.passes);
                if self.options.noise != Noise::Auto {
                    (best.status, best.ray) = (Status::Infeasible, ray.clone());
                }
                Ok((best, ray, true))
            }
        }
    }

    /// Whether the link loads of an interval are only roughly heeded, since its routes are not known.
    fn is_fenced(&self, interval: usize) -> bool {
        self.options.noise != Noise::Relative(0.0)
            && self.timeline.is_some_and(|timeline| timeline.is_unexplained(interval))
    }

    fn filled(&self) -> &[Readings] {
        if self.completed.is_empty() { self.audit.series() } else { &self.completed }
    }

    /// What an interval's estimate stays close to, and the passes that it took to find.
    fn prior_term(&self, interval: usize) -> (PriorTerm<'a>, u64) {
        let (readings, support) = (&self.filled()[interval], self.routings.support(interval));
        let mut prior = match (&self.learned, &self.options.prior) {
            (Some(learned), _) => return (learned.prior_term(support, interval, readings), 1),
            (None, Prior::Auto | Prior::Gravity) => {
                let (prior, passes) = gravity(support, readings);
                return (PriorTerm::new(prior), passes);
            }
            (None, Prior::Uniform) => PriorMatrix::uniform(support),
            (None, Prior::Given(_)) => {
                PriorMatrix::new(support, Shape::Given(self.given[interval]))
            }
        };
        prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        (PriorTerm::new(prior), 1)
    }
}

/// The relative error of each counter at which the contradiction that `ray` proves is one
/// standard deviation. With less, the best fit would be forced against the loads.
fn noise_to_explain(ray: &[f64], readings: &Readings) -> f64 {
    let terms = || ray.iter().zip(&readings.loads).map(|(factor, load)| factor * load);
    (terms().sum::<f64>() / terms().map(|term| term * term).sum::<f64>().sqrt()).min(1.0)
}
