//! A problem, checked.

use tm_core::Operator;

use crate::error::{check_length, check_positive};
use crate::{Error, Model};

/// Numbers above this would overflow when squared and summed.
const LARGEST: f64 = 1e140;

/// How Ax ≈ b enters a problem.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// As a loss beside λ g(x).
    Regularized,
    /// As a constraint on the least g(x).
    Projection,
}

impl Form {
    /// The name in files and messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Regularized => "regularized",
            Self::Projection => "projection",
        }
    }
}

/// What to solve. It borrows its data, and is a projection until it is given a λ.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub(crate) operator: &'a dyn Operator,
    pub(crate) rhs: &'a [f64],
    pub(crate) model: Model<'a>,
    pub(crate) lambda: Option<f64>,
    weights: Option<&'a [f64]>,
}

impl<'a> Problem<'a> {
    /// Minimise g(x) over x ≥ 0 with Ax = b.
    ///
    /// # Errors
    /// Sizes that do not match, a b that is not finite, or a prior that is negative or not finite.
    pub fn new(
        operator: &'a dyn Operator,
        rhs: &'a [f64],
        model: Model<'a>,
    ) -> Result<Self, Error> {
        check_length("the right-hand side", rhs.len(), operator.rows(), "rows")?;
        check_range("the right-hand side", rhs, -LARGEST)?;
        model.check(operator.cols())?;
        Ok(Self { operator, rhs, model, lambda: None, weights: None })
    }

    /// Minimise ½ Σ w ((Ax) − b)² + λ g(x) instead.
    ///
    /// # Errors
    /// A λ that is not finite and above zero.
    pub fn with_lambda(self, lambda: f64) -> Result<Self, Error> {
        check_positive("lambda", lambda)?;
        Ok(Self { lambda: Some(lambda), ..self })
    }

    /// Gives each row a weight w, by default 1. A row of weight 0 is not measured and
    /// counts nowhere; to a projection that is all that matters of a weight.
    ///
    /// # Errors
    /// The wrong number of weights, or one that is negative or not finite.
    pub fn with_row_weights(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("the list of row weights", weights.len(), self.operator.rows(), "rows")?;
        check_range("the row weights", weights, 0.0)?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// g.
    pub fn model(&self) -> Model<'a> {
        self.model
    }

    /// Whether this is a projection or a regularised problem.
    pub fn form(&self) -> Form {
        if self.lambda.is_some() { Form::Regularized } else { Form::Projection }
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }
}

fn check_range(what: &str, values: &[f64], least: f64) -> Result<(), Error> {
    values.iter().position(|value| !(least..=LARGEST).contains(value)).map_or(Ok(()), |row| {
        Err(Error::Value(format!(
            "entry {} of {what} is {:e}; it must lie between {least:e} and {LARGEST:e}",
            row + 1,
            values[row]
        )))
    })
}
