//! One method's run, and the check of its end.

use tm_core::Sweeper;
use tm_methods::Status;

use crate::error::Error;
use crate::oracle::Recovery;
use crate::problem::{Goal, Model, PrimalValues, Problem};
use crate::proof::{PrecisePoint, certify};
use crate::run::{Primal, Settings, Solution};
use crate::solvers::{INTERIOR_POINT, MethodInfo, search_lambda};

/// A running certificate stands if its rounding is below this share of what matters.
const TRUSTED_SHARE: f64 = 1e-2;
/// Up to this much work in a pass, a precise certificate costs next to nothing.
const LITTLE_WORK: f64 = 4096.0;

/// Solves `problem` by `method` alone.
pub(super) fn attempt(
    method: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
) -> Result<Solution, Error> {
    let problem = &problem.with_tolerances(settings)?;
    let solution = match problem.goal {
        _ if method.name == INTERIOR_POINT.name => return (method.run)(problem, settings),
        _ if !problem.side.is_empty() => super::side::solve(method, problem, settings)?,
        Goal::Within(bound) => search_lambda(method, problem, bound, settings)?,
        _ => method.repeat(problem, settings)?,
    };
    Ok(review(problem, settings, solution))
}

/// What a method's `solution` comes to once its point and its certificate are checked.
pub(crate) fn review(problem: &Problem, settings: &Settings, mut solution: Solution) -> Solution {
    if solution.status == Status::Infeasible {
        return solution;
    }
    keep_start_if_better(problem, settings, &mut solution);
    if is_in_doubt(problem, settings, &mut solution) {
        certify_precisely(problem, settings, &mut solution);
    }
    solution
}

/// Puts the point where g is least in the place of an unfinished run's x, if that is worse. A dual
/// method's x may be far off until its y is nearly optimal.
pub(super) fn keep_start_if_better(
    problem: &Problem,
    settings: &Settings,
    solution: &mut Solution,
) {
    if matches!(solution.status, Status::Optimal | Status::Infeasible) || !problem.side.is_empty() {
        return;
    }
    let mut recovery = Recovery::new(problem);
    recovery.set(problem.model, &mut Sweeper::new(problem.operator), &vec![0.0; problem.rhs.len()]);
    let start = match problem.model {
        // The LASSO's x is always stored, and callers read it without its weights.
        Model::Lasso(_) => Primal::Stored(problem.centre()),
        _ => Primal::Implied(recovery),
    };
    let values = PrimalValues::of(problem, &start.view(problem.operator, problem.model));
    let certificate = certify(problem, &values, &solution.dual);
    solution.passes += 2;
    let (form, tolerance) = (problem.form(), settings.tolerance);
    if certificate.rank(form, tolerance) < solution.certificate.least_rank(form, tolerance) {
        (solution.certificate, solution.product, solution.primal) =
            (certificate, values.product, start);
    }
}

/// Whether rounding may have decided the certificate. Its allowance holds where no entry of A is
/// negative, and where an error of Aᵀy moves g* in proportion to x.
fn is_in_doubt(problem: &Problem, settings: &Settings, solution: &mut Solution) -> bool {
    let proof = &solution.certificate;
    let matters = settings.tolerance.max(proof.error(problem.form()).min(1.0));
    let is_exponential =
        problem.model.regularizer().is_exponential() || problem.model.total().is_some();
    let is_trusted = proof.relative_rounding <= TRUSTED_SHARE * matters
        && problem.side.is_empty()
        && !problem.cluster().any(!problem.operator.is_nonnegative())
        && (is_exponential || problem.work() > LITTLE_WORK);
    let (true, Model::Lasso(lasso)) = (is_trusted, problem.model) else { return !is_trusted };
    // The LASSO's y is scaled by Aᵀy, whose terms may be far larger than the weights.
    let sizes: Vec<f64> = solution.dual.iter().map(|y| y.abs()).collect();
    solution.passes += 1;
    let terms = Sweeper::new(problem.operator).sweep_max(|block| {
        block.gather(&sizes);
        lasso.dual_norm(block.start(), block.values)
    });
    16.0 * f64::EPSILON * terms > TRUSTED_SHARE * matters
}

/// Replaces the certificate by one in 32 digits, which has the last word on the status.
pub(super) fn certify_precisely(problem: &Problem, settings: &Settings, solution: &mut Solution) {
    let (certificate, product) = {
        let x = solution.x(problem.operator, problem.model);
        let point = PrecisePoint::new(problem, &x);
        (point.certify(&solution.dual, &solution.multipliers), point.values.product)
    };
    if certificate.is_optimal(problem.form(), settings.tolerance) {
        (solution.status, solution.ray) = (Status::Optimal, None);
    } else if solution.status == Status::Optimal {
        solution.status = Status::Stalled;
    }
    (solution.certificate, solution.product) = (certificate, product);
    solution.passes += PrecisePoint::PASSES;
    settings.report(solution.iterations, solution.passes, certificate, problem.form());
}
