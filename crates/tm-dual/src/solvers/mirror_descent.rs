//! The least largest residual on Σx ≤ R, by randomised mirror descent.

use tm_methods::{MirrorDescent, Status, drive};

use super::MemoryNeeds;
use super::{MethodInfo, primal};
use crate::error::Error;
use crate::problem::{Goal, Model, ModelKind, Problem};
use crate::run::{Certifier, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "mirror-descent",
    summary: "randomised mirror descent, for the least largest residual",
    models: &[ModelKind::Lasso],
    forms: &[],
    minimax: true,
    randomized: true,
    on_cluster: false,
    needs: MemoryNeeds::vectors(7).with_matrices(2),
    run,
    ..MethodInfo::PLAIN
};

/// A step costs O(m), and the default limit is this many times 1/m.
const DEFAULT_WORK: u64 = 200_000_000;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (Model::Lasso(lasso), Goal::Minimax(total)) = (problem.model, problem.goal) else {
        return Err(Error::Method(format!("the method {} does not fit", METHOD.name)));
    };
    let matrix = problem.operator.explicit().ok_or_else(|| primal::needs_entries(&METHOD))?;
    let heights = (0..matrix.cols()).map(|j| total / lasso.weight(j)).collect();
    let counts = |row| problem.weight(row) > 0.0;
    let mut method = MirrorDescent::new(matrix, problem.rhs, heights, counts, settings.seed)
        .ok_or_else(|| Error::Value("no row is measured".into()))?;

    let mut problem = *problem;
    problem.start = None;
    let mut certifier = Certifier::new(&problem, settings);
    let mut check = |method: &MirrorDescent, iteration| {
        method.read(&mut certifier.x, &mut certifier.y);
        certifier.offer_dual();
        certifier.offer_primal();
        certifier.verdict(iteration, method.passes(), primal::PATIENCE)
    };
    let rows = matrix.rows() as u64;
    let (period, mut next_check) = (1 + matrix.entries() as u64 / rows, 0);
    let limits = settings.limits_or(DEFAULT_WORK / rows.max(20));
    let outcome = drive(&mut method, &limits, |method, iteration| {
        if iteration < next_check {
            return None;
        }
        next_check += period + iteration / 20;
        check(method, iteration)
    });
    if outcome.status != Status::Optimal {
        check(&method, outcome.iterations);
    }
    Ok(certifier.finish(METHOD.name, outcome, method.passes()))
}
