//! A stretch of the series that is learned from as a whole, and the prior of each interval in it.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use tm_core::Sweeper;

use super::inputs::Inputs;
use crate::Error;
use crate::estimate::fit::PriorTerm;
use crate::estimate::learn::{Earlier, LearnedPrior, LearningOutcome, TrainingSeries, learn};
use crate::estimate::prior::{Prior, PriorMatrix, Shape, gravity_until};
use crate::estimate::{Basis, EstimateOptions, LearnedTraffic, Timeline};
use crate::measure::{Loads, Noise, Readings};

pub(crate) struct Window {
    pub(super) intervals: Range<usize>,
    pub(crate) basis: Basis,
    /// The trusted loads with their gaps filled, for priors; empty where they are not needed.
    completed: Vec<Readings>,
    pub(super) learned: Option<LearnedPrior>,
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
        intervals.clone().map(|k| given.binary_search(&k).unwrap_or(usize::MAX)).collect();
    Window::building_on(&inputs, intervals, &numbers, earlier)
}

impl Window {
    pub(super) fn new(inputs: &Inputs, intervals: Range<usize>) -> Result<Self, Error> {
        let numbers: Vec<_> = intervals.clone().collect();
        Ok(Self::building_on(inputs, intervals, &numbers, Earlier::Nothing)?.0)
    }

    /// Keeps the `intervals` at these places in the window, and numbers them from 0.
    pub(crate) fn select(mut self, intervals: &[usize]) -> Self {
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
                inputs.audit.completed(trusted.clone(), inputs.support.network, &routings.routing)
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
        Ok((Self { intervals, basis, completed, learned, passes: passes.into_inner() }, traffic))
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
