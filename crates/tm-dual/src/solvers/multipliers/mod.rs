//! The proximal method of multipliers (Rockafellar 1976), for Ax ≤ b and the exact penalties.
//!
//! Their duals have constraints, and the LASSO's has too. A proximal step in the residual, and for
//! the LASSO in x, turns these into smooth terms, so each step is a job for `dual-newton`'s
//! machinery. The steps grow longer while they stay easy, and the rate is then superlinear.

mod proximal;
mod slack;

use tm_core::vector::norm;
use tm_methods::{Limits, Outcome, QuasiNewton, Status, drive_from};

use self::proximal::Proximal;
use self::slack::{Slack, WithSlack};
use super::MethodInfo;
use super::scale::{Scale, or_one};
use crate::error::Error;
use crate::oracle::{DualOracle, Preconditioned};
use crate::problem::{Form, Goal, Model, ModelKind, Problem};
use crate::run::{Certifier, RaySearch, Settings, Solution};
use crate::solvers::MemoryNeeds;

pub(super) const METHODS: &[MethodInfo] = &[METHOD];

pub(super) const METHOD: MethodInfo = MethodInfo {
    name: "multipliers",
    summary: "the proximal method of multipliers, with Newton's method on each step's dual",
    models: &[ModelKind::Mmi, ModelKind::Ridge, ModelKind::Lasso, ModelKind::Custom],
    forms: &[Form::Projection],
    at_most: true,
    exact_penalty: true,
    needs: MemoryNeeds::vectors(3).with_factor(),
    run,
    ..MethodInfo::PLAIN
};

const DEFAULT_ITERATIONS: u64 = 100_000;
/// The steps of a round, after which the point is certified and the preconditioner built anew.
const ROUND: u64 = 16;
/// A proximal step is taken once its gradient has fallen to this share, or after so many rounds.
const REDUCTION: f64 = 1e-2;
const MOST_ROUNDS: u32 = 16;
/// Longer steps than this many times the first would magnify rounding.
const LONGEST: f64 = 1e5;
/// In rounds.
const PATIENCE: u64 = 60;

struct ProximalMultipliers<'a> {
    problem: &'a Problem<'a>,
    certifier: Certifier<'a>,
    rays: RaySearch<'a>,
    slack: Slack,
    proximal: Option<Proximal<'a>>,
    y: Vec<f64>,
    /// r(y), and the direction of the last step.
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The gradient to reach in this proximal step, once that has begun.
    aim: Option<f64>,
    iterations: u64,
    passes: u64,
}

fn run(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let mut run = ProximalMultipliers::new(problem, settings);
    let limits = settings.limits_or(DEFAULT_ITERATIONS);
    let (mut rounds, mut tries, mut stretch) = (0, 0, 1.0);
    let status = loop {
        let passes = run.passes + run.rays.passes;
        if let Some(status) = run.certifier.verdict(run.iterations, passes, PATIENCE) {
            break status;
        }
        let residual = run.certifier.certificate().residual;
        if run.rays.is_due(rounds, residual, 1) && run.rays.prove(&run.y, &[&run.direction, &run.y])
        {
            break Status::Infeasible;
        } else if let Some(status) = limits.reached(run.iterations) {
            break status;
        }
        (rounds, tries) = (rounds + 1, tries + 1);
        let solved = run.round(&limits);
        if solved || tries == MOST_ROUNDS {
            let growth = match (solved, tries) {
                (true, 1) => 4.0,
                (true, _) => 1.5,
                (false, _) => 0.5,
            };
            let growth = f64::min(growth, LONGEST / stretch);
            (tries, stretch) = (0, stretch * growth);
            run.recentre(growth);
        }
    };
    if status == Status::Stalled {
        run.rays.prove(&run.y, &[&run.direction, &run.y]);
    }
    let outcome = Outcome::new(status, run.iterations);
    Ok(run.rays.conclude(run.certifier.finish(METHOD.name, outcome, run.passes)))
}

impl<'a> ProximalMultipliers<'a> {
    fn new(problem: &'a Problem<'a>, settings: &'a Settings) -> Self {
        let Scale { mut residual, misfit, curvature } = Scale::of(problem);
        let (rows, cols) = (problem.rhs.len(), problem.operator.cols());
        let proximal = if let Model::Lasso(lasso) = problem.model {
            // τ turns a weight into an x, and a typical x is a typical misfit over a typical entry.
            let own = [(0..cols).map(|j| lasso.weight(j)).sum(), cols as f64];
            let [weights, columns] = problem.column_sums(own);
            let weight = weights / columns;
            let length = or_one(misfit / (curvature * rows as f64).sqrt() / weight);
            Some(Proximal { lasso, centre: vec![0.0; cols], length })
        } else {
            None
        };
        match problem.goal {
            Goal::AtMost => residual.iter_mut().for_each(|r| *r = r.min(0.0)),
            Goal::ExactPenalty { .. } => {}
            _ => residual.fill(0.0),
        }
        let length = curvature * proximal.as_ref().map_or(1.0, |proximal| proximal.length);
        Self {
            problem,
            certifier: Certifier::new(problem, settings),
            rays: RaySearch::new(problem, settings),
            slack: Slack { centre: residual.clone(), length },
            proximal,
            y: vec![0.0; rows],
            residual,
            direction: vec![0.0; rows],
            aim: None,
            iterations: 0,
            passes: Scale::PASSES,
        }
    }

    /// Works on the proximal step, and offers where that ends. Returns whether the step is solved.
    fn round(&mut self, limits: &Limits) -> bool {
        let mut inner = *self.problem;
        inner.model = self.proximal.as_ref().map_or(inner.model, |own| Model::Custom(own));
        inner.dual_start = Some(&self.y);
        let (dual, start) = DualOracle::new(&inner);
        let oracle = WithSlack::new(Preconditioned::new(dual).after(self.iterations), &self.slack);
        let mut method = QuasiNewton::new(oracle, start);
        let floor = 1e-15 * norm(&method.oracle().inner.dual.primal.product);
        let aim = *self.aim.get_or_insert(floor.max(REDUCTION * norm(method.gradient())));
        // A round counts as a step, so that one without any cannot repeat for ever.
        let first = self.iterations + 1;
        let outcome = drive_from(first, &mut method, limits, |method, iteration| {
            if norm(method.gradient()) <= aim {
                Some(Status::Optimal)
            } else {
                (iteration >= first + ROUND).then_some(Status::IterationLimit)
            }
        });
        self.iterations = outcome.iterations;
        self.direction.copy_from_slice(method.direction());

        let (WithSlack { mut inner, .. }, y) = method.into_parts();
        let DualOracle { problem, recovery, sweeper, .. } = &mut inner.dual;
        recovery.write(problem.model, sweeper, &mut self.certifier.x);
        self.passes += inner.passes();
        self.residual.copy_from_slice(&inner.allowance);
        drop(inner);
        self.certifier.y.copy_from_slice(&y);
        self.certifier.offer_dual();
        self.certifier.offer_primal();
        if self.problem.goal == Goal::AtMost && self.proximal.is_none() {
            // Cutting y off at zero undoes the pull of the proximal term on the slack rows.
            self.certifier.offer_recovered();
        }
        self.y = y;
        matches!(outcome.status, Status::Optimal | Status::Stalled)
    }

    /// Takes the proximal step, and makes the next one `growth` times as long.
    fn recentre(&mut self, growth: f64) {
        self.slack.centre.copy_from_slice(&self.residual);
        self.slack.length *= growth;
        if let Some(proximal) = &mut self.proximal {
            proximal.centre.copy_from_slice(&self.certifier.x);
            proximal.length *= growth;
        }
        self.aim = None;
    }
}
