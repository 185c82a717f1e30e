//! The composite fast gradient method in its three set-ups, and with a doubling guess of R₂.

use tm_methods::{FastGradient, RadiusDoubling};
use tm_prox::{EntropySetup, EuclideanSetup, PowerSetup, Setup};

use super::MethodInfo;
use super::primal::{self, entropy_term, fit, quadratic_term, restarted};
use crate::error::Error;
use crate::problem::ModelKind::{Lasso, Mmi, Ridge};
use crate::problem::Problem;
use crate::run::{Certifier, Settings, Solution};

/// A check costs about as much as a step.
const CHECK_EVERY: u64 = 8;

pub(super) const METHODS: &[MethodInfo] = &[EUCLIDEAN, ENTROPY, POWER, DOUBLING];

pub(super) const EUCLIDEAN: MethodInfo = MethodInfo {
    name: "fgm",
    summary: "the composite fast gradient method, with a line search and restarts",
    models: &[Mmi, Ridge, Lasso],
    any_loss: true,
    run: |problem, settings| match problem.model.kind() {
        Mmi => run(&EUCLIDEAN, problem, settings, EuclideanSetup(entropy_term(problem))),
        _ => run(&EUCLIDEAN, problem, settings, EuclideanSetup(quadratic_term(problem))),
    },
    ..MethodInfo::PLAIN
};

pub(super) const ENTROPY: MethodInfo = MethodInfo {
    name: "fgm-entropy",
    summary: "the fast gradient method in the entropy set-up, by exponential weighting",
    models: &[Mmi],
    run: |problem, settings| run(&ENTROPY, problem, settings, EntropySetup(entropy_term(problem))),
    ..EUCLIDEAN
};

const POWER: MethodInfo = MethodInfo {
    name: "fgm-la",
    summary: "the fast gradient method in the ℓ_a set-up, a = 2 ln n / (2 ln n − 1)",
    models: &[Mmi, Lasso],
    run: |problem, settings| {
        let setup = match problem.model.kind() {
            Mmi => PowerSetup::entropy(entropy_term(problem)),
            _ => PowerSetup::linear(quadratic_term(problem).slopes, problem.cluster()),
        };
        run(&POWER, problem, settings, setup)
    },
    ..EUCLIDEAN
};

const DOUBLING: MethodInfo = MethodInfo {
    name: "fgm-doubling",
    summary: "the fast gradient method, regularised for a guess of the radius that doubles",
    models: &[Ridge, Lasso],
    run: run_doubling,
    ..EUCLIDEAN
};

fn run(
    info: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
    setup: impl Setup,
) -> Result<Solution, Error> {
    let method = FastGradient::new(fit(problem)?, setup, problem.start());
    Ok(primal::run(info, (problem, settings), method, CHECK_EVERY, restarted()))
}

/// The certificate has the last word, so ε starts coarse and is tightened until that is met.
fn run_doubling(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let first = Certifier::new(problem, settings).certificate();
    // With entries of A near 1, x has to move by at least about the residual over √nnz.
    let radius = first.residual / problem.work().max(1.0).sqrt();
    let radius = if radius.is_normal() { radius } else { 1.0 };
    let (term, start) = (quadratic_term(problem), problem.start());
    let method = RadiusDoubling::new(fit(problem)?, term, start, radius, 0.1 * first.gap);
    Ok(primal::run(&DOUBLING, (problem, settings), method, CHECK_EVERY, |method, _, _| {
        if method.is_settled() {
            method.tighten(0.1);
        }
    }))
}
