//! The ε-subgradient method on the dual, for a g that is merely convex.

use tm_core::vector::norm;
use tm_methods::{Status, Subgradient, drive};

use super::MemoryNeeds;
use super::MethodInfo;
use crate::error::Error;
use crate::oracle::{Averaging, DualOracle};
use crate::problem::{Form, Goal, ModelKind, Problem};
use crate::proof::Certificate;
use crate::run::{RaySearch, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "dual-subgradient",
    summary: "the ε-subgradient method on the dual, with averaged primal points",
    models: &[ModelKind::Custom],
    forms: &[Form::Projection],
    at_most: true,
    any_convexity: true,
    needs: MemoryNeeds::vectors(1),
    run,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 1_000_000;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (dual, start) = DualOracle::closing(problem, false);
    let oracle = Averaging::new(dual, &start);
    // y has the unit of g over that of b.
    let first = oracle.running_certificate();
    let length = 1e-3 * first.gap_unit / (first.residual + norm(problem.rhs));
    let length = if length.is_normal() { length } else { 1e-3 };
    // The values do not fall steadily, so the best point is kept.
    let mut best = (start, oracle.dual.dual);
    let mut method = Subgradient::new(oracle, best.0.len(), problem.goal == Goal::AtMost, length);
    let mut rays = RaySearch::new(problem, settings);
    let is_optimal =
        |certificate: Certificate| certificate.is_optimal(Form::Projection, settings.tolerance);

    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    let outcome = drive(&mut method, &limits, |method, iteration| {
        let (oracle, y) = (method.oracle(), method.point());
        if oracle.dual.dual.value < best.1.value {
            best.0.copy_from_slice(y);
            best.1 = oracle.dual.dual;
        }
        let running = Certificate::new(problem, &oracle.primal, best.1);
        let passes = oracle.dual.sweeper.passes() + rays.passes;
        settings.report(iteration, passes, running, Form::Projection);
        if is_optimal(running) && is_optimal(Certificate::new(problem, &oracle.measure(), best.1)) {
            return Some(Status::Optimal);
        }
        let due = rays.is_due(iteration, running.residual, 100);
        (due && rays.prove(y, &[y])).then_some(Status::Infeasible)
    });
    let mut oracle = method.into_oracle();
    oracle.dual.dual = best.1;
    Ok(rays.conclude(oracle.finish(METHOD.name, outcome, best.0)))
}
