//! Proofs of accuracy by weak duality.

use tm_core::Sweeper;
use tm_prox::{Loss, Norm};

use crate::oracle::{Averaging, DualOracle, DualValue, Recovery, dual_value};
use crate::problem::{Form, Goal, PrimalValues, Problem, Row};

/// The allowance for rounding, as a share of the size of the terms.
const ROUNDOFF: f64 = 16.0 * f64::EPSILON;
/// A g(x) below this share of the size of x puts x at the prior, but for its last digits.
const PRIOR_ITSELF: f64 = 1e-26;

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
    /// The largest |Ax − b|/|b| of a measured row whose b is not zero; for Ax ≤ b, of those that exceed b.
    pub worst_row: f64,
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
    /// The worst row, less what doubles cannot resolve, in the measure of the gap's tolerance.
    pub(crate) row_error: f64,
    /// How much of the error may be rounding.
    pub(crate) relative_rounding: f64,
}

impl Certificate {
    pub(crate) fn new(problem: &Problem, primal: &PrimalValues, dual: DualValue) -> Self {
        let [loss, misfit, measured] = primal.sums(problem);
        let (lambda, residual, loads) = (problem.unit(), misfit.sqrt(), measured.sqrt());
        let rows = || primal.rows(problem);
        let misses = || rows().map(|row| row.miss);
        let beside = |loss: f64| {
            let objective = loss + lambda * primal.penalty;
            let scale = if is_prior_exact(problem, primal) { lambda * primal.size } else { 0.0 };
            (objective, objective.abs().max(scale))
        };
        // With the objective: its scale, and what an error in the last digits of Ax adds to it.
        let ((objective, scale), sensitivity) = match problem.goal {
            Goal::ExactPenalty { norm, .. } => {
                (beside(norm.of(misses())), norm.of(rows().map(|row| row.resolution)))
            }
            // The optimum may be zero, so the objective at x = 0 sets the scale.
            Goal::Minimax(_) => {
                let largest = Norm::LARGEST.of(rows().map(|row| row.load));
                ((Norm::LARGEST.of(misses()), largest), ROUNDOFF * largest)
            }
            _ if problem.lambda.is_some() => {
                let slope = |row: Row| row.weight * (row.miss.abs() + row.resolution);
                let steepest = |row: Row| problem.loss().slope(row.index, f64::MAX);
                let sensitivity = if problem.has_quadratic_loss() {
                    rows().map(|row| slope(row) * row.resolution).sum()
                } else {
                    rows().map(|row| slope(row).min(steepest(row)) * row.resolution).sum()
                };
                (beside(loss), sensitivity)
            }
            _ => ((primal.penalty, primal.size), 0.0),
        };
        let rounding = lambda * dual.rounding + ROUNDOFF * objective.abs() + sensitivity;
        let excess = objective + lambda * dual.value + rounding;
        // An x of zero has no size; its objective then sets the scale.
        let gap_unit = unit(if scale > 0.0 { scale } else { objective.abs() });
        let residual_unit = problem.residual_share
            * match (problem.goal, problem.first_discrepancy) {
                (Goal::Within(_), _) => f64::INFINITY,
                (_, Some(first)) => first,
                (Goal::AtMost, None) => unit(primal.size_of_limits(problem)),
                _ => unit(loads),
            };
        let relative_rounding = match (problem.form(), problem.goal) {
            (Form::Regularized, _) => rounding / problem.first_discrepancy.unwrap_or(gap_unit),
            (_, Goal::Within(bound)) => rounding / gap_unit + ROUNDOFF * loads / bound,
            _ => rounding / gap_unit + ROUNDOFF * (loads / residual_unit).min(1e6),
        };
        let [worst_row, resolved] = worst_rows(rows());
        let counts_rows =
            matches!(problem.goal, Goal::Equal | Goal::AtMost) && problem.row_strictness > 0.0;
        let new = Self {
            objective,
            gap: 0.0,
            relative_gap: 0.0,
            residual,
            relative_residual: residual / unit(loads),
            worst_row,
            relative_violation: match problem.goal {
                Goal::Within(bound) => (residual / bound - 1.0).max(0.0),
                Goal::Minimax(total) => (primal.penalty / total - 1.0).max(0.0),
                _ => 0.0,
            },
            relative_to_start: None,
            gap_unit,
            residual_unit,
            row_error: if counts_rows { resolved * problem.row_strictness } else { 0.0 },
            relative_rounding,
        };
        new.with_gap(problem, if excess.is_nan() { f64::INFINITY } else { excess })
    }

    fn with_gap(self, problem: &Problem, gap: f64) -> Self {
        let gap = gap.max(0.0);
        let relative_to_start = problem.first_discrepancy.map(|first| match problem.form() {
            Form::Regularized => gap / first,
            Form::Projection => self.residual / first,
        });
        Self { gap, relative_gap: gap / self.gap_unit, relative_to_start, ..self }
    }

    /// The same with a gap that needs no allowance.
    pub(super) fn with_precise_gap(self, problem: &Problem, gap: f64) -> Self {
        Self { relative_rounding: 0.0, ..self.with_gap(problem, gap) }
    }

    /// The largest of the relative errors that count for this form, in the measure of the gap's
    /// tolerance.
    pub fn error(&self, form: Form) -> f64 {
        let gap = self.relative_to_start.filter(|_| form == Form::Regularized);
        gap.unwrap_or(self.relative_gap).max(self.infeasibility(form))
    }

    /// The one rule for [`Status::Optimal`](crate::Status::Optimal).
    pub(crate) fn is_optimal(&self, form: Form, tolerance: f64) -> bool {
        self.error(form) <= tolerance
    }

    /// The part of the error that is not the gap.
    pub(crate) fn infeasibility(&self, form: Form) -> f64 {
        match form {
            Form::Regularized => self.relative_violation,
            Form::Projection if self.relative_residual.is_nan() => f64::INFINITY,
            Form::Projection => (self.residual / self.residual_unit)
                .max(self.relative_violation)
                .max(self.row_error),
        }
    }

    /// Orders points from the best: by what they miss of the constraints, and then by their objective.
    pub(crate) fn rank(&self, form: Form, tolerance: f64) -> (f64, f64) {
        let miss = Self { row_error: 0.0, ..*self }.infeasibility(form).max(tolerance);
        if self.objective.is_finite() {
            (miss, self.objective)
        } else {
            (f64::INFINITY, f64::INFINITY)
        }
    }

    /// The best rank that rounding leaves possible. A point that ranks before it is surely better.
    pub(crate) fn least_rank(&self, form: Form, tolerance: f64) -> (f64, f64) {
        let (miss, objective) = self.rank(form, tolerance);
        let rounding = self.relative_rounding * self.gap_unit;
        (miss, objective - if rounding.is_finite() { rounding } else { 0.0 })
    }
}

/// The largest relative miss of a row: as it is, and less what doubles cannot resolve.
fn worst_rows(rows: impl Iterator<Item = Row>) -> [f64; 2] {
    rows.filter(|row| row.load != 0.0).fold([0.0; 2], |[worst, resolved], row| {
        let share = row.load.abs().recip();
        [worst.max(row.miss.abs() * share), resolved.max((row.miss.abs() - row.resolution) * share)]
    })
}

/// Whether x is the prior and that fits every row, both but for rounding. The objective is then
/// rounding too, and no scale for the gap.
fn is_prior_exact(problem: &Problem, primal: &PrimalValues) -> bool {
    // On a simplex g is of first order in the rounding of x.
    let share = if problem.model.total().is_some() { ROUNDOFF } else { PRIOR_ITSELF };
    primal.penalty.abs() <= share * primal.size
        && primal.rows(problem).all(|row| row.miss.abs() <= 16.0 * row.resolution)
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
