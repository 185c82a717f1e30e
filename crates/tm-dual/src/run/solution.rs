//! What a solve returns.

use std::sync::Arc;

use tm_core::{Block, ColumnValues, Operator};
use tm_methods::{Outcome, Status};

use super::{Check, Settings};
use crate::oracle::{Averaging, DualOracle, Recovery};
use crate::problem::{Model, Problem};
use crate::proof::Certificate;

/// The best point that a solve found, and what is proved of it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The method that ran, which is never `auto`.
    pub method: &'static str,
    /// Its steps.
    pub iterations: u64,
    /// Its sweeps over the operator, set-up and checks included.
    pub passes: u64,
    /// The accuracy of x.
    pub certificate: Certificate,
    /// The dual point y behind the gap. At the optimum, x maximises ⟨Aᵀy, x⟩ − g(x).
    pub dual: Vec<f64>,
    /// Ax, in the rows that are not measured too.
    pub product: Vec<f64>,
    /// If the status is infeasible, a d with ⟨b, d⟩ > 0 and Aᵀd ≤ 0 wherever x may be positive.
    /// On a simplex it has ⟨b, d⟩ > ⟨Aᵀd, x⟩ for every x there instead. For Ax ≤ b also d ≤ 0, and
    /// for ‖Ax − b‖₂ ≤ ε the margin exceeds ε‖d‖₂. See [`conflicting_rows`](crate::conflicting_rows).
    /// With side constraints it has an entry for each after those of the rows, and they count as rows.
    pub ray: Option<Vec<f64>>,
    /// The problem's λ, or the one found for a bound on the residual. `None` if that bound holds
    /// where g is least.
    pub lambda: Option<f64>,
    /// The multiplier of each side constraint, which is part of the dual point.
    pub multipliers: Vec<f64>,
    pub(crate) primal: Primal,
}

#[derive(Debug, Clone)]
pub(crate) enum Primal {
    Stored(Vec<f64>),
    /// x(y), which is computed when it is read.
    Implied(Recovery),
}

impl Solution {
    /// The point x. `operator` and `model` are those of the problem that was solved.
    ///
    /// A dual method does not store x, so reading it costs half a pass. Read whole blocks of the
    /// operator. On a cluster it is this rank's part, and reading it involves no other rank.
    pub fn x<'a>(&'a self, operator: &'a dyn Operator, model: Model<'a>) -> impl ColumnValues + 'a {
        self.primal.view(operator, model)
    }
}

impl Primal {
    pub(crate) fn view<'a>(
        &'a self,
        operator: &'a dyn Operator,
        model: Model<'a>,
    ) -> impl ColumnValues + 'a {
        PrimalView { primal: self, operator, model }
    }
}

struct PrimalView<'a> {
    primal: &'a Primal,
    operator: &'a dyn Operator,
    model: Model<'a>,
}

impl ColumnValues for PrimalView<'_> {
    fn count(&self) -> usize {
        self.operator.cols()
    }

    fn read(&self, start: usize, out: &mut [f64]) {
        let recovery = match self.primal {
            Primal::Stored(x) => return x.read(start, out),
            Primal::Implied(recovery) => recovery,
        };
        let (width, end) = (self.operator.block_width(), start + out.len());
        let mut buffers = vec![0.0; 2 * width];
        for index in start / width..end.div_ceil(width) {
            let columns = self.operator.block_columns(index);
            let (values, spare) = buffers[..2 * columns.len()].split_at_mut(columns.len());
            recovery.recover(
                self.model.regularizer(),
                &mut Block::new(self.operator, index, values, spare),
            );
            let (from, to) = (columns.start.max(start), columns.end.min(end));
            out[from - start..to - start]
                .copy_from_slice(&values[from - columns.start..to - columns.start]);
        }
    }
}

impl DualOracle<'_> {
    /// The solution x(`y`). The last gradient must have been taken there.
    pub(crate) fn finish(self, method: &'static str, outcome: Outcome, y: Vec<f64>) -> Solution {
        Solution {
            status: outcome.status,
            method,
            iterations: outcome.iterations,
            passes: self.sweeper.passes(),
            certificate: self.certificate(),
            dual: y,
            product: self.primal.product,
            ray: None,
            lambda: self.problem.lambda,
            multipliers: Vec::new(),
            primal: Primal::Implied(self.recovery),
        }
    }
}

impl Averaging<'_> {
    /// The solution x̄. The last dual value must be that of `y`.
    pub(crate) fn finish(self, method: &'static str, outcome: Outcome, y: Vec<f64>) -> Solution {
        let facts = self.measure();
        let certificate = Certificate::new(self.dual.problem, &facts, self.dual.dual);
        let solution = self.dual.finish(method, outcome, y);
        Solution {
            passes: solution.passes + 1,
            certificate,
            product: facts.product,
            primal: Primal::Stored(self.mean),
            ..solution
        }
    }
}

impl Solution {
    /// The better of this and the `next` run's solution, with the work of both.
    pub(crate) fn followed_by(self, next: Self, problem: &Problem, settings: &Settings) -> Self {
        let (iterations, passes) = (self.iterations + next.iterations, self.passes + next.passes);
        let rank = |solution: &Self| solution.certificate.rank(problem.form(), settings.tolerance);
        let (status, ray) = match (self.status, next.status) {
            (_, Status::Optimal) => return Self { iterations, passes, ..next },
            (Status::Infeasible, _) => (self.status, self.ray.clone()),
            _ => (next.status, next.ray.clone()),
        };
        Self {
            status,
            ray,
            iterations,
            passes,
            ..if rank(&next) < rank(&self) { next } else { self }
        }
    }
}

impl Settings {
    /// The settings of a run that goes on from `before`: its steps count on from there.
    pub(crate) fn after(&self, before: &Solution) -> Self {
        let (mut own, iterations, passes) = (self.clone(), before.iterations, before.passes);
        own.limits.max_iterations =
            self.limits.max_iterations.map(|most| most.saturating_sub(iterations));
        if let Some(observer) = self.observer.clone() {
            own.observer = Some(Arc::new(move |check: &Check| {
                observer(&Check {
                    iteration: iterations + check.iteration,
                    passes: passes + check.passes,
                    ..*check
                });
            }));
        }
        own
    }
}
