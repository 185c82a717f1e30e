//! The best primal and dual points so far, in doubles, as the precise certificate ranks them.

use tm_methods::Outcome;

use crate::problem::Problem;
use crate::proof::{Certificate, PrecisePoint, with_tangents};
use crate::run::{Primal, Solution};

/// Errors below this share of the tolerance are all alike, and the later point is the sharper.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) struct Incumbent<'a> {
    problem: &'a Problem<'a>,
    tolerance: f64,
    x: Vec<f64>,
    product: Vec<f64>,
    /// y and the multipliers.
    dual: (Vec<f64>, Vec<f64>),
    pub(super) certificate: Certificate,
    pub(super) passes: u64,
}

impl<'a> Incumbent<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, tolerance: f64) -> Self {
        let x = problem.start();
        let dual = (vec![0.0; problem.rhs.len()], vec![0.0; problem.side.len()]);
        let (certificate, product) = with_tangents(problem, &x, |point| {
            (point.certify(&dual.0, &dual.1), point.values.product)
        });
        Self { problem, tolerance, x, product, dual, certificate, passes: PrecisePoint::PASSES }
    }

    pub(super) fn is_optimal(&self) -> bool {
        self.certificate.is_optimal(self.problem.form(), self.tolerance)
    }

    /// Keeps the best of the pairs that the new points and the old ones make. Returns whether x is kept.
    pub(super) fn offer(&mut self, mut x: Vec<f64>, dual: &(Vec<f64>, Vec<f64>)) -> bool {
        if let Some(total) = self.problem.model.total() {
            let sum = self.problem.sum_of(&x);
            let scale = total.nearest(sum) / sum;
            if scale.is_finite() && (scale - 1.0).abs() > 8.0 * f64::EPSILON {
                x.iter_mut().for_each(|x| *x *= scale);
            }
        }
        self.passes += 2 * PrecisePoint::PASSES;
        let problem = self.problem;
        let with_old_x = with_tangents(problem, &self.x, |old| old.certify(&dual.0, &dual.1));
        let (with_both, with_old_y, product) = with_tangents(problem, &x, |new| {
            let (y, multipliers) = &self.dual;
            (new.certify(&dual.0, &dual.1), new.certify(y, multipliers), new.values.product)
        });
        let mut taken = (false, false);
        for (certificate, parts) in
            [(with_old_x, (false, true)), (with_old_y, (true, false)), (with_both, (true, true))]
        {
            if self.is_no_worse(&certificate) {
                (self.certificate, taken) = (certificate, parts);
            }
        }
        if taken.0 {
            (self.x, self.product) = (x, product);
        }
        if taken.1 {
            self.dual.clone_from(dual);
        }
        taken.0
    }

    /// Optimal points rank by their error, the others by what they miss and then by their gap.
    fn is_no_worse(&self, new: &Certificate) -> bool {
        let (old, form) = (&self.certificate, self.problem.form());
        if old.is_optimal(form, self.tolerance) || new.is_optimal(form, self.tolerance) {
            return new.error(form) <= old.error(form).max(NEGLIGIBLE * self.tolerance);
        }
        let rank = |proof: &Certificate| (proof.infeasibility(form).max(self.tolerance), proof.gap);
        new.objective.is_finite() && rank(new) <= rank(old)
    }

    pub(super) fn points(&self) -> (&[f64], &(Vec<f64>, Vec<f64>)) {
        (&self.x, &self.dual)
    }

    pub(super) fn finish(self, method: &'static str, outcome: Outcome) -> Solution {
        Solution {
            status: outcome.status,
            method,
            iterations: outcome.iterations,
            passes: self.passes,
            certificate: self.certificate,
            dual: self.dual.0,
            product: self.product,
            ray: None,
            lambda: self.problem.lambda,
            multipliers: self.dual.1,
            primal: Primal::Stored(self.x),
        }
    }
}
