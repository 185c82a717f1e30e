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
    /// Each row's Ax − b as taken in more digits, and how much of that the rounding of x explains.
    /// Empty if only `product` is known.
    pub(crate) precise_misses: Vec<(f64, f64)>,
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
        for Row { index, weight, miss, load, .. } in self.rows(problem) {
            loss += other_loss.map_or(0.5 * weight * (miss * miss), |loss| loss.value(index, miss));
            misfit += miss * miss;
            measured += load * load;
        }
        [loss, misfit, measured]
    }

    /// The measured rows.
    pub(crate) fn rows<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = Row> + Clone + 'a {
        let rows = self.product.iter().zip(problem.rhs).enumerate().map(|(index, (&ax, &load))| {
            let plain = (ax - load, 4.0 * f64::EPSILON * ax.abs());
            let (miss, resolution) = self.precise_misses.get(index).copied().unwrap_or(plain);
            let miss = if problem.goal == Goal::AtMost && miss <= 0.0 { 0.0 } else { miss };
            Row { index, weight: problem.weight(index), load, miss, resolution }
        });
        rows.filter(|row| row.weight > 0.0)
    }

    /// ‖b‖₂ for Ax ≤ b. A limit far above its load counts only as that load, or it would excuse
    /// any excess in the other rows.
    pub(crate) fn size_of_limits(&self, problem: &Problem) -> f64 {
        let counted = |row: Row| {
            if row.miss > 0.0 {
                row.load
            } else {
                row.load.abs().min(self.product[row.index].abs())
            }
        };
        let limits = self.rows(problem).map(|row| row.load.abs());
        let least = limits.filter(|&b| b > 0.0).reduce(f64::min).unwrap_or(0.0);
        Norm::EUCLIDEAN.of(self.rows(problem).map(counted)).max(least)
    }
}

/// A measured row at a primal point.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) index: usize,
    pub(crate) weight: f64,
    /// b.
    pub(crate) load: f64,
    /// Ax − b; for Ax ≤ b, only what exceeds b.
    pub(crate) miss: f64,
    /// The least miss that doubles can resolve here.
    pub(crate) resolution: f64,
}
