//! The models by name.

use std::str::FromStr;

use tm_dual::ModelKind;
use tm_prox::{NamedRegularizer, named_regularizers};

use crate::error::Error;

/// The function g that says which of the answers that fit is preferred.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelName {
    /// Relative entropy.
    Mmi,
    /// Squared distance.
    Ridge,
    /// The sum.
    Lasso,
    /// One of [`named_regularizers`].
    Named(&'static NamedRegularizer),
}

impl ModelName {
    /// Every model.
    pub fn all() -> impl Iterator<Item = Self> {
        let named = named_regularizers().iter().map(Self::Named);
        [Self::Mmi, Self::Ridge, Self::Lasso].into_iter().chain(named)
    }

    /// What it is to a method.
    pub fn kind(self) -> ModelKind {
        match self {
            Self::Mmi => ModelKind::Mmi,
            Self::Ridge => ModelKind::Ridge,
            Self::Lasso => ModelKind::Lasso,
            Self::Named(_) => ModelKind::Custom,
        }
    }

    /// Its name, which [`parse`](str::parse) reads.
    pub fn name(self) -> &'static str {
        if let Self::Named(named) = self { named.name } else { self.kind().name() }
    }

    /// What it prefers, in a line.
    pub fn summary(self) -> &'static str {
        match self {
            Self::Mmi => "The least relative entropy to the prior",
            Self::Ridge => "The least squared distance from the prior",
            Self::Lasso => "The least sum, which favours few nonzeros",
            Self::Named(named) => named.summary,
        }
    }
}

impl FromStr for ModelName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::all().find(|model| model.name() == name);
        found.ok_or_else(|| Error::Refused(format!("there is no model {name}")))
    }
}
