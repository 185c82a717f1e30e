//! The LASSO by Newton's method on working sets.

use tm_methods::{Status, WorkingSetNewton, drive};

use super::MemoryNeeds;
use super::{MethodInfo, primal};
use crate::error::Error;
use crate::problem::{Form, Model, ModelKind, Problem};
use crate::run::{Certifier, RaySearch, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "working-set",
    summary: "a semismooth Newton augmented Lagrangian on working sets of columns",
    models: &[ModelKind::Lasso],
    forms: &[Form::Regularized, Form::Projection],
    on_cluster: false,
    needs: MemoryNeeds::vectors(5).with_matrices(1).with_factor(),
    run,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 10_000;
const PATIENCE: u64 = 100;

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let Model::Lasso(lasso) = problem.model else {
        return Err(Error::Method(format!("the method {} is for the lasso", METHOD.name)));
    };
    let mut certifier = Certifier::new(problem, settings);
    certifier.offer_slopes();
    let softness = (0..problem.rhs.len()).map(|row| problem.softness(row)).collect();
    let start = (certifier.x.clone(), certifier.y.clone());
    let limits = settings.inner_limits();
    let mut method =
        WorkingSetNewton::new(problem.operator, problem.rhs, softness, lasso, start, limits)
            .ok_or_else(|| primal::needs_entries(&METHOD))?;
    let mut rays = RaySearch::new(problem, settings);

    let outcome =
        drive(&mut method, &settings.limits_or(DEFAULT_ITERATIONS), |method, iteration| {
            certifier.y.copy_from_slice(method.dual());
            certifier.offer_dual();
            certifier.x.copy_from_slice(method.point());
            certifier.offer_primal();
            certifier.verdict(iteration, method.passes() + rays.passes, PATIENCE).or_else(|| {
                let due = rays.is_due(iteration, certifier.certificate().residual, 2);
                (due && rays.prove(method.dual(), &[method.dual_change()]))
                    .then_some(Status::Infeasible)
            })
        });
    Ok(rays.conclude(certifier.finish(METHOD.name, outcome, method.passes())))
}
