//! A dual oracle that also averages its primal points.

use tm_methods::{Resumable, Smooth, Tape};

use super::DualOracle;
use crate::problem::{PrimalValues, transfer_point};

/// Keeps x̄ = Σ a_i x(y_i) / Σ a_i, whose gap and residual fall as fast as the dual value does.
///
/// Unlike x(y), the average has to be stored.
pub(crate) struct Averaging<'a> {
    pub(crate) dual: DualOracle<'a>,
    pub(crate) mean: Vec<f64>,
    /// Of x̄. The penalty is the mean of g(x(y_i)), which is at least g(x̄).
    pub(crate) primal: PrimalValues,
}

impl<'a> Averaging<'a> {
    /// The average starts as x(`start`).
    pub(crate) fn new(mut dual: DualOracle<'a>, start: &[f64]) -> Self {
        dual.value_and_gradient(start, &mut start.to_vec());
        let mean = vec![0.0; dual.problem.operator.cols()];
        let mut oracle = Self { primal: dual.primal.clone(), dual, mean };
        oracle.average(start, 1.0);
        oracle
    }

    /// x̄ as a pass over it finds it.
    pub(crate) fn measure(&self) -> PrimalValues {
        PrimalValues::of(self.dual.problem, &self.mean)
    }
}

impl Smooth for Averaging<'_> {
    fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
        self.dual.value_and_gradient(y, gradient)
    }

    fn value(&mut self, y: &[f64], spare: &mut [f64]) -> f64 {
        self.dual.value(y, spare)
    }

    fn rounding(&self, value: f64) -> f64 {
        self.dual.rounding(value)
    }

    fn average(&mut self, y: &[f64], share: f64) {
        self.dual.move_to(y);
        let DualOracle { problem, sweeper, recovery, primal: latest, .. } = &mut self.dual;
        let regularizer = problem.model.regularizer();
        let mix = |mean: &mut f64, new: &f64| *mean = (1.0 - share) * *mean + share * new;
        [self.primal.size] = sweeper.sweep_stored(&mut self.mean, None, |block| {
            recovery.recover(regularizer, block);
            block.stored.iter_mut().zip(&*block.values).for_each(|(mean, x)| mix(mean, x));
            [regularizer.size(block.stored)]
        });
        self.primal.product.iter_mut().zip(&latest.product).for_each(|(mean, ax)| mix(mean, ax));
        mix(&mut self.primal.penalty, &latest.penalty);
    }
}

impl Resumable for Averaging<'_> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.dual.transfer(tape, brief);
        let PrimalValues { product, penalty, size, .. } = &mut self.primal;
        transfer_point(self.dual.problem.operator, tape, &mut self.mean);
        tape.numbers(product.iter_mut().chain([penalty, size]));
    }
}
