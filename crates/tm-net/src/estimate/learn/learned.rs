//! What was learned, and the prior that it gives an interval.

use std::sync::Arc;

use tm_core::Sweeper;

use crate::estimate::fit::PriorTerm;
use crate::estimate::prior::{PriorMatrix, Shape, Support, Totals};
use crate::estimate::range::LearnedUncertainty;
use crate::estimate::{Basis, LearnedTraffic, Shortfall};
use crate::measure::Readings;

/// How learning ended.
pub(crate) enum LearningOutcome {
    Learned(LearnedPrior),
    /// There is no prior better than gravity, for this reason.
    Gravity(Shortfall),
}

/// A prior for each span of a series.
pub(crate) struct LearnedPrior {
    pub(super) spans: Vec<Span>,
    /// By interval, its place in `spans`.
    pub(super) span_of: Vec<usize>,
    pub(crate) basis: Basis,
    pub(crate) uncertainty: LearnedUncertainty,
    /// Within a span, a demand follows its nodes' totals to this power.
    pub(super) growth: f64,
}

pub(super) struct Span {
    pub(super) means: Arc<[f64]>,
    pub(super) totals: Totals,
    pub(super) mobility: Option<Arc<[f64]>>,
    pub(super) misfit: f64,
}

impl LearnedPrior {
    pub(super) fn new(
        spans: Vec<Span>,
        span_of: Vec<usize>,
        basis: Basis,
        traffic: Option<&LearnedTraffic>,
    ) -> Self {
        let misfit = spans.iter().map(|span| span.misfit).sum::<f64>() / spans.len() as f64;
        let source = traffic.filter(|_| matches!(basis, Basis::Series { .. }));
        let variances = source.map(|own| (own.variances.leverages[..].into(), own.variances.steps));
        let (uncertainty, growth) =
            (LearnedUncertainty { misfit, variances }, traffic.map_or(0.0, |own| own.growth));
        Self { spans, span_of, basis, uncertainty, growth }
    }

    /// Keeps `intervals`, and numbers them from 0.
    pub(crate) fn select(&mut self, intervals: &[usize]) {
        self.span_of = intervals.iter().map(|&interval| self.span_of[interval]).collect();
    }

    /// The prior term for one interval, whose `readings` have their gaps filled.
    pub(crate) fn prior_term<'a>(
        &self,
        support: Support<'a>,
        interval: usize,
        readings: &Readings,
    ) -> PriorTerm<'a> {
        let span = &self.spans[self.span_of[interval]];
        let layout = support.network.layout();
        let now = Totals::in_loads(layout, &readings.loads);
        let (sources, targets) = now.growth_from(&span.totals, self.growth);
        let shape = Shape::Learned { matrix: span.means.clone(), sources, targets };
        let mut prior = PriorMatrix::new(support, shape);
        prior.scale_to(readings, &mut Sweeper::new(prior.operator()));
        let mut prior_term = PriorTerm::new(prior);
        prior_term.mobility.clone_from(&span.mobility);
        prior_term
    }
}
