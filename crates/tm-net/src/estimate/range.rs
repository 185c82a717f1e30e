//! Likely ranges of the demands.
//!
//! The error of a demand is taken to have a variance in proportion to its size, so ranges are
//! symmetric in √x. The factor comes from how far the prior missed the loads: the loads show
//! only a few directions, and the prior is taken to be as wrong in all the others.

use tm_core::ColumnValues;

use crate::Error;
use crate::estimate::Estimate;
use crate::estimate::prior::{PriorMatrix, Shape, Totals, divergence};
use crate::network::by_target;

/// The share of gravity in a demand's size: a demand that is estimated as small may be a large
/// one that was missed.
const GRAVITY_SHARE: f64 = 0.15;
/// A lumpy matrix, far from gravity, has errors in lumps. Its divergence counts this many times.
const LUMPINESS: f64 = 2.0;
/// Where the loads show few directions, the prior's divergence over all of them is expected to be
/// this many times the lumpiness, or its least. That counts as much as so many directions.
const EXPECTED_MISFIT: f64 = 3.0;
const LEAST_LUMPINESS: f64 = 0.05;
const EXPECTATION: f64 = 2.0;
/// The scale of the logistic distribution of the errors, relative to the root of their dispersion:
/// as real traffic shows it for a learned prior, and nearer to independent errors for any other.
const LEARNED_SCALE: f64 = 0.35;
const FIXED_SCALE: f64 = 0.6;

/// For each demand of an [`Estimate`], a range in which it likely lies.
pub struct LikelyRange<'a> {
    estimate: &'a Estimate<'a>,
    totals: Totals,
    gravity: PriorMatrix<'a>,
    /// The half-width in √x of a demand that the totals say nothing about.
    reach: f64,
    /// The gravity demand of an average unit of traffic.
    typical: f64,
}

impl Estimate<'_> {
    /// Ranges that are meant to hold the true demands for this share of the traffic.
    ///
    /// # Errors
    /// A share that is not between 0 and 1.
    pub fn range(&self, level: f64) -> Result<LikelyRange<'_>, Error> {
        LikelyRange::new(self, level)
    }

    /// The low and the high ends of such ranges for the sums of the demands from one group of nodes
    /// to another, such as from site to site. `group_of` numbers each node's group from 0, and the
    /// sums are laid out as the demands are, target by target.
    ///
    /// # Errors
    /// The same, groups of another network, or an estimate that is shared among ranks.
    pub fn range_of_sums(&self, level: f64, group_of: &[usize]) -> Result<[Vec<f64>; 2], Error> {
        let network = self.prior_term.prior.support.network;
        let n = network.nodes().len();
        if group_of.len() != n || group_of.iter().any(|&group| group >= n) {
            return Err(Error::Mismatch("the groups are not of the network's nodes".into()));
        } else if !network.cluster().is_alone() {
            return Err(Error::Mismatch("ranges of sums need all demands in one process".into()));
        }
        let groups = group_of.iter().max().map_or(0, |last| last + 1);
        let (range, demands) = (self.range(level)?, self.to_dense());
        let ends = [(range.low().to_dense(), -1.0), (range.high().to_dense(), 1.0)];
        Ok(ends.map(|(ends, sign)| {
            let mut sums = vec![(0.0, 0.0); groups * groups];
            for (pair, (x, end)) in demands.iter().zip(ends).enumerate() {
                let sum = &mut sums[group_of[pair / n] * groups + group_of[pair % n]];
                *sum = (sum.0 + x, sum.1 + (end - x).powi(2));
            }
            sums.into_iter().map(|(sum, square)| (sum + sign * square.sqrt()).max(0.0)).collect()
        }))
    }
}

impl<'a> LikelyRange<'a> {
    fn new(estimate: &'a Estimate<'a>, level: f64) -> Result<Self, Error> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::Invalid("a range must hold more than 0% and less than 100%".into()));
        }
        let prior = &estimate.prior_term.prior;
        let (support, operator) = (prior.support, prior.operator());
        let totals = Totals::in_loads(support.network.layout(), &estimate.solution().product);
        let traffic: f64 = totals.sources.iter().sum();
        let shares = totals.targets.iter().map(|total| total / traffic.max(f64::MIN_POSITIVE));
        let shape = Shape::RankOne { sources: totals.sources.clone(), targets: shares.collect() };
        let gravity = PriorMatrix::new(support, shape);

        let lumpiness = divergence(estimate, &gravity, operator);
        let misfit = estimate.misfit.unwrap_or_else(|| divergence(estimate, prior, operator));
        let active = |totals: &[f64]| totals.iter().filter(|&&total| total > 0.0).count().max(1);
        let pairs = (active(&totals.sources) * active(&totals.targets)) as f64;
        let expected = EXPECTED_MISFIT * lumpiness.max(LEAST_LUMPINESS) / pairs;
        let per_direction = (misfit + EXPECTATION * expected) / (estimate.freedom + EXPECTATION);
        let dispersion = traffic * per_direction * (1.0 + LUMPINESS * lumpiness);
        let scale = if estimate.misfit.is_some() { LEARNED_SCALE } else { FIXED_SCALE };
        let quantile = scale * ((1.0 + level) / (1.0 - level)).ln();
        let squares =
            |totals: &[f64]| totals.iter().map(|total| (total / traffic).powi(2)).sum::<f64>();
        let typical = traffic * squares(&totals.sources) * squares(&totals.targets);
        Ok(Self { estimate, totals, gravity, typical, reach: 0.5 * quantile * dispersion.sqrt() })
    }

    /// The lower ends, laid out as the estimate is.
    pub fn low(&self) -> impl ColumnValues {
        End { range: self, sign: -1.0 }
    }

    /// The upper ends.
    pub fn high(&self) -> impl ColumnValues {
        End { range: self, sign: 1.0 }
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
        let LikelyRange { estimate, totals, gravity, reach, typical } = self.range;
        estimate.read(start, out);
        let (n, mut usual) = (totals.sources.len(), Vec::new());
        let own = gravity.support.network.pairs().start;
        by_target(n, own + start, out, |target, first, out| {
            usual.resize(out.len(), 0.0);
            gravity.read(target * n + first - own, &mut usual);
            let received = totals.targets[target];
            for ((x, usual), &sent) in out.iter_mut().zip(&usual).zip(&totals.sources[first..]) {
                if *usual > 0.0 {
                    // A demand that is most of a node's total is pinned by that.
                    let size = *x + GRAVITY_SHARE * (usual - *x);
                    let free = (1.0 - size / sent).max(0.0) * (1.0 - size / received).max(0.0);
                    // Between large nodes, the error grows in proportion to the demand.
                    let excess = (usual / typical).max(1.0);
                    let end =
                        (x.sqrt() + self.sign * reach * (free * excess).sqrt()).max(0.0).powi(2);
                    *x = if self.sign < 0.0 {
                        end.min(*x)
                    } else {
                        end.min(sent).min(received).max(*x)
                    };
                }
            }
        });
        let bounds = &estimate.prior_term.bounds;
        for bound in &bounds[bounds.partition_point(|bound| bound.column < start)..] {
            let Some(end) = out.get_mut(bound.column - start) else { break };
            *end = end.max(bound.lower).min(bound.upper);
        }
    }
}
