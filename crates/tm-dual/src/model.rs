//! The choice of g.

use tm_prox::{Entropy, Regularizer, Ridge};

use crate::Error;
use crate::error::check_length;

/// The function g that says which x is preferred.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Model<'a> {
    /// Minimum mutual information.
    Mmi(Entropy<'a>),
    /// Ridge regression.
    Ridge(Ridge<'a>),
    /// A regulariser of the caller's own.
    Custom(&'a dyn Regularizer),
}

/// A [`Model`] without its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModelKind {
    /// [`Model::Mmi`].
    Mmi,
    /// [`Model::Ridge`].
    Ridge,
    /// [`Model::Custom`].
    Custom,
}

impl ModelKind {
    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mmi => "mmi",
            Self::Ridge => "ridge",
            Self::Custom => "custom",
        }
    }
}

impl Model<'_> {
    /// Which model this is.
    pub fn kind(&self) -> ModelKind {
        match self {
            Self::Mmi(_) => ModelKind::Mmi,
            Self::Ridge(_) => ModelKind::Ridge,
            Self::Custom(_) => ModelKind::Custom,
        }
    }

    pub(crate) fn regularizer(&self) -> &dyn Regularizer {
        match self {
            Self::Mmi(entropy) => entropy,
            Self::Ridge(ridge) => ridge,
            Self::Custom(custom) => *custom,
        }
    }

    pub(crate) fn check(&self, cols: usize) -> Result<(), Error> {
        let prior = self.regularizer().prior();
        check_length("the prior", prior.count(), cols, "columns")?;
        prior.first_invalid().map_or(Ok(()), |(place, value)| {
            Err(Error::Value(format!(
                "entry {} of the prior is {value}; it must be finite and not negative",
                place + 1
            )))
        })
    }
}
