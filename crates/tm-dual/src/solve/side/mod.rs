//! A few affine side constraints, through their multipliers (the paper's Remark 4).
//!
//! The ellipsoid method maximises the small dual. Each of its points costs one solve without the
//! constraints, and its accuracy certificate weighs those solutions into the answer.

mod lagrangian;

use tm_core::vector::{add_scaled, norm};
use tm_methods::{Ellipsoid, Limits, Status, drive};

use self::lagrangian::Lagrangian;
use super::fallback;
use crate::error::Error;
use crate::problem::{Form, PrimalValues, Problem, tilt};
use crate::proof::{Certificate, PrecisePoint, SideSystem, certify_with_side, with_tangents};
use crate::run::{Primal, Settings, Solution};
use crate::solvers::MethodInfo;

/// The multipliers' ball grows by this factor whenever the best lie near its edge.
const GROWTH: f64 = 16.0;
const MOST_STAGES: usize = 12;
/// The most steps of the search for any point that meets the side constraints.
const FEASIBILITY_ITERATIONS: u64 = 2000;

/// An infeasible solution, if it can be proved that no x meets the side constraints.
pub(super) fn refute(problem: &Problem, settings: &Settings) -> Result<Option<Solution>, Error> {
    if problem.side.is_empty() {
        return Ok(None);
    }
    tilt::check_tiltable(problem)?;
    let (problem, system) = (&problem.with_tolerances(settings)?, SideSystem::new(problem)?);
    let mut own = Settings { limits: settings.limits.clone(), ..Settings::default() };
    own.limits.max_iterations = Some(FEASIBILITY_ITERATIONS);
    let found = fallback::solve(&system.problem(problem)?, &own)?;
    let Some(weights) = &found.ray else { return Ok(None) };
    let (x, dual) = (problem.start(), vec![0.0; problem.rhs.len()]);
    let multipliers = vec![0.0; problem.side.len()];
    let (certificate, product) = with_tangents(problem, &x, |point| {
        (point.certify(&dual, &multipliers), point.values.product)
    });
    let ray = Some(dual.iter().copied().chain(SideSystem::fold(weights)).collect());
    let (lambda, primal, passes) = (problem.lambda, Primal::Stored(x), PrecisePoint::PASSES);
    Ok(Some(Solution {
        certificate,
        product,
        dual,
        multipliers,
        ray,
        lambda,
        primal,
        passes,
        ..found
    }))
}

/// `method` solves the problems without the constraints.
pub(super) fn solve(
    method: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
) -> Result<Solution, Error> {
    let r = problem.side.len();
    let mut lagrangian = Lagrangian::new(method, problem, settings)?;
    let mut weights = Vec::new();
    let (mut iterations, mut status) = (0, Status::Stalled);
    let mut best = recover(&mut lagrangian, &[1.0])?;

    for _ in 0..MOST_STAGES {
        if best.0.is_optimal(Form::Regularized, settings.tolerance) {
            break;
        }
        let radius = lagrangian.begin_stage(GROWTH);
        let mut method = Ellipsoid::new(&mut lagrangian, r, radius, 64 * r * (r + 1));
        let outcome = drive(&mut method, &Limits::default(), |method, step| {
            let limit = settings.limits.reached(iterations + step);
            if limit.is_some()
                || !step.is_multiple_of(r as u64)
                || !method.certificate(&mut weights)
            {
                return limit;
            }
            let lagrangian = method.oracle();
            let certificate = lagrangian.predict(&weights);
            settings.report(iterations + step, lagrangian.passes, certificate, Form::Regularized);
            if certificate.error(Form::Regularized) <= 0.5 * settings.tolerance {
                return Some(Status::Optimal);
            }
            // There is no use in solving the dual well in a ball that is too small.
            let early = step < 6 * (r * (r + 1)) as u64;
            (!early && norm(lagrangian.best_point()) > 0.9 * radius).then_some(Status::Stalled)
        });
        let has_weights = method.certificate(&mut weights);
        iterations += outcome.iterations;
        let cramped =
            outcome.status == Status::Stalled && norm(lagrangian.best_point()) > 0.5 * radius;
        if cramped {
            continue;
        }
        if has_weights {
            let found = recover(&mut lagrangian, &weights)?;
            if found.0.error(Form::Regularized) < best.0.error(Form::Regularized) {
                best = found;
            }
        }
        status = if outcome.status == Status::Optimal { Status::Stalled } else { outcome.status };
        break;
    }

    let (_, facts, x) = best;
    let certificate = certify_with_side(problem, &facts, &x, lagrangian.dual_value());
    let solved = certificate.is_optimal(Form::Regularized, settings.tolerance);
    Ok(Solution {
        status: if solved { Status::Optimal } else { status },
        iterations,
        passes: lagrangian.passes,
        certificate,
        product: facts.product,
        multipliers: lagrangian.multipliers(),
        primal: Primal::Stored(x),
        ..lagrangian.into_best()
    })
}

/// The weighted mean of the stage's solutions. They are found again, since storing them would
/// take n numbers a step.
fn recover(
    lagrangian: &mut Lagrangian,
    weights: &[f64],
) -> Result<(Certificate, PrimalValues, Vec<f64>), Error> {
    let problem = lagrangian.problem;
    let counted = || weights.iter().enumerate().filter(|(_, weight)| **weight > 1e-13);
    let sum: f64 = counted().map(|(_, weight)| weight).sum();
    let mut mean = vec![0.0; problem.operator.cols()];
    for (visit, weight) in counted() {
        add_scaled(&mut mean, weight / sum, &lagrangian.revisit(visit)?);
    }
    let facts = PrimalValues::of(problem, &mean);
    Ok((certify_with_side(problem, &facts, &mean, lagrangian.dual_value()), facts, mean))
}
