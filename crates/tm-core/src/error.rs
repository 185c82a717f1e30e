//! Why an operator could not be built.

/// Data that does not describe an operator.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size exceeds what the compact indices can address.
    #[error("{found} {what} are more than the {limit} that are supported")]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many there are.
        found: usize,
        /// How many there may be.
        limit: usize,
    },
    /// An entry of a matrix is not valid.
    #[error("the entry at row {row}, column {column} (counted from 0) {cause}")]
    Entry {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// A list of links does not form routes to its target.
    #[error("the routes to node {target} are not valid: {cause}")]
    Routes {
        /// Where they should lead.
        target: usize,
        /// What is wrong with them.
        cause: &'static str,
    },
}

pub(crate) fn check_size(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    if found > limit { Err(Error::TooLarge { what, found, limit }) } else { Ok(()) }
}
