//! The error of the counters.

use crate::Error;

/// Counters are never weighted as better than this, which keeps the dual well conditioned.
pub(crate) const LEAST_NOISE: f64 = 1e-4;

/// How far the counters may be off.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// As far as flow conservation shows; see [`Audit`](crate::Audit). Loads that conserve flow are fitted
    /// exactly where that is possible.
    #[default]
    Auto,
    /// Each load has this standard error, relative to its size. 0 demands an exact fit, to
    /// every counter however wrong.
    Relative(f64),
}

pub(crate) fn check_noise(level: f64) -> Result<(), Error> {
    if (0.0..=1.0).contains(&level) {
        return Ok(());
    }
    Err(Error::Invalid(format!("a noise of {}% is not between 0% and 100%", 100.0 * level)))
}
