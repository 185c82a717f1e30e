//! Certificates for methods that store x: the best primal and dual points seen, and their gap.

use tm_core::Sweeper;
use tm_methods::{Outcome, Status};
use tm_prox::Loss;

use super::{Primal, Settings, Solution};
use crate::oracle::{DualValue, Recovery, dual_value};
use crate::problem::{Form, PrimalValues, Problem};
use crate::proof::Certificate;

pub(crate) struct Certifier<'a> {
    problem: &'a Problem<'a>,
    settings: &'a Settings,
    sweeper: Sweeper<'a>,
    recovery: Recovery,
    /// Where a method writes the x that it offers.
    pub(crate) x: Vec<f64>,
    /// Where it writes the y that it offers.
    pub(crate) y: Vec<f64>,
    facts: PrimalValues,
    best_primal: (Vec<f64>, PrimalValues),
    best_dual: (Vec<f64>, DualValue),
    checks: u64,
    /// The check at which the error last fell by a hundredth, and that error.
    progress: (u64, f64),
}

impl<'a> Certifier<'a> {
    /// Begins with the problem's starting point and y = 0.
    pub(crate) fn new(problem: &'a Problem<'a>, settings: &'a Settings) -> Self {
        let (x, y) = (problem.start(), vec![0.0; problem.rhs.len()]);
        let facts = PrimalValues::of(problem, &x);
        let mut new = Self {
            problem,
            settings,
            sweeper: Sweeper::new(problem.operator),
            recovery: Recovery::new(problem),
            best_primal: (x.clone(), facts.clone()),
            best_dual: (y.clone(), DualValue { value: f64::INFINITY, rounding: 0.0 }),
            x,
            y,
            facts,
            checks: 0,
            progress: (0, f64::INFINITY),
        };
        new.offer_dual();
        new
    }

    pub(crate) fn certificate(&self) -> Certificate {
        Certificate::new(self.problem, &self.best_primal.1, self.best_dual.1)
    }

    /// Measures `x`, and keeps it if it is the best so far.
    pub(crate) fn offer_primal(&mut self) {
        self.x.iter_mut().for_each(|x| *x = x.max(0.0));
        if let Some(total) = self.problem.model.total() {
            let sum = self.problem.sum_of(&self.x);
            let scale = if sum == 0.0 { 1.0 } else { total.nearest(sum) / sum };
            self.x.iter_mut().for_each(|x| *x *= scale);
        }
        self.facts.measure(self.problem, &mut self.sweeper, &self.x);
        let new = Certificate::new(self.problem, &self.facts, self.best_dual.1);
        let (old, form) = (self.certificate(), self.problem.form());
        let better = match form {
            Form::Regularized => new.objective <= old.objective,
            Form::Projection => new.error(form) <= old.error(form),
        };
        if better {
            self.best_primal.0.copy_from_slice(&self.x);
            let best = &mut self.best_primal.1;
            best.product.copy_from_slice(&self.facts.product);
            (best.penalty, best.size) = (self.facts.penalty, self.facts.size);
        }
    }

    /// Offers the dual point of the last x, y = −ℓ′(Ax − b)/λ, which is optimal if x is.
    pub(crate) fn offer_slopes(&mut self) {
        let Some(lambda) = self.problem.lambda else { return };
        let (loss, rows) = (self.problem.loss(), self.facts.product.iter().zip(self.problem.rhs));
        for (row, (y, (ax, b))) in self.y.iter_mut().zip(rows).enumerate() {
            *y = -loss.slope(row, ax - b) / lambda;
        }
        self.offer_dual();
    }

    /// Evaluates the dual function at `y`, moved into its domain, and keeps it if it is the best so far.
    pub(crate) fn offer_dual(&mut self) {
        let Self { problem, sweeper, recovery, y, .. } = self;
        let (new, old) = (dual_value(problem, sweeper, recovery, y), self.best_dual.1);
        if new.value + new.rounding <= old.value + old.rounding {
            self.best_dual.0.copy_from_slice(y);
            self.best_dual.1 = new;
        }
    }

    /// Offers x(y) for the last y that was offered, and returns its sum.
    pub(crate) fn offer_recovered(&mut self) -> f64 {
        self.recovery.write(self.problem.model, &mut self.sweeper, &mut self.x);
        self.offer_primal();
        self.problem.sum_of(&self.x)
    }

    /// Reports the best points, and ends the run if they are good enough, or if the error has not
    /// fallen in `patience` checks, nor in the last nine tenths of the run.
    pub(crate) fn verdict(&mut self, iteration: u64, passes: u64, patience: u64) -> Option<Status> {
        let (certificate, form) = (self.certificate(), self.problem.form());
        self.settings.report(iteration, passes + self.sweeper.passes(), certificate, form);
        let error = certificate.error(form);
        self.checks += 1;
        if error < 0.99 * self.progress.1 {
            self.progress = (self.checks, error);
        }
        if error <= self.settings.tolerance {
            Some(Status::Optimal)
        } else {
            (self.checks > patience + 10 * self.progress.0).then_some(Status::Stalled)
        }
    }

    /// The best points. `passes` are the method's own.
    pub(crate) fn finish(self, method: &'static str, outcome: Outcome, passes: u64) -> Solution {
        let certificate = self.certificate();
        let solved = certificate.is_optimal(self.problem.form(), self.settings.tolerance);
        Solution {
            status: if solved { Status::Optimal } else { outcome.status },
            method,
            iterations: outcome.iterations,
            passes: passes + self.sweeper.passes(),
            certificate,
            dual: self.best_dual.0,
            product: self.best_primal.1.product,
            ray: None,
            lambda: self.problem.lambda,
            multipliers: Vec::new(),
            primal: Primal::Stored(self.best_primal.0),
        }
    }
}
