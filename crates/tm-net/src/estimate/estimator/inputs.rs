//! What an estimate is made from, checked.

use std::borrow::Cow;

use tm_dual::Settings;

use crate::Error;
use crate::estimate::fit::{Fit, PriorTerm, for_best_fit};
use crate::estimate::prior::{RoutingSeries, Support, given_priors};
use crate::estimate::{EstimateOptions, Timeline};
use crate::measure::{Audit, LEAST_NOISE, Loads, Noise, Readings};
use crate::network::Network;

/// The counter error that is assumed when loads contradict each other but show no noise.
pub(super) const ASSUMED_NOISE: f64 = 0.01;
/// The error that is allowed for in each link load of an interval that its routes do not explain.
const UNEXPLAINED_NOISE: f64 = 0.1;

pub(super) struct Inputs<'a> {
    /// That of the network as its topology has it.
    pub(super) support: Support<'a>,
    pub(super) routings: RoutingSeries<'a>,
    pub(super) timeline: Option<&'a Timeline<'a>>,
    pub(super) options: &'a EstimateOptions,
    pub(super) audit: Cow<'a, Audit>,
    pub(super) noise: f64,
    pub(super) freedom: f64,
    /// For each interval its matrix of a given prior.
    pub(super) given: Vec<&'a [f64]>,
}

impl<'a> Inputs<'a> {
    pub(super) fn new(
        network: &'a Network,
        timeline: Option<&'a Timeline<'a>>,
        audit: Cow<'a, Audit>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
        self_traffic: bool,
    ) -> Result<Self, Error> {
        if let Some(k) =
            (0..loads.intervals()).find(|&k| loads.interval(k).all(|load| load.is_none()))
        {
            return Err(Error::Invalid(format!(
                "{} has no load at all; remove it",
                loads.interval_name(k)
            )));
        }
        let steady = Support { network, self_traffic, roles: &options.roles };
        let (support, routings) = match timeline {
            Some(timeline) => {
                (timeline.support(self_traffic), timeline.routing_series(self_traffic))
            }
            None => (steady, RoutingSeries::steady(steady, loads.intervals())),
        };
        options.measured.check(loads, &support)?;
        options.check(network)?;
        let noise = match options.noise {
            // Loads whose splits were evened out are not exact, whether a balance shows that or not.
            Noise::Auto if timeline.is_some_and(Timeline::has_gains) => {
                audit.noise().unwrap_or(ASSUMED_NOISE).max(LEAST_NOISE)
            }
            Noise::Auto => audit.noise().unwrap_or(0.0),
            Noise::Relative(level) => level,
        };
        let given = given_priors(network, loads, &options.prior)?;
        let freedom = audit.freedom(network);
        Ok(Self { support, routings, timeline, options, audit, noise, freedom, given })
    }

    pub(super) fn on_timeline(
        timeline: &'a Timeline<'a>,
        loads: &'a Loads,
        options: &'a EstimateOptions,
        self_traffic: bool,
    ) -> Result<Self, Error> {
        timeline.check(loads)?;
        let (network, audit) = (timeline.schedule().first(), Cow::Borrowed(timeline.audit()));
        Self::new(network, Some(timeline), audit, loads, options, self_traffic)
    }

    pub(super) fn intervals(&self) -> usize {
        self.routings.routing.len()
    }

    /// The fit of `prior_term` to the `readings` of an interval, as closely as their noise asks for.
    pub(super) fn fit<'p>(
        &self,
        interval: usize,
        prior_term: PriorTerm<'p>,
        readings: Readings,
    ) -> Fit<'p> {
        if self.is_fenced(interval) {
            let is_link = |row| row < self.support.network.layout().links();
            let weights =
                prior_term.weights_by_row(&readings, [self.noise, UNEXPLAINED_NOISE], is_link);
            Fit::weighted(prior_term, readings, weights)
        } else if self.options.lambda.is_none() && self.noise > 0.0 {
            Fit::noisy(prior_term, readings, self.noise)
        } else {
            Fit::plain(prior_term, readings, self.options.lambda)
        }
    }

    pub(super) fn settings(&self, interval: usize) -> Settings {
        let settings = &self.options.solver;
        if self.is_fenced(interval) { for_best_fit(settings) } else { settings.clone() }
    }

    /// Whether the link loads of an interval are only roughly heeded, since its routes are not known.
    pub(super) fn is_fenced(&self, interval: usize) -> bool {
        self.options.lambda.is_none()
            && self.options.noise != Noise::Relative(0.0)
            && self.timeline.is_some_and(|timeline| timeline.is_unexplained(interval))
    }
}
