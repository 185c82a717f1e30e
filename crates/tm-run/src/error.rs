//! Why a job could not be done.

use std::path::{Path, PathBuf};

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Options that do not go together, or a job that does not fit in memory.
    #[error("{0}")]
    Refused(String),
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] tm_io::Error),
    /// The inputs make no sense together.
    #[error(transparent)]
    Network(#[from] tm_net::Error),
    /// The problem on a matrix is not well posed, or the method cannot take it.
    #[error(transparent)]
    Problem(#[from] tm_dual::Error),
    /// A file was read, but its network cannot be routed.
    #[error("{}: {cause}", path.display())]
    Unroutable {
        /// The topology or the routing table.
        path: PathBuf,
        /// What is wrong with it.
        cause: tm_net::Error,
    },
}

impl Error {
    /// Whether the fault is in the inputs or the options, and not in the system.
    pub fn is_input(&self) -> bool {
        !matches!(self, Self::File(error) if !error.is_input())
    }

    pub(crate) fn unroutable(path: &Path) -> impl FnOnce(tm_net::Error) -> Self {
        move |cause| Self::Unroutable { path: path.to_owned(), cause }
    }
}
