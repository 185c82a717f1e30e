//! A linear term ⟨t, x⟩ added to g gives the same model with another prior or other weights.

use tm_prox::{Entropy, Lasso, Ridge, SimplexEntropy};

use super::{Model, ModelKind, Problem};
use crate::error::Error;

/// The prior, or the LASSO's weights.
pub(crate) fn base(problem: &Problem) -> Vec<f64> {
    match problem.model {
        Model::Lasso(lasso) => (0..problem.operator.cols()).map(|j| lasso.weight(j)).collect(),
        model => model.regularizer().prior().to_dense(),
    }
}

/// The problem without side constraints whose g is larger by ⟨t, x⟩ and a constant. `data` comes
/// in as t, and becomes that problem's prior or weights.
pub(crate) fn tilted<'a>(
    problem: &Problem<'a>,
    base: &[f64],
    data: &'a mut Vec<f64>,
) -> Problem<'a> {
    for (t, base) in data.iter_mut().zip(base) {
        *t = match problem.model {
            Model::Ridge(_) => base - 0.5 * *t,
            Model::Lasso(_) => base + *t,
            _ => base * (-*t).exp(),
        };
    }
    let (mut inner, data) = (*problem, &*data);
    (inner.side, inner.first_discrepancy) = (&[], None);
    inner.model = match inner.model {
        Model::Ridge(_) => Model::Ridge(Ridge::new(data)),
        Model::Lasso(_) => Model::Lasso(Lasso::weighted(data)),
        Model::MmiOnSimplex(own) => Model::MmiOnSimplex(SimplexEntropy::new(data, own.total())),
        _ => Model::Mmi(Entropy::new(data)),
    };
    inner
}

/// Refuses a problem that a linear term would turn into another model.
pub(crate) fn check_tiltable(problem: &Problem) -> Result<(), Error> {
    if problem.lambda.is_none() || problem.model.kind() == ModelKind::Custom {
        let cause = "side constraints need a lambda, and the model mmi, ridge or lasso";
        return Err(Error::Value(cause.into()));
    }
    Ok(())
}
