//! ADMM in graph form.

use tm_methods::Admm;
use tm_prox::Prox;

use super::{MethodInfo, primal};
use crate::error::Error;
use crate::problem::ModelKind::{Lasso, Mmi, Ridge};
use crate::problem::Problem;
use crate::run::{Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

const METHOD: MethodInfo = MethodInfo {
    name: "admm",
    summary: "the alternating direction method of multipliers, with a self-balancing penalty",
    models: &[Mmi, Ridge, Lasso],
    any_loss: true,
    run: |problem, settings| match problem.model.kind() {
        Mmi => run(problem, settings, primal::entropy_term(problem)),
        _ => run(problem, settings, primal::quadratic_term(problem)),
    },
    ..MethodInfo::PLAIN
};

const CHECK_EVERY: u64 = 4;

fn run(problem: &Problem, settings: &Settings, term: impl Prox) -> Result<Solution, Error> {
    let method = Admm::new(primal::fit(problem)?, term, problem.start(), settings.inner_limits());
    Ok(primal::run(&METHOD, (problem, settings), method, CHECK_EVERY, |_, _, _| {}))
}
