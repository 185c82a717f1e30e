//! Proofs of accuracy by weak duality.

use tm_core::{ColumnValues, Sweeper};
use tm_prox::{Loss, Norm};

use crate::{Form, Goal, Problem};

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

/// What a certificate needs to know of a primal point x.
#[derive(Debug, Clone, Default)]
pub(crate) struct PrimalFacts {
    /// Ax.
    pub(crate) product: Vec<f64>,
    /// g(x), or a bound on it from above.
    pub(crate) penalty: f64,
    /// The regulariser's size of x.
    pub(crate) size: f64,
}

impl PrimalFacts {
    /// Measures `x` in one pass.
    pub(crate) fn of(problem: &Problem, x: &dyn ColumnValues) -> Self {
        let mut facts = Self { product: vec![0.0; problem.operator.rows()], ..Self::default() };
        facts.measure(problem, &mut Sweeper::new(problem.operator), x);
        facts
    }

    pub(crate) fn measure(
        &mut self,
        problem: &Problem,
        sweeper: &mut Sweeper,
        x: &dyn ColumnValues,
    ) {
        let regularizer = problem.model.regularizer();
        [self.penalty, self.size] = sweeper.sweep(Some(&mut self.product), |block| {
            block.load(x);
            [
                regularizer.value(block.start(), block.values, block.spare),
                regularizer.size(block.values),
            ]
        });
    }

    /// The loss, or for a projection ‖Ax − b‖₂.
    pub(crate) fn discrepancy(&self, problem: &Problem) -> f64 {
        let [loss, misfit, _] = self.sums(problem);
        if problem.lambda.is_some() { loss } else { misfit.sqrt() }
    }

    /// Over the measured rows: the loss, ‖Ax − b‖₂² and ‖b‖₂².
    fn sums(&self, problem: &Problem) -> [f64; 3] {
        let other_loss = (!problem.has_quadratic_loss()).then(|| problem.loss());
        let (mut loss, mut misfit, mut measured) = (0.0, 0.0, 0.0);
        for (row, (ax, b)) in self.product.iter().zip(problem.rhs).enumerate() {
            let weight = problem.weight(row);
            if weight > 0.0 {
                let kept = problem.goal == Goal::AtMost && ax <= b;
                let square = if kept { 0.0 } else { (ax - b) * (ax - b) };
                loss += other_loss.map_or(0.5 * weight * square, |loss| loss.value(row, ax - b));
                misfit += square;
                measured += b * b;
            }
        }
        [loss, misfit, measured]
    }

    /// Ax and b in the measured rows.
    fn rows<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
        let rows = self.product.iter().zip(problem.rhs).enumerate();
        rows.filter(|(row, _)| problem.weight(*row) > 0.0).map(|(_, (ax, b))| (*ax, *b))
    }

    /// ‖b‖₂ for Ax ≤ b. A limit far above its load counts only as that load, or it would excuse
    /// any excess in the other rows.
    fn size_of_limits(&self, problem: &Problem) -> f64 {
        let counted = |(ax, b): (f64, f64)| if ax > b { b } else { b.abs().min(ax.abs()) };
        let limits = self.rows(problem).map(|(_, b)| b.abs());
        let least = limits.filter(|&b| b > 0.0).reduce(f64::min).unwrap_or(0.0);
        Norm::EUCLIDEAN.of(self.rows(problem).map(counted)).max(least)
    }
}

/// The dual function F at some point. −F, times λ if there is one, is at most the optimum.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DualValue {
    pub(crate) value: f64,
    /// How far rounding may have moved it.
    pub(crate) rounding: f64,
}

impl Certificate {
    pub(crate) fn new(problem: &Problem, primal: &PrimalFacts, dual: DualValue) -> Self {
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
