//! The prior that a series of loads, or a history of demands, gives.
//!
//! The series is cut into spans of about a dozen intervals. Each span gets a guess at its mean
//! demands, which is fitted to its mean loads, and a mobility for each demand that lets those
//! which vary most take up most of a single interval's difference from that mean.

mod budget;
mod columns;
mod dense;
mod differences;
mod follow;
mod history;
mod lasting;
mod learned;
mod load_errors;
mod mean_variance;
mod routing_mean;
mod span;
mod steps;
mod traffic;
mod training;
mod trial;
mod tuning;
mod variance;
mod version_1;

use std::ops::Range;

use rayon::prelude::*;
use tm_core::vector;

pub(crate) use budget::memory;
pub(crate) use learned::{LearnedPrior, LearningOutcome};
pub(crate) use traffic::Earlier;
pub use traffic::{DemandVariances, LearnedTraffic};
pub(crate) use training::TrainingSeries;

use super::learning::LEAST_INTERVALS;
use crate::Error;
use crate::estimate::prior::{RoutingSeries, Support};
use crate::estimate::{Basis, Shortfall};
use differences::LoadDifferences;
use history::History;
use mean_variance::MeanVarianceFit;
use routing_mean::{RoutingMean, main_routings, routing_means};
use span::{Source, blend, fit_spans, temper};
use tuning::spans::{MOST_STORED, USUAL_SHARE};
use tuning::variances::{BUDGET, FEW_ROWS, LARGEST_BUDGET, LEAST_SHARE, ROUNDS, START_POWER};
use variance::Variances;

/// The prior, or why there is none better than gravity; and what was learned anew on the way.
pub(crate) fn learn(
    training: &TrainingSeries,
) -> Result<(LearningOutcome, Option<LearnedTraffic>), Error> {
    let learned = learn_in_time(training)?;
    // Each step ends early once the run is cut off, and what it leaves is of no use.
    let was_tried = !matches!(
        learned.0,
        LearningOutcome::Gravity(Shortfall::FewIntervals | Shortfall::LargeNetwork)
    );
    let is_alone = training.routings.supports[0].network.cluster().is_alone();
    let is_void = was_tried && is_alone && training.is_cut_off();
    Ok(if is_void { (LearningOutcome::Gravity(Shortfall::CutShort), None) } else { learned })
}

fn learn_in_time(
    training: &TrainingSeries,
) -> Result<(LearningOutcome, Option<LearnedTraffic>), Error> {
    let TrainingSeries { routings, options, series, .. } = *training;
    let gravity = |shortfall| Ok((LearningOutcome::Gravity(shortfall), None));
    let history = options.history.as_ref().map(|demands| {
        let basis = Basis::History { intervals: demands.intervals() };
        let empty = || Error::Invalid("the history has no traffic".into());
        History::new(demands).map(|history| (history, basis)).ok_or_else(empty)
    });
    let (history, network) = (history.transpose()?, routings.supports[0].network);
    if let Earlier::Traffic { traffic, is_brief, .. } = training.earlier {
        return Ok((follow::follow(training, traffic, history, is_brief)?, None));
    }
    let (all, intervals) = (series.len(), training.instructive().count());
    let too_large = match memory(network, all, options) {
        None => Some(Shortfall::LargeNetwork),
        Some(bytes) => {
            network.cluster().any(bytes > options.spare_memory()).then_some(Shortfall::Memory)
        }
    };
    let too_few =
        if all < LEAST_INTERVALS { Shortfall::FewIntervals } else { Shortfall::Unexplained };
    let shortfall = (intervals < LEAST_INTERVALS).then_some(too_few);
    let shortfall = shortfall.or(too_large);
    if let (None, Some(shortfall)) = (&history, shortfall) {
        return gravity(shortfall);
    } else if !network.cluster().is_alone() {
        return Ok((learn_on_each_rank(training)?, None));
    }
    let cuts = cuts_of(training)?;
    let means = if shortfall.is_none() { routing_means(training) } else { Vec::new() };
    let start = VarianceStart::new(&means, history.as_ref().map(|history| &history.0));
    let (mut traffic, deviations) = (start.and_then(|start| {
        let fit = start.fit(training, &means)?;
        let deviations: Vec<_> =
            cuts.par_iter().map(|cut| fit.deviations(training, cut.clone())).collect();
        let has_routing = |k: &usize| {
            let teaches = |mean: &RoutingMean| {
                !routings.instructive(mean.routing, cuts[*k].clone()).is_empty()
            };
            main_routings(&means).iter().any(teaches)
        };
        let overall = blend(&deviations, (0..cuts.len()).filter(has_routing).map(|k| (k, 1.0)));
        let traffic = LearnedTraffic {
            variances: fit.to_keep(start.unit, training.earlier.steps()),
            deviations: overall.iter().map(|deviation| deviation * start.unit).collect(),
            intervals: intervals + training.earlier.steps(),
            ..LearnedTraffic::default()
        };
        Some((traffic, (deviations, overall)))
    }))
    .unzip();
    if training.is_cut_off() {
        return gravity(Shortfall::CutShort);
    }

    let (source, basis) = match (history, traffic.as_mut().zip(deviations.as_ref())) {
        (Some((history, basis)), _) => (Source::History(history), basis),
        (None, Some((traffic, (by_span, overall)))) => {
            let law = match training.repeats_version_1() {
                true => version_1::fit_law(training, overall, &means[0])?,
                false => MeanVarianceFit::fit(training, overall, main_routings(&means))?,
            };
            traffic.mean_law = Some([law.power, law.symmetry]);
            let basis = Basis::Series { intervals: traffic.intervals, exponent: 0.5 * law.power };
            (
                Source::Variances(law, lasting::factors(training, law, (&cuts, by_span), &means)?),
                basis,
            )
        }
        (None, None) => return gravity(Shortfall::SteadyLoads),
    };
    if training.is_cut_off() {
        return gravity(Shortfall::CutShort);
    }
    let deviations = deviations.map(|(mut by_span, overall)| {
        if !training.repeats_version_1() {
            by_span.par_iter_mut().for_each(|own| temper(own, &overall, USUAL_SHARE[0]));
        }
        by_span
    });
    let (spans, span_of) = fit_spans(training, &cuts, &source, deviations.as_deref())?;
    if training.is_cut_off() {
        return gravity(Shortfall::CutShort);
    }
    let outcome =
        trial::choose_growth(training, LearnedPrior::new(spans, span_of, basis, traffic.as_ref()))?;
    match (&mut traffic, &outcome) {
        (Some(traffic), LearningOutcome::Learned(learned)) => traffic.growth = learned.growth,
        (Some(traffic), LearningOutcome::Gravity(_)) => traffic.is_refuted = true,
        (None, _) => {}
    }
    Ok((outcome, traffic))
}

/// The intervals of each span.
fn cuts_of(training: &TrainingSeries) -> Result<Vec<Range<usize>>, Error> {
    let (all, demands) =
        (training.series.len(), training.routings.supports[0].network.operator().cols());
    let count = (all / training.options.learning.check()?.span).min(MOST_STORED / demands).max(1);
    Ok((0..count).map(|k| k * all / count..(k + 1) * all / count).collect())
}

/// The fit is dense, so every rank learns the same from the whole network.
fn learn_on_each_rank(training: &TrainingSeries) -> Result<LearningOutcome, Error> {
    let supports = &training.routings.supports;
    let shared = supports[0].network;
    let whole = supports.iter().map(|own| own.network.gathered()).collect::<Result<Vec<_>, _>>()?;
    let supports = supports.iter().zip(&whole).map(|(&own, network)| Support { network, ..own });
    let routings = RoutingSeries { supports: supports.collect(), ..training.routings.clone() };
    let outcome = learn(&TrainingSeries { routings: &routings, ..*training })?.0;
    // Ranks that were stopped at different points have learned different things.
    let mut limits = training.settings().limits;
    limits.cluster = shared.cluster().clone();
    if limits.reached(0).is_some() {
        return Ok(LearningOutcome::Gravity(Shortfall::CutShort));
    }
    // Processors may round the dense products differently, and all ranks must take one way.
    let is_learned = matches!(outcome, LearningOutcome::Learned(_));
    let is_refuted = limits.cluster.any(!is_learned) && is_learned;
    Ok(if is_refuted { LearningOutcome::Gravity(Shortfall::GravityFits) } else { outcome })
}

/// Where the fit of the variances starts from.
struct VarianceStart {
    /// Zero for a pair that has no demand.
    variances: Vec<f64>,
    /// The mean demand, in whose square they are.
    unit: f64,
}

impl VarianceStart {
    /// `None` if there is no traffic.
    fn new(means: &[RoutingMean], history: Option<&History>) -> Option<Self> {
        let all = means.iter().map(|mean| mean.intervals.len()).sum::<usize>() as f64;
        let mut gravity = vec![0.0; means.first()?.gravity.len()];
        for mean in means {
            vector::add_scaled(&mut gravity, mean.intervals.len() as f64 / all, &mean.gravity);
        }
        let unit = Some(vector::sum(&gravity) / gravity.len() as f64).filter(|u| u.is_normal())?;
        let start = |(pair, mean): (usize, &f64)| match history {
            _ if *mean == 0.0 => 0.0,
            Some(history) => history.steps[pair].powi(2),
            None => (mean / unit).max(1e-9).powf(START_POWER),
        };
        Some(Self { variances: gravity.iter().enumerate().map(start).collect(), unit })
    }

    /// The steps under every routing that lasts.
    fn differences<'a>(
        &self,
        training: &TrainingSeries<'a>,
        means: &[RoutingMean],
    ) -> Vec<LoadDifferences<'a>> {
        let differences = |mean: &RoutingMean| {
            let network = training.routings.supports[mean.routing].network;
            let both = self.variances.iter().zip(&mean.gravity);
            let active: Vec<_> = both.map(|(start, &mean)| f64::from(mean > 0.0) * start).collect();
            LoadDifferences::at_each_scale(training, network, &active, &mean.intervals, self.unit)
        };
        let is_large = means[0].loads.loads.len() > FEW_ROWS;
        let least = LEAST_SHARE[usize::from(is_large)] * means[0].intervals.len() as f64;
        let lasting = means.iter().filter(|mean| mean.intervals.len() as f64 >= least);
        lasting.filter_map(differences).flatten().collect()
    }

    /// One variance for each demand.
    fn fit<'a>(
        &self,
        training: &TrainingSeries<'a>,
        means: &[RoutingMean],
    ) -> Option<Variances<'a>> {
        training.report("variances", 0, 1);
        let changes = self.differences(training, means);
        let work = changes.first()?.operator.work() * training.series.len();
        let budget = BUDGET[0] + BUDGET[1] * work as f64;
        let cost: f64 =
            changes.iter().filter(|own| !own.is_long()).map(LoadDifferences::cost).sum();
        let rounds = (budget.min(LARGEST_BUDGET) / cost).clamp(ROUNDS[0], ROUNDS[1]) as usize;
        tracing::debug!(rounds, rows = changes[0].rows.len(), "fitting variances");
        Variances::fit(training, changes, (&self.variances, self.unit), rounds)
    }
}
