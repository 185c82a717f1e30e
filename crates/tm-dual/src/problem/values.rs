//! A primal point, as far as an objective and a residual need it.

use tm_core::{ColumnValues, Sweeper};
use tm_prox::{Loss, Norm};

use super::{Goal, Problem};

/// What a certificate needs to know of a primal point x.
#[derive(Debug, Clone, Default)]
pub(crate) struct PrimalValues {
    /// Ax.
    pub(crate) product: Vec<f64>,
    /// g(x), or a bound on it from above.
    pub(crate) penalty: f64,
    /// The regulariser's size of x.
    pub(crate) size: f64,
}

impl PrimalValues {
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
    pub(crate) fn sums(&self, problem: &Problem) -> [f64; 3] {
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
    pub(crate) fn rows<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = (f64, f64)> + Clone + 'a {
        let rows = self.product.iter().zip(problem.rhs).enumerate();
        rows.filter(|(row, _)| problem.weight(*row) > 0.0).map(|(_, (ax, b))| (*ax, *b))
    }

    /// ‖b‖₂ for Ax ≤ b. A limit far above its load counts only as that load, or it would excuse
    /// any excess in the other rows.
    pub(crate) fn size_of_limits(&self, problem: &Problem) -> f64 {
        let counted = |(ax, b): (f64, f64)| if ax > b { b } else { b.abs().min(ax.abs()) };
        let limits = self.rows(problem).map(|(_, b)| b.abs());
        let least = limits.filter(|&b| b > 0.0).reduce(f64::min).unwrap_or(0.0);
        Norm::EUCLIDEAN.of(self.rows(problem).map(counted)).max(least)
    }
}
