//! The prior that a series of loads, or a history of demands, gives.
//!
//! The series is cut into spans of about a dozen intervals. Each span gets a guess at its mean
//! demands, which is fitted to its mean loads, and a mobility for each demand that lets those
//! which vary most take up most of a single interval's difference from that mean.

mod changes;
mod dense;
mod history;
mod law;
mod learned;
mod learning;
mod totals;
mod trial;
mod variance;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use tm_core::{ColumnValues, Sweeper, vector};
use tm_dual::Settings;

pub(crate) use learned::Learned;
pub use learning::Learning;
pub(crate) use totals::Totals;

use crate::basis::{Basis, Shortfall};
use crate::fit::Belief;
use crate::gravity::gravity;
use crate::prior::{PriorMatrix, Shape};
use crate::readings::Readings;
use crate::support::Support;
use crate::{Audit, Error, EstimateOptions};
use changes::Changes;
use history::History;
use law::{Evidence, Law};
use learned::Span;
use variance::Variances;

/// The fewest intervals to learn from.
pub(crate) const LEAST_INTERVALS: usize = 4;
/// What is learned from k steps counts k/(k + this).
const CAUTION: f64 = 2.0;
/// The variance fit inverts a matrix of rows × rows and stores A, so it stops at these sizes.
pub(crate) const MOST_ROWS: usize = 4000;
pub(crate) const MOST_NODES: usize = 600;
/// The fit takes as many rounds as it can afford, within these.
const ROUNDS: [f64; 2] = [3.0, 30.0];
/// It may spend this many multiplications, and that many more for each unit of a pass and interval.
const BUDGET: [f64; 2] = [1e10, 1e3];
/// Spans grow longer where they would hold more than this many demands together.
const MOST_STORED: usize = 1 << 23;
/// A neighbouring span counts this much in a span's means, and the next one its square.
const SMOOTHING: f64 = 0.37;
/// Mean loads are fitted as if this noisy, so that filled gaps and rounding cannot contradict.
const MEAN_NOISE: f64 = 3e-3;
/// The solves on the way to a prior need not be exact, and answer to no certificate.
const TOLERANCE: f64 = 1e-3;
const MOST_ITERATIONS: u64 = 300;
/// The power in the mobility with which a history is fitted to a span.
const HISTORY_MOBILITY: f64 = 0.5;
/// Mobility is within this factor of 1.
const MOBILITY_RANGE: f64 = 20.0;
/// No prior is below this share of gravity, so that any loads can be met.
const FLOOR: f64 = 1e-4;

/// What is learned from.
pub(crate) struct Lesson<'a> {
    pub(crate) support: Support<'a>,
    pub(crate) options: &'a EstimateOptions,
    pub(crate) audit: &'a Audit,
    /// The audit's series with its gaps filled.
    pub(crate) series: &'a [Readings],
    pub(crate) noise: f64,
}

/// Where the guess at a span's means comes from.
enum Source {
    Law(Law),
    History(History),
}

impl Lesson<'_> {
    /// The prior, or why there is none better than gravity.
    pub(crate) fn learn(&self) -> Result<Result<Learned, Shortfall>, Error> {
        let history = self.options.history.as_ref().map(|demands| {
            History::new(demands).ok_or_else(|| Error::Invalid("the history has no traffic".into()))
        });
        let history = history.transpose()?;
        let (network, intervals) = (self.support.network, self.series.len());
        let too_large = network.layout().rows() > MOST_ROWS || network.nodes().len() > MOST_NODES;
        let shortfall = (intervals < LEAST_INTERVALS).then_some(Shortfall::FewIntervals);
        let shortfall = shortfall.or(too_large.then_some(Shortfall::LargeNetwork));
        if let (None, Some(shortfall)) = (&history, shortfall) {
            return Ok(Err(shortfall));
        } else if !network.cluster().is_alone() {
            return self.learn_on_each_rank();
        }
        let count = (intervals / self.options.learning.check()?.span)
            .min(MOST_STORED / network.operator().cols())
            .max(1);
        let cuts: Vec<_> =
            (0..count).map(|k| k * intervals / count..(k + 1) * intervals / count).collect();
        let mean = self.mean(0..intervals);
        let (base, totals) = self.gravity(&mean);
        let variances = shortfall.is_none().then(|| self.variances(&base, history.as_ref()));
        let deviations: Option<Vec<_>> = variances
            .flatten()
            .map(|fit| cuts.par_iter().map(|cut| fit.deviations(cut.clone())).collect());

        let (source, basis) = match (history, &deviations) {
            (Some(history), _) => {
                let intervals = self.options.history.as_ref().map_or(0, |past| past.intervals());
                (Source::History(history), Basis::History { intervals })
            }
            (None, Some(deviations)) => {
                let law = self.law(deviations, &mean, &base, &totals)?;
                (Source::Law(law), Basis::Series { intervals, exponent: 0.5 * law.power })
            }
            (None, None) => return Ok(Err(Shortfall::SteadyLoads)),
        };
        let means: Vec<_> = cuts.iter().map(|cut| self.mean(cut.clone())).collect();
        let span = |(k, cut): (usize, &Range<usize>)| {
            let near = neighbors(k, count).map(|(other, weight)| (weight, means[other].clone()));
            let deviations = deviations.as_ref().map(|all| blend(all, neighbors(k, count)));
            self.span(cut.clone(), &Readings::mean(mean.loads.len(), near), &source, deviations)
        };
        let spans = cuts.par_iter().enumerate().map(span).collect::<Result<Vec<_>, _>>()?;
        let misfit = spans.iter().map(|span| span.misfit).sum::<f64>() / count as f64;
        self.choose_growth(Learned { spans, basis, misfit, growth: 0.0 })
    }

    /// The fit is dense, so every rank learns the same from the whole network.
    fn learn_on_each_rank(&self) -> Result<Result<Learned, Shortfall>, Error> {
        let whole = self.support.network.gathered()?;
        let learned =
            Lesson { support: Support { network: &whole, ..self.support }, ..*self }.learn()?;
        // Ranks that were stopped at different points have learned different things.
        let mut limits = self.settings().limits;
        limits.cluster = self.support.network.cluster().clone();
        if limits.reached(0).is_some() {
            return Ok(Err(Shortfall::CutShort));
        }
        // Processors may round the dense products differently, and all ranks must take one way.
        let is_refuted = limits.cluster.any(learned.is_err());
        Ok(learned
            .and_then(|learned| if is_refuted { Err(Shortfall::GravityFits) } else { Ok(learned) }))
    }

    fn mean(&self, intervals: Range<usize>) -> Readings {
        let parts = self.series[intervals].iter().map(|readings| (1.0, readings.clone()));
        Readings::mean(self.series[0].loads.len(), parts)
    }

    /// The gravity matrix of some loads, and their totals, which are its own where they are missing.
    fn gravity(&self, readings: &Readings) -> (Vec<f64>, Totals) {
        let (mut prior, _) = gravity(self.support, readings);
        let mut loads = prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        loads
            .iter_mut()
            .enumerate()
            .for_each(|(row, load)| *load = readings.get(row).unwrap_or(*load));
        (prior.to_dense(), Totals::in_loads(self.support.network.layout(), &loads))
    }

    /// How much of what was learned to believe, for the length of the series.
    fn confidence(&self) -> f64 {
        let steps = (self.series.len() - 1) as f64;
        steps / (steps + CAUTION)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.limits = self.options.solver.limits.clone();
        (settings.tolerance, settings.limits.max_iterations) = (TOLERANCE, Some(MOST_ITERATIONS));
        settings
    }

    fn mean_noise(&self, intervals: usize) -> f64 {
        MEAN_NOISE + self.noise / (intervals as f64).sqrt()
    }

    fn variances(&self, gravity: &[f64], history: Option<&History>) -> Option<Variances<'_>> {
        let operator = self.support.network.operator();
        let unit = Some(vector::sum(gravity) / gravity.len() as f64).filter(|u| u.is_normal())?;
        let start = |(pair, mean): (usize, &f64)| match history {
            _ if *mean == 0.0 => 0.0,
            Some(history) => history.steps[pair].powi(2),
            None => (mean / unit).max(1e-9).powf(1.5),
        };
        let start: Vec<_> = gravity.iter().enumerate().map(start).collect();
        let active = |pair: usize| start[pair] > 0.0;
        let changes = Changes::new(operator, active, self.audit.series(), (self.noise, unit))?;
        let budget = BUDGET[0] + BUDGET[1] * (operator.work() * self.series.len()) as f64;
        let rounds = (budget / changes.cost()).clamp(ROUNDS[0], ROUNDS[1]) as usize;
        tracing::debug!(rounds, rows = changes.rows.len(), "fitting variances");
        Variances::fit(operator, &changes, &start, rounds, self.options.solver.limits.deadline)
    }

    fn law(
        &self,
        deviations: &[Vec<f64>],
        mean: &Readings,
        gravity: &[f64],
        totals: &Totals,
    ) -> Result<Law, Error> {
        let count = deviations.len();
        let overall = blend(deviations, (0..count).map(|span| (span, 1.0)));
        let belief = Belief::new(PriorMatrix::new(self.support, Shape::Given(gravity)));
        let evidence = Evidence {
            support: self.support,
            mean,
            totals,
            weights: &belief.weights(mean, self.mean_noise(self.series.len())),
            settings: &self.settings(),
            freedom: self.audit.freedom(self.support.network),
        };
        let mut law = Law::fit(&overall, &evidence, self.options.learning.doubt)?;
        law.power *= self.confidence();
        Ok(law)
    }

    fn span(
        &self,
        intervals: Range<usize>,
        loads: &Readings,
        source: &Source,
        deviations: Option<Vec<f64>>,
    ) -> Result<Span, Error> {
        let (gravity, totals) = self.gravity(loads);
        let (mut guess, strays) = match source {
            Source::Law(law) => {
                (law.means(deviations.as_deref().unwrap_or(&gravity), &totals), None)
            }
            Source::History(history) => {
                let (guess, strays) = history.guess(&totals, deviations.as_deref());
                (guess, Some(strays))
            }
        };
        raise_to_floor(&mut guess, &gravity);
        let mut belief = Belief::new(PriorMatrix::new(self.support, Shape::Given(&guess)));
        belief.prior.scale_to(loads, &mut Sweeper::new(belief.prior.operator()));
        belief.mobility = strays.as_ref().map(|strays| mobility(strays, &guess, HISTORY_MOBILITY));
        let nodes = self.support.network.nodes();
        let belief = belief.bounded(self.options.measured.mean(intervals.clone(), nodes));
        let solution =
            belief.solve_noisy(loads, self.mean_noise(intervals.len()), &self.settings())?;

        let mut means = vec![0.0; guess.len()];
        belief.read(&solution, 0, &mut means);
        raise_to_floor(&mut means, &gravity);
        let misfit = crate::range::divergence(&means, &belief.prior, belief.prior.operator());
        let mobility = match &deviations {
            Some(own) => {
                Some(mobility(own, &means, self.options.learning.mobility * self.confidence()))
            }
            None => belief.mobility,
        };
        Ok(Span { intervals, totals: Totals::of(&means), means: means.into(), mobility, misfit })
    }
}

/// The spans that count in the means of span `k`, with their weights.
fn neighbors(k: usize, count: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let near = k.saturating_sub(4)..count.min(k + 5);
    near.map(move |other| (other, SMOOTHING.powi(other.abs_diff(k) as i32)))
}

/// The weighted mean of some of `vectors`.
fn blend(vectors: &[Vec<f64>], parts: impl Iterator<Item = (usize, f64)> + Clone) -> Vec<f64> {
    let total: f64 = parts.clone().map(|(_, weight)| weight).sum();
    let mut mean = vec![0.0; vectors[0].len()];
    parts.for_each(|(k, weight)| vector::add_scaled(&mut mean, weight / total, &vectors[k]));
    mean
}

fn raise_to_floor(matrix: &mut [f64], gravity: &[f64]) {
    let scale = Some(vector::sum(matrix) / vector::sum(gravity)).filter(|scale| scale.is_normal());
    let floor = FLOOR * scale.unwrap_or(1.0);
    matrix.iter_mut().zip(gravity).for_each(|(x, gravity)| *x = x.max(floor * gravity));
}

/// (deviation² ÷ mean)^power, scaled to a geometric mean of 1 over the traffic.
fn mobility(deviations: &[f64], means: &[f64], power: f64) -> Arc<[f64]> {
    let log = |(deviation, mean): (&f64, &f64)| {
        Some(power * (deviation * deviation / mean).ln()).filter(|log| log.is_finite())
    };
    let logs: Vec<_> = deviations.iter().zip(means).map(log).collect();
    let weighted = logs.iter().zip(means).filter_map(|(log, mean)| Some((*log)? * mean));
    let centre = weighted.sum::<f64>() / vector::sum(means);
    let scaled = |log: f64| (log - centre).exp().clamp(MOBILITY_RANGE.recip(), MOBILITY_RANGE);
    logs.into_iter().map(|log| log.map_or(1.0, scaled)).collect()
}
