//! Newton's method or preconditioned L-BFGS on the dual. x is never stored.

use tm_methods::{QuasiNewton, Status, drive};

use super::MethodInfo;
use crate::farkas::RaySearch;
use crate::oracle::DualOracle;
use crate::preconditioner::Preconditioned;
use crate::solution::Primal;
use crate::{Error, Form, ModelKind, Problem, Settings, Solution};

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "dual-newton",
    summary: "Newton's method on the dual, or preconditioned L-BFGS when there are many rows",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    run: |problem, settings| super::continuation::run(problem, settings, run),
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 100_000;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (dual, start) = DualOracle::new(problem);
    let mut method = QuasiNewton::new(Preconditioned::new(dual), start);
    if !method.value().is_finite() {
        return Err(Error::Value("the prior is too large to add up; scale it down".into()));
    }
    let mut rays = RaySearch::new(problem);
    let mut progress = Progress::default();

    let outcome =
        drive(&mut method, &settings.limits_or(DEFAULT_ITERATIONS), |method, iteration| {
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
                (progress.idle_steps(error, dual.value, dual.rounding) > 10 * patience)
                    .then_some(Status::Stalled)
            }
        });
    if outcome.status == Status::Stalled {
        rays.prove(method.point(), &[method.direction(), method.point()]);
    }

    let (mut oracle, y) = method.into_parts();
    oracle.dual.move_to(&y);
    Ok(Solution {
        status: if rays.ray.is_some() { Status::Infeasible } else { outcome.status },
        method: METHOD.name,
        iterations: outcome.iterations,
        passes: oracle.passes() + rays.passes,
        certificate: oracle.dual.certificate(),
        dual: y,
        product: oracle.dual.primal.product,
        ray: rays.ray,
        multipliers: Vec::new(),
        primal: Primal::Implied(oracle.dual.recovery),
    })
}

/// Counts the steps since the error or the dual value last truly fell.
#[derive(Default)]
struct Progress {
    best: Option<(f64, f64)>,
    idle: u64,
}

impl Progress {
    fn idle_steps(&mut self, error: f64, value: f64, rounding: f64) -> u64 {
        match self.best {
            Some((best_error, best_value))
                if error > 0.9 * best_error && value > best_value - 10.0 * rounding =>
            {
                self.idle += 1;
            }
            best => {
                *self = Self {
                    best: Some((best.map_or(error, |best| best.0.min(error)), value)),
                    idle: 0,
                }
            }
        }
        self.idle
    }
}
