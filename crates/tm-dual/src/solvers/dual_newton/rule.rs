//! When a run of `dual-newton` ends, and which of its points is the best.

use tm_core::vector::{dot, norm};
use tm_methods::{QuasiNewton, Resumable, Status, Tape};

use crate::oracle::{DualValue, Preconditioned};
use crate::problem::{Form, Problem};
use crate::proof::Certificate;
use crate::run::{RaySearch, Settings, StoppingRule};

/// A relative residual up to this may be rounding in b. One that then grows by the factor shows a
/// run that has found the direction in which b contradicts itself.
const NEARLY_CONSISTENT: f64 = 1e-3;
const RUNAWAY: f64 = 30.0;

/// What a run is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// The dual as it is, until it runs off.
    First,
    /// A proximal step.
    Proximal,
    /// The dual as it is, wherever it leads.
    Last,
}

/// The y with the best x(y). The dual value falls steadily, but x(y) may be far off until the end.
pub(super) struct BestPoint {
    pub(super) y: Vec<f64>,
    pub(super) rank: (f64, f64),
    /// Relative to ‖b‖₂.
    pub(super) residual: f64,
}

impl BestPoint {
    pub(super) fn is_nearly_consistent(&self, problem: &Problem) -> bool {
        problem.form() == Form::Projection && self.residual <= NEARLY_CONSISTENT
    }
}

pub(super) struct Rule<'a> {
    problem: &'a Problem<'a>,
    settings: &'a Settings,
    stage: Stage,
    first_gradient: Vec<f64>,
    pub(super) rays: RaySearch<'a>,
    pub(super) best: BestPoint,
    /// The least error so far, and the dual value at the last step that made progress.
    error: f64,
    value: f64,
    idle: u64,
}

type Newton<'a> = QuasiNewton<Preconditioned<'a>>;

impl<'a> Rule<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        settings: &'a Settings,
        stage: Stage,
        method: &Newton,
    ) -> Self {
        let rank = (f64::INFINITY, f64::INFINITY);
        Self {
            problem,
            settings,
            stage,
            first_gradient: method.gradient().to_vec(),
            rays: RaySearch::new(problem, settings),
            best: BestPoint { y: method.point().to_vec(), rank, residual: f64::INFINITY },
            error: f64::INFINITY,
            value: f64::INFINITY,
            idle: 0,
        }
    }

    pub(super) fn check(&mut self, method: &Newton, iteration: u64) -> Option<Status> {
        let (oracle, form, tolerance) =
            (method.oracle(), self.problem.form(), self.settings.tolerance);
        let certificate = oracle.dual.certificate();
        self.settings.report(iteration, oracle.passes() + self.rays.passes, certificate, form);
        let rank = certificate.rank(form, tolerance);
        if rank < self.best.rank {
            self.best.y.copy_from_slice(method.point());
            (self.best.rank, self.best.residual) = (rank, certificate.relative_residual);
        }
        let patience = if oracle.is_exact() { 3 } else { 20 };
        if certificate.is_optimal(form, tolerance) {
            Some(Status::Optimal)
        } else if self.is_stage_over(method, &certificate)
            || self.is_beyond_doubles(method, &certificate)
        {
            Some(Status::Stalled)
        } else if self.rays.is_due(iteration, certificate.residual, patience)
            && self.prove_infeasible(method)
        {
            Some(Status::Infeasible)
        } else {
            (self.idle_steps(certificate.error(form), oracle.dual.dual) > 10 * patience)
                .then_some(Status::Stalled)
        }
    }

    pub(super) fn prove_infeasible(&mut self, method: &Newton) -> bool {
        self.rays.prove(method.point(), &[method.direction(), method.point()])
    }

    fn is_stage_over(&self, method: &Newton, certificate: &Certificate) -> bool {
        match self.stage {
            Stage::First => {
                let least = self.best.residual.max(self.settings.tolerance);
                self.best.is_nearly_consistent(self.problem)
                    && !method.oracle().is_exact()
                    && certificate.relative_residual > RUNAWAY * least
            }
            Stage::Proximal => norm(method.gradient()) <= 0.01 * certificate.residual,
            Stage::Last => false,
        }
    }

    /// Whether a regularised problem is solved, though the running gap is too coarse to show it, as
    /// when the prior nearly fits. The true gap is ½ Σ w·∇F², and the objective of a nearly
    /// quadratic dual is −½λ⟨y, ∇F(0)⟩. A precise certificate then has the last word.
    fn is_beyond_doubles(&self, method: &Newton, certificate: &Certificate) -> bool {
        let error = certificate.error(Form::Regularized);
        let Some(lambda) =
            self.problem.lambda.filter(|_| error <= 2.0 * certificate.relative_rounding)
        else {
            return false;
        };
        let squares = method
            .gradient()
            .iter()
            .enumerate()
            .map(|(row, slope)| self.problem.weight(row) * slope * slope);
        let objective = -lambda * dot(method.point(), &self.first_gradient);
        self.problem.first_discrepancy.is_none()
            && squares.sum::<f64>() <= 0.01 * self.settings.tolerance * objective
    }

    /// The steps since the error or the dual value last truly fell.
    fn idle_steps(&mut self, error: f64, DualValue { value, rounding }: DualValue) -> u64 {
        if error > 0.9 * self.error && value > self.value - 10.0 * rounding {
            self.idle += 1;
        } else {
            (self.error, self.value, self.idle) = (self.error.min(error), value, 0);
        }
        self.idle
    }
}

impl Resumable for Rule<'_> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.rays.transfer(tape, brief);
        tape.numbers([&mut self.error, &mut self.value]);
        tape.count(&mut self.idle);
    }
}

impl StoppingRule for Rule<'_> {
    fn transfer_best(&mut self, tape: &mut Tape) {
        let BestPoint { y, rank, residual } = &mut self.best;
        tape.numbers(y.iter_mut().chain([&mut rank.0, &mut rank.1, residual]));
    }
}
