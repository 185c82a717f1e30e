//! The paper's method: the universal fast gradient on the dual, with averaged primal points.
//!
//! It stops by the rule (*) of Part 2, F(y) + g(x̄) ≤ ε and ‖Ax̄ − b‖₂ ≤ ε̃, with
//! both bounds set by the relative tolerance.

use tm_methods::{Status, UniversalGradient};

use super::MethodInfo;
use crate::averaging::Averaging;
use crate::farkas::RaySearch;
use crate::journal::Entry;
use crate::oracle::DualOracle;
use crate::solution::Primal;
use crate::{Certificate, Error, Form, ModelKind, Problem, Settings, Solution};

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "dual-universal",
    summary: "Nesterov's universal fast gradient on the dual, with averaged primal points",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    run,
    resumes: true,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 1_000_000;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (mut dual, start) = DualOracle::new(problem);
    let entry = Entry::new(settings, METHOD.name, &mut dual, &start);
    let oracle = Averaging::new(dual, &start);
    // A regularised problem's ε depends on its optimum. Its dual is smooth, so 0 will do.
    let epsilon = match problem.form() {
        Form::Projection => {
            settings.tolerance * oracle.dual.primal.size.min(tm_core::vector::norm(problem.rhs))
        }
        Form::Regularized => 0.0,
    };
    let mut method = UniversalGradient::new(oracle, start, epsilon);
    let mut rays = RaySearch::new(problem);
    let mut measurements = 0;
    let mut measure = |oracle: &Averaging| {
        measurements += 1;
        let primal = oracle.measure();
        (Certificate::new(problem, &primal, oracle.dual.dual), primal.product)
    };
    let is_optimal =
        |certificate: &Certificate| certificate.error(problem.form()) <= settings.tolerance;

    let outcome = entry.drive(
        (&mut method, &mut rays),
        &settings.limits_or(DEFAULT_ITERATIONS),
        |method, rays, iteration| {
            let oracle = method.oracle();
            let running = oracle.running_certificate();
            settings.report(
                iteration,
                oracle.dual.sweeper.passes() + rays.passes,
                running,
                problem.form(),
            );
            if is_optimal(&running) && is_optimal(&measure(oracle).0) {
                return Some(Status::Optimal);
            }
            let due = rays.is_due(iteration, running.residual, 100);
            (due && rays.prove(method.point(), &[method.point()])).then_some(Status::Infeasible)
        },
    )?;

    let (mut oracle, y) = method.into_parts();
    if outcome.status == Status::Stalled {
        tm_methods::Smooth::value(&mut oracle, &y, &mut []);
    }
    let (certificate, product) = measure(&oracle);
    Ok(Solution {
        status: outcome.status,
        method: METHOD.name,
        iterations: outcome.iterations,
        passes: oracle.dual.sweeper.passes() + rays.passes + measurements,
        certificate,
        dual: y,
        product,
        ray: rays.ray,
        multipliers: Vec::new(),
        primal: Primal::Stored(oracle.mean),
    })
}
