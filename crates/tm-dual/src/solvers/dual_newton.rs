//! Newton's method or preconditioned L-BFGS on the dual. x is never stored.

use tm_methods::{QuasiNewton, Resumable, Status, Tape};

use super::MemoryNeeds;
use super::MethodInfo;
use crate::error::Error;
use crate::oracle::{DualOracle, Preconditioned};
use crate::problem::{Form, Goal, ModelKind, Problem};
use crate::run::{JournalEntry, RaySearch, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "dual-newton",
    summary: "Newton's method on the dual, or preconditioned L-BFGS when there are many rows",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    run: |problem, settings| match problem.goal {
        Goal::Equal => super::continuation::run(problem, settings, run),
        _ => (super::multipliers::METHOD.run)(problem, settings),
    },
    at_most: true,
    exact_penalty: true,
    needs: MemoryNeeds::vectors(0).with_factor(),
    resumes: true,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 100_000;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (mut dual, start) = DualOracle::new(problem);
    let entry = JournalEntry::new(settings, METHOD.name, &mut dual, &start);
    let mut method = QuasiNewton::new(Preconditioned::new(dual), start);
    if !method.value().is_finite() {
        return Err(Error::Value("the prior is too large to add up; scale it down".into()));
    }
    let mut stall = StallDetector {
        rays: RaySearch::new(problem),
        error: f64::INFINITY,
        value: f64::INFINITY,
        idle: 0,
    };
    let limits = settings.limits_or(DEFAULT_ITERATIONS);

    let outcome = entry.drive((&mut method, &mut stall), &limits, |method, stall, iteration| {
        let rays = &mut stall.rays;
        let oracle = method.oracle();
        let certificate = oracle.dual.certificate();
        settings.report(iteration, oracle.passes() + rays.passes, certificate, problem.form());
        let error = certificate.error(problem.form());
        let patience = if oracle.is_exact() { 3 } else { 20 };
        if error <= settings.tolerance {
            Some(Status::Optimal)
        } else if rays.is_due(iteration, certificate.residual, patience)
            && rays.prove(method.point(), &[method.direction(), method.point()])
        {
            Some(Status::Infeasible)
        } else {
            let dual = oracle.dual.dual;
            (stall.idle_steps(error, dual.value, dual.rounding) > 10 * patience)
                .then_some(Status::Stalled)
        }
    })?;
    let mut rays = stall.rays;
    if outcome.status == Status::Stalled {
        rays.prove(method.point(), &[method.direction(), method.point()]);
    }

    let (mut oracle, y) = method.into_parts();
    oracle.dual.move_to(&y);
    Ok(rays.conclude(oracle.dual.finish(METHOD.name, outcome, y)))
}

/// What the stopping rule remembers.
struct StallDetector<'a> {
    rays: RaySearch<'a>,
    /// The least error so far, and the dual value at the last step that made progress.
    error: f64,
    value: f64,
    idle: u64,
}

impl StallDetector<'_> {
    /// The steps since the error or the dual value last truly fell.
    fn idle_steps(&mut self, error: f64, value: f64, rounding: f64) -> u64 {
        if error > 0.9 * self.error && value > self.value - 10.0 * rounding {
            self.idle += 1;
        } else {
            (self.error, self.value, self.idle) = (self.error.min(error), value, 0);
        }
        self.idle
    }
}

impl Resumable for StallDetector<'_> {
    fn transfer(&mut self, tape: &mut Tape, brief: bool) {
        self.rays.transfer(tape, brief);
        tape.numbers([&mut self.error, &mut self.value]);
        tape.count(&mut self.idle);
    }
}
