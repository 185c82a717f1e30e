//! The methods that change one column at a time.

use tm_methods::{AcceleratedCoordinate, ColumnFit, CoordinateDescent, Powell, Sampling};
use tm_prox::Weighted;

use super::MemoryNeeds;
use super::MethodInfo;
use super::primal::{self, quadratic_term, refreshed, restarted};
use crate::error::Error;
use crate::problem::{ModelKind, Problem};
use crate::run::{Settings, Solution};

/// A check costs about as much as a visit to every column.
const EPOCHS_A_CHECK: u64 = 4;

pub(super) const METHODS: &[MethodInfo] = &[POWELL, PLAIN, APPROX, ALPHA];

const POWELL: MethodInfo = MethodInfo {
    name: "powell",
    summary: "the three-point method of Powell's type, which uses function values only",
    models: &[ModelKind::Ridge, ModelKind::Lasso],
    randomized: true,
    on_cluster: false,
    needs: MemoryNeeds::vectors(8).with_matrices(1),
    run: |problem, settings| {
        let (columns, period) = prepare(&POWELL, problem, settings)?;
        let method = Powell::new(columns, quadratic_term(problem), problem.start(), settings.seed);
        Ok(primal::run(&POWELL, (problem, settings), method, period, refreshed()))
    },
    ..MethodInfo::PLAIN
};

const PLAIN: MethodInfo = MethodInfo {
    name: "rcd",
    summary: "random coordinate descent",
    any_loss: true,
    batches: true,
    run: |problem, settings| {
        let (columns, period) = prepare(&PLAIN, problem, settings)?;
        let (term, sampling) = (quadratic_term(problem), Sampling::Uniform(settings.batch));
        let method =
            CoordinateDescent::new(columns, term, problem.start(), sampling, settings.seed);
        Ok(primal::run(&PLAIN, (problem, settings), method, period, refreshed()))
    },
    ..POWELL
};

const APPROX: MethodInfo = MethodInfo {
    name: "approx",
    summary: "accelerated random coordinate descent (APPROX), with restarts",
    run: |problem, settings| {
        accelerate(&APPROX, problem, settings, Sampling::Uniform(settings.batch))
    },
    ..PLAIN
};

const ALPHA: MethodInfo = MethodInfo {
    name: "alpha",
    summary: "accelerated random coordinate descent with importance sampling (ALPHA), with restarts",
    batches: false,
    run: |problem, settings| accelerate(&ALPHA, problem, settings, Sampling::Importance),
    ..PLAIN
};

/// The columns, and the steps between checks.
fn prepare<'a>(
    info: &MethodInfo,
    problem: &Problem<'a>,
    settings: &Settings,
) -> Result<(ColumnFit<'a, Weighted<'a>>, u64), Error> {
    let columns =
        ColumnFit::new(primal::fit(problem)?).ok_or_else(|| primal::needs_entries(info))?;
    Ok((columns, EPOCHS_A_CHECK * problem.operator.cols().div_ceil(settings.batch).max(1) as u64))
}

fn accelerate(
    info: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
    sampling: Sampling,
) -> Result<Solution, Error> {
    let (columns, period) = prepare(info, problem, settings)?;
    let (term, start) = (quadratic_term(problem), problem.start());
    let method = AcceleratedCoordinate::new(columns, term, start, sampling, settings.seed);
    Ok(primal::run(info, (problem, settings), method, period, restarted()))
}
