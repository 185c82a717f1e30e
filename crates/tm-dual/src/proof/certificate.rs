//! Proofs of accuracy by weak duality.

use tm_core::Sweeper;
use tm_prox::Norm;

use crate::oracle::{Averaging, DualOracle, DualValue, Recovery, dual_value};
use crate::problem::{Form, Goal, PrimalValues, Problem};

/// Below this share of λ × the size of x, an objective cannot be told from zero to six digits.
const SMALLEST_OBJECTIVE: f64 = 1e-7;

/// What is proved of a point x, in the caller's units.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The objective at x.
    pub objective: f64,
    /// A bound on objective − optimum: the objective less the value of a dual point, plus an
    /// allowance for rounding.
    pub gap: f64,
    /// The gap relative to the objective, or for a projection to the size of x (Σx, or ‖x‖₂²
    /// for ridge), since its objective is near zero when the prior nearly fits.
    pub relative_gap: f64,
    /// ‖Ax − b‖₂ over the measured rows; for Ax ≤ b, over those that exceed b.
    pub residual: f64,
    /// The residual relative to ‖b‖₂, or the residual itself if b is zero.
    pub relative_residual: f64,
    /// The most by which x misses a side constraint ⟨c, x⟩ ≤ d or = d, relative to Σ|c·x| + |d|;
    /// or a bound on the residual or on the total, relative to that bound.
    pub relative_violation: f64,
    /// With [`Settings::relative_to_start`](crate::Settings::relative_to_start): the gap relative
    /// to the loss at the start, or for a projection the residual relative to the first.
    pub relative_to_start: Option<f64>,
    /// The gap that counts as an error of 1.
    pub(crate) gap_unit: f64,
    /// The same for a projection's residual. It is infinite where the residual has a bound instead.
    pub(crate) residual_unit: f64,
}

impl Certificate {
    pub(crate) fn new(problem: &Problem, primal: &PrimalValues, dual: DualValue) -> Self {
        let [loss, misfit, measured] = primal.sums(problem);
        let (lambda, residual) = (problem.unit(), misfit.sqrt());
        let misses = || primal.rows(problem).map(|(ax, b)| ax - b);
        let beside = |loss: f64| {
            let objective = loss + lambda * primal.penalty;
            (objective, objective.abs().max(SMALLEST_OBJECTIVE * lambda * primal.size))
        };
        let (objective, scale) = match problem.goal {
            Goal::ExactPenalty { norm, .. } => beside(norm.of(misses())),
            // The optimum may be zero, so the objective at x = 0 sets the scale.
            Goal::Minimax(_) => {
                (Norm::LARGEST.of(misses()), Norm::LARGEST.of(primal.rows(problem).map(|(_, b)| b)))
            }
            _ if problem.lambda.is_some() => beside(loss),
            _ => (primal.penalty, primal.size),
        };
        let excess = objective + lambda * dual.value;
        let gap = if excess.is_nan() {
            f64::INFINITY
        } else {
            (excess + lambda * dual.rounding).max(0.0)
        };
        // An x of zero has no size; its objective then sets the scale.
        let gap_unit = unit(if scale > 0.0 { scale } else { objective.abs() });
        let residual_unit = match (problem.goal, problem.first_discrepancy) {
            (Goal::Within(_), _) => f64::INFINITY,
            (_, Some(first)) => first,
            (Goal::AtMost, None) => unit(primal.size_of_limits(problem)),
            _ => unit(measured.sqrt()),
        };
        Self {
            objective,
            gap,
            relative_gap: gap / gap_unit,
            residual,
            relative_residual: residual / unit(measured.sqrt()),
            relative_violation: match problem.goal {
                Goal::Within(bound) => (residual / bound - 1.0).max(0.0),
                Goal::Minimax(total) => (primal.penalty / total - 1.0).max(0.0),
                _ => 0.0,
            },
            gap_unit,
            residual_unit: residual_unit * problem.residual_share,
            relative_to_start: problem.first_discrepancy.map(|first| match problem.form() {
                Form::Regularized => gap / first,
                Form::Projection => residual / first,
            }),
        }
    }

    /// The largest of the relative errors that count for this form, in the measure of the gap's
    /// tolerance.
    pub fn error(&self, form: Form) -> f64 {
        match form {
            Form::Regularized => {
                self.relative_to_start.unwrap_or(self.relative_gap).max(self.relative_violation)
            }
            Form::Projection if self.relative_residual.is_nan() => f64::INFINITY,
            Form::Projection => {
                let miss = (self.residual / self.residual_unit).max(self.relative_violation);
                self.relative_gap.max(miss)
            }
        }
    }
}

/// What an amount is relative to: `scale`, or 1 if that is of no use.
fn unit(scale: f64) -> f64 {
    if scale > 0.0 && scale.is_finite() { scale } else { 1.0 }
}

/// The certificate of a primal point and any dual point.
pub(crate) fn certify(problem: &Problem, facts: &PrimalValues, dual: &[f64]) -> Certificate {
    let mut sweeper = Sweeper::new(problem.operator);
    let mut recovery = Recovery::new(problem);
    let value = dual_value(problem, &mut sweeper, &mut recovery, &mut dual.to_vec());
    Certificate::new(problem, facts, value)
}

/// The certificate of `x` in a problem with side constraints.
pub(crate) fn certify_with_side(
    problem: &Problem,
    facts: &PrimalValues,
    x: &[f64],
    dual: DualValue,
) -> Certificate {
    let violations = problem.side.iter().map(|side| side.violation(side.excess(x)));
    let relative_violation = violations.fold(0.0, f64::max);
    Certificate { relative_violation, ..Certificate::new(problem, facts, dual) }
}

impl DualOracle<'_> {
    /// The certificate of the last y whose gradient was taken, and of its x(y).
    pub(crate) fn certificate(&self) -> Certificate {
        Certificate::new(self.problem, &self.primal, self.dual)
    }
}

impl Averaging<'_> {
    /// The certificate of x̄ and the last dual point, from running sums.
    pub(crate) fn running_certificate(&self) -> Certificate {
        Certificate::new(self.dual.problem, &self.primal, self.dual.dual)
    }
}
