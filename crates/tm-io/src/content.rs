//! Inputs that are in memory already.

use std::fmt;
use std::sync::Arc;

use sprs::CsMat;

/// What a [`Reader`](crate::Reader) takes [in place of a file](crate::Reader::with_content).
#[derive(Clone)]
pub struct Content(pub(crate) Held);

#[derive(Clone)]
pub(crate) enum Held {
    Bytes(Arc<dyn AsRef<[u8]> + Send + Sync>),
    Matrix(Arc<CsMat<f64>>),
}

impl Content {
    /// The bytes that a file of any known format would hold.
    pub fn bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Held::Bytes(Arc::new(bytes)))
    }

    /// A sparse matrix, by rows or by columns.
    pub fn matrix(matrix: CsMat<f64>) -> Self {
        Self(Held::Matrix(Arc::new(matrix.into_csc())))
    }
}

impl fmt::Debug for Content {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Held::Bytes(bytes) => write!(formatter, "{} bytes", (**bytes).as_ref().len()),
            Held::Matrix(matrix) => write!(formatter, "a matrix of {:?}", matrix.shape()),
        }
    }
}
