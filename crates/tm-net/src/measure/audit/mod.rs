//! What is wrong with a series of loads, told from flow conservation alone.

mod balance;
mod gaps;
mod lasting;
mod series;
mod suspects;

use std::ops::Range;

use rayon::prelude::*;
use tm_core::vector;

pub(crate) use gaps::Filling;
pub use suspects::{Candidate, Suspect};

use crate::Error;
use crate::measure::{Loads, Noise, Readings};
use crate::network::{Network, Role, Row};
use balance::Balances;
use series::TrustedSeries;

/// Imbalances below this share of the loads' norm are rounding, and allow an exact fit.
const ROUNDING: f64 = 1e-7;

/// The noise level and the suspect counters of a series of loads.
///
/// What enters a node must leave it. How far that fails tells the counters' error, and where
/// it fails tells which of them are wrong. This needs node totals, and no routes.
#[derive(Clone)]
pub struct Audit {
    /// The rows of each balance, if there is a gap that they might fill.
    balances: Vec<Vec<(usize, f64)>>,
    /// The loads without the suspects.
    series: TrustedSeries,
    noise: Option<f64>,
    checks: f64,
    suspects: Vec<Suspect>,
    imbalances: Vec<Imbalance>,
}

/// How far one node fails to pass on what it gets, over the intervals with all its loads.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Imbalance {
    /// The node.
    pub node: usize,
    /// The number of those intervals.
    pub intervals: usize,
    /// The mean of what enters, by links and from outside.
    pub entering: f64,
    /// The mean of what leaves.
    pub leaving: f64,
    /// Σ|entering − leaving| / Σ max(entering, leaving), or 0 with no traffic.
    pub relative: f64,
}

impl Audit {
    /// Audits `loads`. A stated `noise` is the least that is allowed for, and one of 0 keeps
    /// every counter. `roles` is empty or has one for each node; a transit node's totals are
    /// zero where they are missing.
    ///
    /// # Errors
    /// Loads or roles of another network, no loads, or a noise level outside `[0, 1]`.
    pub fn new(
        network: &Network,
        loads: &Loads,
        noise: Noise,
        roles: &[Role],
    ) -> Result<Self, Error> {
        Self::edited(network, loads, noise, roles, |_, _| {})
    }

    /// [`new`](Self::new) for the loads as `edit` leaves those of each interval.
    pub(crate) fn edited(
        network: &Network,
        loads: &Loads,
        noise: Noise,
        roles: &[Role],
        edit: impl Fn(usize, &mut Readings),
    ) -> Result<Self, Error> {
        Self::check_inputs(network, loads, noise, roles)?;
        let layout = network.layout();
        let readings = |interval| {
            let mut readings = Readings::new(loads.interval(interval));
            for node in (0..roles.len()).filter(|&node| roles[node] == Role::Transit) {
                for total in [Row::Ingress(node), Row::Egress(node)] {
                    readings.present[layout.index(total)] = 1.0;
                }
            }
            edit(interval, &mut readings);
            readings
        };
        let mut series = TrustedSeries::new(layout.rows(), (0..loads.intervals()).map(readings));
        let balances = Balances::of(network);
        let imbalances = match layout.ends(0) {
            Some(_) => imbalances(&balances, &series),
            None => Vec::new(),
        };
        let (mut level, mut checks) = measure_noise(&balances, &series);
        let suspects = match noise {
            _ if level.is_none_or(|level| level == 0.0) => Vec::new(),
            Noise::Relative(0.0) => Vec::new(),
            Noise::Relative(stated) => suspects::set_aside(&balances, &mut series, stated),
            Noise::Auto => suspects::set_aside(&balances, &mut series, 0.0),
        };
        if !suspects.is_empty() {
            (level, checks) = measure_noise(&balances, &series);
        }
        let balances = if series.has_gaps() { balances.members() } else { Vec::new() };
        Ok(Self { balances, series, noise: level, checks, suspects, imbalances })
    }

    /// The standard error of the counters that are not suspect, relative to their size.
    /// `None` if no balance can be drawn up, as without node totals.
    pub fn noise(&self) -> Option<f64> {
        self.noise
    }

    /// The counters that are grossly wrong: those that always are, then the others.
    pub fn suspects(&self) -> &[Suspect] {
        &self.suspects
    }

    /// The nodes whose loads are all there in some interval, before any was set aside, the worst
    /// first. Empty for a routing table, which knows no graph.
    pub fn imbalances(&self) -> &[Imbalance] {
        &self.imbalances
    }

    /// A load, unless it is missing or was set aside.
    pub fn trusted(&self, interval: usize, row: usize) -> Option<f64> {
        (interval < self.series.len() && row < self.series.rows())
            .then(|| self.series.get(interval, row))?
    }

    /// Refuses what [`new`](Self::new) would.
    pub(crate) fn check_inputs(
        network: &Network,
        loads: &Loads,
        noise: Noise,
        roles: &[Role],
    ) -> Result<(), Error> {
        loads.check(network.layout())?;
        let (found, nodes) = (roles.len(), network.nodes().len());
        if found != 0 && found != nodes {
            return Err(Error::Mismatch(format!("there are {found} roles for {nodes} nodes")));
        }
        if let Noise::Relative(level) = noise {
            crate::measure::check_noise(level)?;
        }
        Ok(())
    }

    /// The noise that the balances show in other loads of `network`, such as a mean.
    pub(crate) fn noise_of(network: &Network, readings: &Readings) -> Option<f64> {
        let has_graph = network.layout().ends(0).is_some();
        // The balances of a routing table follow from its routes, so they are no check on those.
        let alone = TrustedSeries::new(readings.loads.len(), [readings.clone()].into_iter());
        has_graph.then(|| measure_noise(&Balances::of(network), &alone).0)?
    }

    /// Divides the loads of each interval by its `gains`, if it has any. They balance less well then.
    pub(crate) fn divide<'g>(
        &mut self,
        network: &Network,
        gains: impl Fn(usize) -> Option<&'g [f64]> + Sync,
    ) {
        self.series.edit(|interval, readings| {
            let both = readings.loads.iter_mut().zip(gains(interval).unwrap_or_default());
            both.for_each(|(load, gain)| *load /= gain);
        });
        let level = measure_noise(&Balances::of(network), &self.series).0;
        self.noise = level.zip(self.noise).map(|(after, before)| after.max(before));
    }

    /// Keeps `intervals`, which are in rising order, and what all of them showed of the counters.
    pub(crate) fn select(&mut self, intervals: &[usize]) {
        let kept = intervals.iter().map(|&interval| self.series.readings(interval));
        self.series = TrustedSeries::new(self.series.rows(), kept);
        self.suspects.retain_mut(|suspect| {
            let places = suspect.intervals.iter().filter_map(|k| intervals.binary_search(k).ok());
            suspect.intervals = places.collect();
            !suspect.intervals.is_empty()
        });
    }

    /// Lists more suspects, which something other than a balance has shown.
    pub(crate) fn add_suspects(&mut self, suspects: &[Suspect]) {
        self.suspects.extend_from_slice(suspects);
    }

    /// The number of intervals, and of rows.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.series.len(), self.series.rows())
    }

    /// The trusted loads of one interval.
    pub(crate) fn readings(&self, interval: usize) -> Readings {
        self.series.readings(interval)
    }

    /// Those of several, which take twice the memory of the loads.
    pub(crate) fn series(&self, intervals: Range<usize>) -> Vec<Readings> {
        self.series.map(intervals, |readings| readings)
    }

    /// How many numbers an interval holds, on average, beyond what the node totals say.
    pub(crate) fn freedom(&self, network: &Network) -> f64 {
        let links = network.layout().links();
        let in_use = |loads: &[f64]| loads.iter().filter(|&&load| load > 0.0).count() as f64;
        let free = |readings: Readings| {
            let totals = links..readings.loads.len();
            let unmeasured = totals.filter(|&row| readings.get(row).is_none()).count();
            in_use(&readings.loads[..links]) - unmeasured as f64 + 1.0
        };
        let mean = self.series.map(0..self.series.len(), free).iter().sum::<f64>()
            / self.series.len() as f64;
        (mean - self.checks).max(0.0)
    }

    /// A stretch of the [`series`](Self::series) with its gaps filled, to build priors from. A link
    /// is filled only from intervals with the same `routing`, which has a number for each.
    pub(crate) fn completed(
        &self,
        mut series: Vec<Readings>,
        network: &Network,
        routing: &[usize],
        filling: Filling,
    ) -> Vec<Readings> {
        gaps::fill(
            &mut series,
            (&self.balances, network.layout().links()),
            routing,
            (filling, self.noise.unwrap_or(0.0)),
        );
        series
    }
}

/// The root mean square of the imbalances in units of their loads, and the balances an interval.
fn measure_noise(balances: &Balances, series: &TrustedSeries) -> (Option<f64>, f64) {
    let measure = |readings: Readings| {
        let evaluated = balances.evaluate(&readings);
        let broken: f64 = evaluated.sums.iter().map(|[sum, _]| sum * sum).sum();
        let is_exact = broken.sqrt() <= ROUNDING * vector::norm(&readings.loads);
        (
            evaluated.errors().count(),
            evaluated.errors().map(|error| error * error).sum::<f64>(),
            is_exact,
        )
    };
    let parts = series.map(0..series.len(), measure);
    let count = parts.iter().map(|part| part.0).sum::<usize>() as f64;
    let level = || match parts.iter().all(|part| part.2) {
        true => 0.0,
        false => (parts.iter().map(|part| part.1).sum::<f64>() / count).sqrt(),
    };
    ((count > 0.0).then(level), count / series.len() as f64)
}

fn imbalances(balances: &Balances, series: &TrustedSeries) -> Vec<Imbalance> {
    let of_node = |(node, members): (usize, Vec<(usize, f64)>)| {
        let side = |interval: usize, sign: f64| -> Option<f64> {
            members
                .iter()
                .filter(|term| term.1 == sign)
                .map(|term| series.get(interval, term.0))
                .sum()
        };
        let flows: Vec<_> =
            (0..series.len()).filter_map(|at| Some((side(at, 1.0)?, side(at, -1.0)?))).collect();
        let mean = |part: fn(f64, f64) -> f64| {
            flows.iter().map(|&(ins, outs)| part(ins, outs)).sum::<f64>() / flows.len() as f64
        };
        (!flows.is_empty()).then(|| Imbalance {
            node,
            intervals: flows.len(),
            entering: mean(|ins, _| ins),
            leaving: mean(|_, outs| outs),
            relative: mean(|ins, outs| (ins - outs).abs()) / mean(f64::max).max(f64::MIN_POSITIVE),
        })
    };
    let mut all: Vec<_> =
        balances.members().into_par_iter().enumerate().filter_map(of_node).collect();
    all.sort_by(|a, b| b.relative.total_cmp(&a.relative));
    all
}
