//! Proofs of accuracy by weak duality.

use tm_core::{ColumnValues, Sweeper};
use tm_prox::Loss;

use crate::{Form, Problem};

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
    /// ‖Ax − b‖₂ over the measured rows.
    pub residual: f64,
    /// The residual relative to ‖b‖₂, or the residual itself if b is zero.
    pub relative_residual: f64,
    /// The most by which x misses a side constraint ⟨c, x⟩ ≤ d or = d, relative to Σ|c·x| + |d|.
    pub relative_violation: f64,
    /// With [`Settings::relative_to_start`](crate::Settings::relative_to_start): the gap relative
    /// to the loss at the start, or for a projection the residual relative to the first.
    pub relative_to_start: Option<f64>,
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
                let square = (ax - b) * (ax - b);
                loss += other_loss.map_or(0.5 * weight * square, |loss| loss.value(row, ax - b));
                misfit += square;
                measured += b * b;
            }
        }
        [loss, misfit, measured]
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
        let (objective, scale) = match problem.lambda {
            None => (primal.penalty, primal.size),
            Some(lambda) => {
                let objective = loss + lambda * primal.penalty;
                (objective, objective.abs().max(SMALLEST_OBJECTIVE * lambda * primal.size))
            }
        };
        let lambda = problem.lambda.unwrap_or(1.0);
        let excess = objective + lambda * dual.value;
        let gap = if excess.is_nan() {
            f64::INFINITY
        } else {
            (excess + lambda * dual.rounding).max(0.0)
        };
        let residual = misfit.sqrt();
        // An x of zero has no size; its objective then sets the scale.
        let scale = if scale > 0.0 { scale } else { objective.abs() };
        Self {
            objective,
            gap,
            relative_gap: ratio(gap, scale),
            residual,
            relative_residual: ratio(residual, measured.sqrt()),
            relative_violation: 0.0,
            relative_to_start: problem.first_discrepancy.map(|first| match problem.form() {
                Form::Regularized => gap / first,
                Form::Projection => residual / first,
            }),
        }
    }

    /// The larger of the relative errors that count for this form.
    pub fn error(&self, form: Form) -> f64 {
        match form {
            Form::Regularized => {
                self.relative_to_start.unwrap_or(self.relative_gap).max(self.relative_violation)
            }
            Form::Projection if self.relative_residual.is_nan() => f64::INFINITY,
            Form::Projection => {
                self.relative_gap.max(self.relative_to_start.unwrap_or(self.relative_residual))
            }
        }
    }
}

fn ratio(amount: f64, scale: f64) -> f64 {
    if scale > 0.0 && scale.is_finite() { amount / scale } else { amount }
}
