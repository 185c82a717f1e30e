//! What the pairings of the primal methods share: the problem in their terms, and their loop.

use tm_methods::{Fit, Restartable, Restarts, drive};
use tm_prox::{EntropyTerm, QuadraticTerm, Regularizer, Weighted};

use super::MethodInfo;
use crate::error::Error;
use crate::problem::{Model, Problem};
use crate::run::{Certifier, Settings, Solution};

/// The default limit, in checks.
pub(super) const MOST_CHECKS: u64 = 1_000_000;
/// So many checks without progress are a stall.
pub(super) const PATIENCE: u64 = 5000;

pub(super) fn fit<'a>(problem: &Problem<'a>) -> Result<Fit<'a, Weighted<'a>>, Error> {
    Fit::new(problem.operator, problem.rhs, problem.loss())
        .ok_or_else(|| Error::Value("the loss does not fit the rows".into()))
}

pub(super) fn needs_entries(method: &MethodInfo) -> Error {
    Error::Method(format!(
        "the method {} needs the matrix's entries, which this operator cannot give",
        method.name
    ))
}

/// λg for ridge or the LASSO.
pub(super) fn quadratic_term(problem: &Problem) -> QuadraticTerm {
    let lambda = problem.lambda.unwrap_or(1.0);
    match problem.model {
        Model::Lasso(lasso) => {
            QuadraticTerm::lasso(lambda, (0..lasso.prior().count()).map(|j| lasso.weight(j)))
        }
        model => QuadraticTerm::ridge(lambda, model.regularizer().prior().to_dense()),
    }
}

/// λg for mmi.
pub(super) fn entropy_term(problem: &Problem) -> EntropyTerm {
    let prior = problem.model.regularizer().prior().to_dense();
    EntropyTerm::new(problem.lambda.unwrap_or(1.0), prior, problem.model.total())
        .on_cluster(problem.cluster())
}

/// A policy for [`run`]: restart as the gap falls.
pub(super) fn restarted<M: Restartable>() -> impl FnMut(&mut M, u64, f64) {
    let mut restarts = Restarts::default();
    move |method, iteration, gap| {
        if restarts.is_due(iteration, gap) {
            method.restart();
        }
    }
}

/// A policy for [`run`]: restart only to clear the rounding errors of many updates.
pub(super) fn refreshed<M: Restartable>() -> impl FnMut(&mut M, u64, f64) {
    let mut checks = 0_u64;
    move |method, _, _| {
        checks += 1;
        if checks.is_multiple_of(256) {
            method.restart();
        }
    }
}

/// Runs `method`, and certifies its point after every `period` steps. Then `policy` sees the
/// method, the steps and the gap.
pub(super) fn run<M: Restartable>(
    info: &MethodInfo,
    (problem, settings): (&Problem, &Settings),
    mut method: M,
    period: u64,
    mut policy: impl FnMut(&mut M, u64, f64),
) -> Solution {
    let mut certifier = Certifier::new(problem, settings);
    let offer = |certifier: &mut Certifier, method: &M| {
        method.read_point(&mut certifier.x);
        certifier.offer_primal();
        certifier.offer_slopes();
    };
    let mut next_check = 0;
    let limits = settings.limits_or(MOST_CHECKS.saturating_mul(period));
    let outcome = drive(&mut method, &limits, |method, iteration| {
        if iteration < next_check {
            return None;
        }
        next_check += period;
        offer(&mut certifier, method);
        let verdict = certifier.verdict(iteration, method.passes(), PATIENCE);
        policy(method, iteration, certifier.certificate().gap);
        verdict
    });
    if outcome.status != tm_methods::Status::Optimal {
        offer(&mut certifier, &method);
        certifier.verdict(outcome.iterations, method.passes(), PATIENCE);
    }
    certifier.finish(info.name, outcome, method.passes())
}
