//! A stretch of the series that is learned from as a whole, and the prior of each interval in it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use tm_core::Sweeper;

use super::inputs::Inputs;
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::learn::{Earlier, LearnedPrior, LearningOutcome, TrainingSeries, learn};
use crate::estimate::prior::{Prior, PriorMatrix, Shape, gravity_until};
use crate::estimate::range::{Calibration, Uncertainty};
use crate::estimate::{Basis, EstimateOptions, LearnedTraffic, Timeline};
use crate::measure::{Filling, Loads, Noise, Readings};

/// The ranges are calibrated on the mean of at most so many intervals.
const CALIBRATION_SAMPLE: usize = 96;

/// The number of an interval that only comes before those which are estimated.
const EARLIER: usize = usize::MAX;

pub(crate) struct Window {
    pub(super) intervals: Range<usize>,
    pub(crate) basis: Basis,
    /// The trusted loads with their gaps filled, for priors; empty where they are not needed.
    completed: Vec<Readings>,
    pub(super) learned: Option<LearnedPrior>,
    calibration: Arc<Calibration>,
    /// An interval with the routing that it is for.
    calibrated: usize,
    /// Those that learning took.
    pub(super) passes: u64,
}

/// The window of some `intervals` of a series, which builds on what is `earlier`, and what it has
/// learned anew. The measured demands of `options` go by the intervals that are `given`.
pub(crate) fn learn_window(
    (timeline, series): (&Timeline, &Loads),
    intervals: Range<usize>,
    given: &[usize],
    options: &EstimateOptions,
    earlier: Earlier,
) -> Result<(Window, Option<LearnedTraffic>), Error> {
    let self_traffic = options.has_self_traffic(timeline.schedule().first(), series);
    let inputs = Inputs::on_timeline(timeline, series, options, self_traffic)?;
    let numbers: Vec<_> =
        intervals.clone().map(|k| given.binary_search(&k).unwrap_or(EARLIER)).collect();
    Window::building_on(&inputs, intervals, &numbers, earlier)
}

impl Window {
    pub(super) fn new(inputs: &Inputs, intervals: Range<usize>) -> Result<Self, Error> {
        let numbers: Vec<_> = intervals.clone().collect();
        Ok(Self::building_on(inputs, intervals, &numbers, Earlier::Nothing)?.0)
    }

    /// Keeps the `intervals` at these places in the window, and numbers them from 0.
    pub(crate) fn select(mut self, intervals: &[usize]) -> Self {
        let place = self.calibrated - self.intervals.start;
        self.calibrated = intervals.partition_point(|&own| own < place);
        self.intervals = 0..intervals.len();
        self.completed = intervals.iter().filter_map(|&k| self.completed.get(k).cloned()).collect();
        self.learned.iter_mut().for_each(|learned| learned.select(intervals));
        self
    }

    fn building_on(
        inputs: &Inputs,
        intervals: Range<usize>,
        numbers: &[usize],
        earlier: Earlier,
    ) -> Result<(Self, Option<LearnedTraffic>), Error> {
        let Inputs { options, noise, freedom, .. } = *inputs;
        let is_auto = matches!(options.prior, Prior::Auto);
        let is_wanted = is_auto || options.stated_noise() != Noise::Relative(0.0);
        let trusted = if is_wanted { inputs.audit.series(intervals.clone()) } else { Vec::new() };
        let routings = inputs.routings.within(intervals.clone());
        let has_gaps = trusted.iter().any(|readings| readings.present.contains(&0.0));
        let completed = match has_gaps {
            true => {
                let is_plain = options.resumes_solves_alone();
                let filling = if is_plain { Filling::Linear } else { Filling::WithTraffic };
                inputs.audit.completed(
                    trusted.clone(),
                    inputs.support.network,
                    &routings.routing,
                    filling,
                )
            }
            false => Vec::new(),
        };
        let passes = AtomicU64::new(0);
        let mut traffic = None;
        let (basis, learned) = match options.prior {
            Prior::Auto => {
                let outcome;
                (outcome, traffic) = learn(&TrainingSeries {
                    routings: &routings,
                    options,
                    numbers,
                    trusted: &trusted,
                    series: if has_gaps { &completed } else { &trusted },
                    earlier,
                    noise,
                    freedom,
                    passes: &passes,
                })?;
                match outcome {
                    LearningOutcome::Learned(learned) => (learned.basis, Some(learned)),
                    LearningOutcome::Gravity(shortfall) => (Basis::Gravity(Some(shortfall)), None),
                }
            }
            Prior::Gravity => (Basis::Gravity(None), None),
            Prior::Uniform => (Basis::Uniform, None),
            Prior::Given(_) => (Basis::Given, None),
        };
        let (calibration, calibrated) = calibration(inputs, intervals.clone(), numbers);
        Ok((
            Self {
                intervals,
                basis,
                completed,
                learned,
                calibration,
                calibrated,
                passes: passes.into_inner(),
            },
            traffic,
        ))
    }

    /// What the ranges of an interval with these trusted loads rest on.
    pub(super) fn uncertainty<'a>(
        &self,
        inputs: &Inputs<'a>,
        interval: usize,
        trusted: &Readings,
    ) -> Uncertainty<'a> {
        let network = inputs.support.network;
        Uncertainty {
            calibration: self.calibration.clone(),
            support: inputs.routings.support(self.calibrated),
            learned: self.learned.as_ref().map(|learned| learned.uncertainty.clone()),
            noise: inputs.noise,
            has_totals: trusted.present[network.layout().links()..].to_vec(),
            samples: inputs.options.measured.samples(&[interval], network.nodes()),
        }
    }

    /// What the estimate of an interval with these trusted loads stays close to, and the passes
    /// that it took to find.
    pub(super) fn prior_term<'a>(
        &self,
        inputs: &Inputs<'a>,
        interval: usize,
        trusted: &Readings,
    ) -> (PriorTerm<'a>, u64) {
        let (place, support) = (interval - self.intervals.start, inputs.routings.support(interval));
        let readings = self.completed.get(place).unwrap_or(trusted);
        let mut prior = match (&self.learned, &inputs.options.prior) {
            (Some(learned), _) => return (learned.prior_term(support, place, readings), 1),
            (None, Prior::Auto | Prior::Gravity) => {
                let (prior, passes) =
                    gravity_until(support, readings, &inputs.options.solver.limits);
                return (PriorTerm::new(prior), passes);
            }
            (None, Prior::Uniform) => PriorMatrix::uniform(support),
            (None, Prior::Given(_)) => {
                PriorMatrix::new(support, Shape::Given(inputs.given[interval]))
            }
        };
        prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        (PriorTerm::new(prior), 1)
    }
}

/// The calibration for the routing that most of the estimated `intervals` have, and one of those.
fn calibration(
    inputs: &Inputs,
    intervals: Range<usize>,
    numbers: &[usize],
) -> (Arc<Calibration>, usize) {
    let routing = |k: &usize| inputs.routings.routing[*k];
    let estimated = intervals.clone().zip(numbers).filter(|(_, number)| **number != EARLIER);
    let mut estimated: Vec<_> = estimated.map(|(k, _)| k).collect();
    estimated.sort_by_key(routing);
    let usual = estimated.chunk_by(|a, b| routing(a) == routing(b)).max_by_key(|alike| alike.len());
    let usual = usual.map_or(intervals.start, |alike| alike[0]);
    let alike: Vec<_> = intervals.filter(|k| routing(k) == routing(&usual)).collect();
    let sample = alike.iter().step_by(alike.len().div_ceil(CALIBRATION_SAMPLE));
    let noise = inputs.noise / (sample.len() as f64).sqrt();
    let loads =
        Readings::mean(inputs.audit.size().1, sample.map(|&k| (1.0, inputs.audit.readings(k))));
    (Arc::new(Calibration::new(loads, noise, inputs.freedom, &inputs.options.solver.limits)), usual)
}
