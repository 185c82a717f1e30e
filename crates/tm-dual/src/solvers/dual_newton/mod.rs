//! Newton's method or preconditioned L-BFGS on the dual. x is never stored.

mod rule;

use tm_methods::{QuasiNewton, Smooth, Status};

use self::rule::{BestPoint, Rule, Stage};
use super::{MemoryNeeds, MethodInfo};
use crate::error::Error;
use crate::oracle::{DualOracle, Preconditioned};
use crate::problem::{Form, Goal, ModelKind, Problem};
use crate::proof::is_decisive;
use crate::run::{JournalEntry, Settings, Solution};

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "dual-newton",
    summary: "Newton's method on the dual, or preconditioned L-BFGS when there are many rows",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Custom],
    forms: &[Form::Regularized, Form::Projection],
    run: |problem, settings| match problem.goal {
        Goal::Equal => super::continuation::run(problem, settings, run),
        _ => (super::multipliers::METHOD.run)(problem, settings),
    },
    at_most: true,
    exact_penalty: true,
    needs: MemoryNeeds::vectors(0).with_factor(),
    resumes: true,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 100_000;
/// The weight of a proximal term, as a share of the Hessian's diagonal. It is a little above the
/// preconditioner's damping, which then fits.
const PROXIMAL_SHARE: f64 = 2e-6;
const MOST_PROXIMAL_STEPS: usize = 8;

/// Loads that were rounded contradict each other in their last digits. The dual then falls without
/// end, though ever so slowly, and L-BFGS may run off that way before it has met the tolerance.
/// Such a run goes on from its best point by proximal steps, whose duals are bounded.
fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let (mut solution, mut best) = descend(problem, settings, Stage::First, 0)?;
    let is_open = |solution: &Solution| match &solution.ray {
        Some(ray) => !is_decisive(problem, ray, settings.tolerance_of_residual()),
        None => solution.status == Status::Stalled,
    };
    let mut steps_left = MOST_PROXIMAL_STEPS;
    while is_open(&solution) && best.is_nearly_consistent(problem) {
        let stage = if steps_left > 0 { Stage::Proximal } else { Stage::Last };
        let mut warm = *problem;
        warm.dual_start = Some(&best.y);
        let (next, found) = descend(&warm, &settings.after(&solution), stage, solution.iterations)?;
        let error = |solution: &Solution| solution.certificate.error(Form::Projection);
        let has_gained = error(&next) < 0.7 * error(&solution);
        solution = solution.followed_by(next, problem, settings);
        if stage == Stage::Last || (!has_gained && solution.ray.is_some()) {
            break;
        }
        (best, steps_left) = (found, if has_gained { steps_left - 1 } else { 0 });
    }
    Ok(solution)
}

/// One run, after so many `steps` of earlier ones.
fn descend(
    problem: &Problem,
    settings: &Settings,
    stage: Stage,
    steps: u64,
) -> Result<(Solution, BestPoint), Error> {
    let (mut dual, start) = DualOracle::new(problem);
    if stage == Stage::Proximal {
        dual.add_proximal_term(&start, PROXIMAL_SHARE);
    }
    let name = [METHOD.name, "dual-newton, proximal", "dual-newton, last"][stage as usize];
    let entry = JournalEntry::new(settings, name, &mut dual, &start);
    let mut method = QuasiNewton::new(Preconditioned::new(dual).after(steps), start);
    if !method.value().is_finite() {
        return Err(Error::Value("the prior is too large to add up; scale it down".into()));
    }
    let mut rule = Rule::new(problem, settings, stage, &method);
    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    let outcome = entry.drive((&mut method, &mut rule), &limits, |method, rule, iteration| {
        rule.check(method, iteration)
    })?;
    if outcome.status == Status::Stalled {
        rule.prove_infeasible(&method);
    }

    let (oracle, y) = method.into_parts();
    let (mut dual, Rule { rays, best, .. }) = (oracle.dual, rule);
    let last = dual.certificate().least_rank(problem.form(), settings.tolerance);
    if outcome.status != Status::Optimal && best.rank < last {
        // The last y still has the best bound.
        let bound = dual.dual;
        dual.value_and_gradient(&best.y, &mut y.clone());
        dual.dual = bound;
    } else {
        dual.move_to(&y);
    }
    Ok((rays.conclude(dual.finish(METHOD.name, outcome, y)), best))
}
