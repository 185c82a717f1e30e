//! The settings and the limits of learning.

use crate::Error;

/// The fewest intervals to learn from: three steps are the least that show a variance.
pub(super) const LEAST_INTERVALS: usize = 4;
/// A longer series is learned from in windows of at most so many intervals, eight days of
/// five-minute polls. That bounds the memory, and lets the prior follow traffic that drifts.
pub(super) const LONGEST_WINDOW: usize = 2304;
/// The variance fit inverts a matrix of rows × rows, so it keeps no more of them than this.
pub(super) const MOST_ROWS: usize = 6000;
/// Beyond so many nodes, those rows do not even hold the node totals.
pub(super) const MOST_NODES: usize = MOST_ROWS / 2;
/// The limits where A has to be written out, or gathered from the ranks of a cluster.
pub(super) const MOST_STORED_ROWS: usize = 4000;
pub(super) const MOST_STORED_NODES: usize = 600;

/// The settings of [`Prior::Auto`](crate::Prior::Auto). One default serves every network; they are
/// open so that this can be put to the test.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Learning {
    /// The intervals that share one guess at the means, from 1 up. The default is 12.
    pub span: usize,
    /// A demand's mobility is (variance ÷ mean) to this power, from 0 to 1. The default is 0.6.
    pub mobility: f64,
    /// The power of the variance in the means is multiplied by R² to this power, from 0 to 2,
    /// where R² is the share of gravity's misfit that it explains. The default is 0.5.
    pub doubt: f64,
}

impl Default for Learning {
    fn default() -> Self {
        Self { span: 12, mobility: 0.6, doubt: 0.5 }
    }
}

impl Learning {
    pub(super) fn check(self) -> Result<Self, Error> {
        let fits = self.span > 0
            && (0.0..=1.0).contains(&self.mobility)
            && (0.0..=2.0).contains(&self.doubt);
        fits.then_some(self).ok_or_else(|| Error::Invalid(format!("{self:?} is out of range")))
    }
}
