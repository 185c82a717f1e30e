//! Why a problem was refused.

/// A problem or a setting that cannot be solved as it stands.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector does not fit the matrix.
    #[error("{what} has {found} entries, but the matrix has {expected} {of}")]
    Length {
        /// The vector.
        what: &'static str,
        /// Its length.
        found: usize,
        /// The length that it should have.
        expected: usize,
        /// `rows` or `columns`.
        of: &'static str,
    },
    /// A number is out of its range.
    #[error("{0}")]
    Value(String),
    /// The method is unknown or does not fit the problem. The message lists those that do.
    #[error("{0}")]
    Method(String),
}

pub(crate) fn check_length(
    what: &'static str,
    found: usize,
    expected: usize,
    of: &'static str,
) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { what, found, expected, of }) }
}

pub(crate) fn check_positive(what: &str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::Value(format!("{what} is {value}; it must be a finite number above zero")))
}

/// Numbers above this would overflow when squared and summed.
pub(crate) const LARGEST: f64 = 1e140;

/// Checks that `values`, which come after `first` others of their vector, lie from `least` up.
pub(crate) fn check_range(
    what: &str,
    first: usize,
    values: &[f64],
    least: f64,
) -> Result<(), Error> {
    values.iter().position(|value| !(least..=LARGEST).contains(value)).map_or(Ok(()), |place| {
        Err(Error::Value(format!(
            "entry {} of {what} is {:e}; it must lie between {least:e} and {LARGEST:e}",
            first + place + 1,
            values[place]
        )))
    })
}
