//! What the multipliers of side constraints prove.

use tm_core::vector::add_scaled;

use crate::error::Error;
use crate::oracle::DualValue;
use crate::problem::{ModelKind, PrimalValues, Problem, tilt};
use crate::proof::{Certificate, certify, certify_with_side};

/// What `multipliers`, and `dual` for the problem that they tilt, prove of `x`.
pub(super) fn verify(
    problem: &Problem,
    facts: &PrimalValues,
    x: &[f64],
    dual: &[f64],
    multipliers: &[f64],
) -> Result<Certificate, Error> {
    tilt::check_tiltable(problem)?;
    let (lambda, base) = (problem.unit(), tilt::base(problem));
    // The Lagrangian at x, less what the tilted problem's gap says that it can still fall.
    let mut value = facts.discrepancy(problem) + lambda * facts.penalty;
    let (mut magnitude, mut data) = (value.abs(), vec![0.0; x.len()]);
    for (&multiplier, side) in multipliers.iter().zip(problem.side) {
        let multiplier = if side.is_equation { multiplier } else { multiplier.max(0.0) };
        let (excess, size) = side.excess(x);
        value += multiplier * excess;
        magnitude += multiplier.abs() * size;
        add_scaled(&mut data, multiplier / lambda, &side.coefficients);
    }
    let inner = tilt::tilted(problem, &base, &mut data);
    let is_bounded =
        inner.model.kind() != ModelKind::Lasso || inner.model.check(inner.operator).is_ok();
    let own = certify(&inner, &PrimalValues::of(&inner, &x), dual);
    let value = if is_bounded { (own.gap - value) / lambda } else { f64::INFINITY };
    let rounding = 16.0 * f64::EPSILON * (magnitude + own.objective.abs()) / lambda;
    Ok(certify_with_side(problem, facts, x, DualValue { value, rounding }))
}
