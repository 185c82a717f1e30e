//! The settings and the limits of learning.

use crate::Error;

/// The fewest intervals to learn from: three steps are the least that show a variance.
pub(super) const LEAST_INTERVALS: usize = 4;
/// The variance fit inverts a matrix of rows × rows and stores A, so it stops at these sizes.
pub(super) const MOST_ROWS: usize = 4000;
pub(super) const MOST_NODES: usize = 600;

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
