//! The choice of g.

use tm_core::Operator;
use tm_prox::{Entropy, Lasso, Regularizer, Ridge, SimplexEntropy, Total};

use super::check_columns;
use crate::error::{Error, check_length, check_positive};

/// The function g that says which x is preferred.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Model<'a> {
    /// Minimum mutual information.
    Mmi(Entropy<'a>),
    /// Minimum mutual information with Σx = R or Σx ≤ R.
    MmiOnSimplex(SimplexEntropy<'a>),
    /// Ridge regression.
    Ridge(Ridge<'a>),
    /// The non-negative LASSO.
    Lasso(Lasso<'a>),
    /// Any other regulariser: one with a [name](tm_prox::named_regularizers), or the caller's own.
    Custom(&'a dyn Regularizer),
}

/// A [`Model`] without its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModelKind {
    /// [`Model::Mmi`] and [`Model::MmiOnSimplex`].
    Mmi,
    /// [`Model::Ridge`].
    Ridge,
    /// [`Model::Lasso`].
    Lasso,
    /// [`Model::Custom`].
    Custom,
}

impl ModelKind {
    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mmi => "mmi",
            Self::Ridge => "ridge",
            Self::Lasso => "lasso",
            Self::Custom => "custom",
        }
    }
}

impl Model<'_> {
    /// Which model this is.
    pub fn kind(&self) -> ModelKind {
        match self {
            Self::Mmi(_) | Self::MmiOnSimplex(_) => ModelKind::Mmi,
            Self::Lasso(_) => ModelKind::Lasso,
            Self::Ridge(_) => ModelKind::Ridge,
            Self::Custom(_) => ModelKind::Custom,
        }
    }

    pub(crate) fn regularizer(&self) -> &dyn Regularizer {
        match self {
            Self::Mmi(entropy) => entropy,
            Self::MmiOnSimplex(entropy) => entropy,
            Self::Ridge(ridge) => ridge,
            Self::Lasso(lasso) => lasso,
            Self::Custom(custom) => *custom,
        }
    }

    pub(crate) fn total(&self) -> Option<Total> {
        if let Self::MmiOnSimplex(entropy) = self { Some(entropy.total()) } else { None }
    }

    /// Collective: every rank gets the fault of the first that has one.
    pub(crate) fn check(&self, operator: &dyn Operator) -> Result<(), Error> {
        let (prior, cols, cluster) =
            (self.regularizer().prior(), operator.cols(), operator.cluster());
        check_columns(operator, |first| {
            if let Self::Lasso(lasso) = self {
                check_length("the list of LASSO weights", prior.count(), cols, "columns")?;
                let fault =
                    (0..cols).find(|&j| !(lasso.weight(j) > 0.0 && lasso.weight(j).is_finite()));
                return fault.map_or(Ok(()), |j| {
                    check_positive(&format!("LASSO weight {}", first + j + 1), lasso.weight(j))
                });
            }
            check_length("the prior", prior.count(), cols, "columns")?;
            prior.first_invalid().map_or(Ok(()), |(place, value)| {
                Err(Error::Value(format!(
                    "entry {} of the prior is {value}; it must be finite and not negative",
                    first + place + 1
                )))
            })
        })?;
        let Some(total) = self.total() else { return Ok(()) };
        check_positive("the total", total.bound())?;
        let is_positive = |column| {
            let mut entry = [0.0];
            prior.read(column, &mut entry);
            entry != [0.0]
        };
        if matches!(total, Total::Exactly(_)) && !cluster.any((0..cols).any(is_positive)) {
            return Err(Error::Value("the prior is all zeros, so no x has the total".into()));
        }
        Ok(())
    }
}
