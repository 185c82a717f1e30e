//! Why a network or its measurements were refused.

/// Input that cannot be used. The message names the cause; a reader adds the place.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A node, link, load or demand is not valid in itself.
    #[error("{0}")]
    Invalid(String),
    /// Two inputs do not belong together.
    #[error("{0}")]
    Mismatch(String),
    /// The network is too large for an operator.
    #[error(transparent)]
    Operator(#[from] tm_core::Error),
    /// The solver refused a setting.
    #[error(transparent)]
    Solver(#[from] tm_dual::Error),
}

/// Accepts a finite quantity that is zero or more; `what` names it otherwise.
pub(crate) fn check_amount(what: impl std::fmt::Display, value: f64) -> Result<(), Error> {
    if value.is_nan() {
        Err(Error::Invalid(format!("{what} is not a number")))
    } else if value < 0.0 {
        Err(Error::Invalid(format!("{what} is negative ({value})")))
    } else if value > LARGEST_AMOUNT {
        Err(Error::Invalid(format!("{what} is {value:e}, above the limit of {LARGEST_AMOUNT:e}")))
    } else {
        Ok(())
    }
}

/// Far above traffic in any unit, and low enough that sums of squares stay finite.
const LARGEST_AMOUNT: f64 = 1e100;
