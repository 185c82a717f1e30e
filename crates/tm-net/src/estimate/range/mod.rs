//! Likely ranges of the demands, and of their sums.
//!
//! A demand's error is in proportion to its size, with the relative variance of [`variance`]. One
//! that is most of a node's total is pinned by that, down to the counters' own error. Ranges are
//! symmetric in √x, and so reach further up than down.

mod calibration;
mod sums;
mod variance;

use tm_core::ColumnValues;

pub(crate) use self::calibration::Calibration;
use self::variance::LogVariances;
pub(crate) use self::variance::{LearnedUncertainty, Uncertainty};
use crate::Error;
use crate::estimate::Estimate;
use crate::estimate::prior::{PriorMatrix, Shape, Totals};
use crate::measure::LEAST_NOISE;
use crate::network::by_target;

/// The share of gravity in a demand's size: one that is estimated as next to nothing may not be.
const GRAVITY_SHARE: f64 = 0.02;
/// The half-width of a 90% range in standard deviations. That of a range which leaves out a share p
/// grows with this power of ln(1/p), as errors are more often tiny, and more often large, than normal ones.
const QUANTILE_90: f64 = 1.645;
const TAIL_POWER: f64 = 1.15;

/// For each demand of an [`Estimate`], a range in which it likely lies.
pub struct LikelyRange<'a> {
    estimate: &'a Estimate<'a>,
    /// What each node sends and receives; infinite where that was not measured.
    measured: Totals,
    gravity: PriorMatrix<'a>,
    variances: LogVariances<'a>,
    /// The half-width in standard deviations.
    quantile: f64,
}

impl Estimate<'_> {
    /// Ranges that are meant to hold the true demands for this share of the traffic. The first in a
    /// series takes a few solves. Collective.
    ///
    /// # Errors
    /// A share that is not between 0 and 1.
    pub fn range(&self, level: f64) -> Result<LikelyRange<'_>, Error> {
        LikelyRange::new(self, level)
    }
}

/// A demand or a sum of them, with what its range follows from.
#[derive(Clone, Copy, Default)]
struct Flow {
    estimate: f64,
    /// What its error is relative to.
    size: f64,
    variance: f64,
}

impl<'a> LikelyRange<'a> {
    fn new(estimate: &'a Estimate<'a>, level: f64) -> Result<Self, Error> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Invalid("a range must hold more than 0% and less than 100%".into()));
        }
        let support = estimate.prior_term.prior.support;
        let mut totals = Totals::in_loads(support.network.layout(), &estimate.solution().product);
        let traffic = totals.sources.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let targets = totals.targets.iter().map(|total| total / traffic).collect();
        let gravity =
            PriorMatrix::new(support, Shape::RankOne { sources: totals.sources.clone(), targets });
        let all = totals.sources.iter_mut().chain(&mut totals.targets);
        for (total, _) in all
            .zip(&estimate.uncertainty.has_totals)
            .filter(|(total, read)| **read == 0.0 && **total > 0.0)
        {
            *total = f64::INFINITY;
        }
        let quantile = QUANTILE_90 * (-(1.0 - level).log10()).powf(TAIL_POWER);
        Ok(Self {
            estimate,
            measured: totals,
            gravity,
            variances: LogVariances::of(estimate)?,
            quantile,
        })
    }

    /// The lower ends, laid out as the estimate is.
    pub fn low(&self) -> impl ColumnValues {
        End { range: self, sign: -1.0 }
    }

    /// The upper ends.
    pub fn high(&self) -> impl ColumnValues {
        End { range: self, sign: 1.0 }
    }

    /// Reads the demands from `start` into `out`, and replaces each that can be other than zero by
    /// what `make` gives for its (source, target) and its flow.
    fn map(
        &self,
        start: usize,
        out: &mut [f64],
        mut make: impl FnMut((usize, usize), Flow) -> f64,
    ) {
        self.estimate.read(start, out);
        let (n, mut usual) = (self.measured.sources.len(), Vec::new());
        let own = self.gravity.support.network.pairs().start;
        let (samples, bounds) =
            (&self.estimate.uncertainty.samples, &self.estimate.prior_term.bounds);
        by_target(n, own + start, out, |target, first, out| {
            usual.resize(out.len(), 0.0);
            self.gravity.read(target * n + first - own, &mut usual);
            for ((x, usual), source) in
                out.iter_mut().zip(&usual).zip(first..).filter(|both| *both.0.1 > 0.0)
            {
                let (pair, size) = (target * n + source, *x + GRAVITY_SHARE * (usual - *x));
                let mut relative = self.variances.at(pair);
                if let Ok(place) = samples.binary_search_by_key(&pair, |sample| sample.column) {
                    relative = (relative.recip() + samples[place].error.powi(-2)).recip();
                }
                let mut variance = relative * size * size;
                if let Ok(place) = bounds.binary_search_by_key(&(pair - own), |bound| bound.column)
                {
                    variance = variance.min((bounds[place].upper - bounds[place].lower).powi(2));
                }
                *x = make((source, target), Flow { estimate: *x, size, variance });
            }
        });
    }

    /// The end on the side of `sign`, for a flow between nodes or groups with these measured `totals`.
    fn end(&self, Flow { estimate, size, variance }: Flow, totals: [f64; 2], sign: f64) -> f64 {
        let noise = self.estimate.uncertainty.noise.max(LEAST_NOISE);
        let free: f64 = totals.iter().map(|total| (1.0 - size / total).max(0.0)).product();
        // A flow that the totals pin down is a difference of counters, two at the least.
        let deviation = (free * variance / size / size + 2.0 * noise * noise).sqrt();
        let factor = (1.0 + 0.5 * sign * self.quantile * deviation).max(0.0).powi(2);
        let most = totals[0].min(totals[1]) * (1.0 + self.quantile * noise);
        match estimate + size * (factor - 1.0) {
            end if !end.is_finite() => estimate,
            end => end.clamp(0.0, most.max(estimate)),
        }
    }
}

struct End<'a> {
    range: &'a LikelyRange<'a>,
    sign: f64,
}

impl ColumnValues for End<'_> {
    fn count(&self) -> usize {
        self.range.estimate.count()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        let (range, Totals { sources, targets }) = (self.range, &self.range.measured);
        range.map(start, out, |(source, target), flow| {
            range.end(flow, [sources[source], targets[target]], self.sign)
        });
        let bounds = &range.estimate.prior_term.bounds;
        for bound in &bounds[bounds.partition_point(|bound| bound.column < start)..] {
            let Some(end) = out.get_mut(bound.column - start) else { break };
            *end = end.max(bound.lower).min(bound.upper);
        }
    }
}
