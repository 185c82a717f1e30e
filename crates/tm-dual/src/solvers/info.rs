//! What a method can solve, and how it is run.

use tm_methods::Status;

use super::MemoryNeeds;
use crate::error::Error;
use crate::problem::{Form, Goal, ModelKind, Problem, is_whole};
use crate::run::{Settings, Solution};

/// A method that [`solve`](crate::solve) can run. It solves each of its models in each of its forms, and with the
/// regularised form also [`Goal::Within`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct MethodInfo {
    /// The value of [`Settings::method`] that picks it.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    /// The models that it solves.
    pub models: &'static [ModelKind],
    /// The forms that it solves.
    pub forms: &'static [Form],
    /// Whether it takes any loss, and not only weighted squares.
    pub any_loss: bool,
    /// Whether it uses [`Settings::seed`].
    pub randomized: bool,
    /// Whether it uses [`Settings::batch`].
    pub batches: bool,
    /// Whether it uses [`Settings::journal`].
    pub resumes: bool,
    /// Whether it solves [`Goal::AtMost`].
    pub at_most: bool,
    /// Whether it solves [`Goal::ExactPenalty`].
    pub exact_penalty: bool,
    /// Whether it solves [`Goal::Minimax`].
    pub minimax: bool,
    /// Whether it uses [`Settings::dual_norm`].
    pub dual_norms: bool,
    /// Whether it takes a caller's g that is not strictly convex.
    pub any_convexity: bool,
    /// Whether it runs on a [`ClusterShard`](tm_core::ClusterShard), as every full-gradient method does.
    pub on_cluster: bool,
    pub(crate) needs: MemoryNeeds,
    pub(crate) run: fn(&Problem, &Settings) -> Result<Solution, Error>,
}

impl MethodInfo {
    /// What an entry has unless it says otherwise.
    pub(super) const PLAIN: Self = Self {
        name: "",
        summary: "",
        models: &[],
        forms: &[Form::Regularized],
        any_loss: false,
        randomized: false,
        batches: false,
        resumes: false,
        at_most: false,
        exact_penalty: false,
        minimax: false,
        dual_norms: false,
        any_convexity: false,
        on_cluster: true,
        needs: MemoryNeeds::vectors(8),
        run: |_, _| Err(Error::Method("the method has nothing to run".into())),
    };

    /// Solves a problem that this method fits, with no side constraint and no bound on the residual.
    pub(crate) fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
        self.repeat(&problem.with_tolerances(settings)?, settings)
    }

    /// The same for a problem that has its tolerances.
    pub(crate) fn repeat(&self, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
        if self.randomized || matches!(problem.goal, Goal::Minimax(_)) {
            best_of(settings.repeats()?, self, problem, settings)
        } else {
            (self.run)(problem, settings)
        }
    }

    /// What of `problem` and `settings` this method cannot do, if anything.
    pub(crate) fn unsupported(&self, problem: &Problem, settings: &Settings) -> Option<String> {
        let (model, form) = (problem.model.kind(), problem.form());
        let takes_goal = match problem.goal {
            Goal::Equal => self.forms.contains(&form),
            Goal::AtMost => self.at_most,
            Goal::Within(_) => self.forms.contains(&Form::Regularized),
            Goal::ExactPenalty { .. } => self.exact_penalty,
            Goal::Minimax(_) => self.minimax,
        };
        if !self.models.contains(&model) {
            Some(format!("the {} model", model.name()))
        } else if !takes_goal {
            Some(match (problem.goal, form) {
                (Goal::Equal, Form::Projection) if self.forms.is_empty() => "Ax = b".into(),
                (Goal::Equal, Form::Projection) => "a projection: it needs a lambda".into(),
                (Goal::Equal, Form::Regularized) => "a problem with a lambda".into(),
                (goal, _) => goal.name().into(),
            })
        } else if !(self.any_convexity || problem.model.regularizer().is_strictly_convex()) {
            Some("a g that is not strictly convex".into())
        } else if !(self.on_cluster || is_whole(problem.operator)) {
            Some("several ranks".into())
        } else if settings.dual_norm != 2.0 && !self.dual_norms {
            Some("a dual norm other than 2".into())
        } else if !(self.any_loss || problem.has_quadratic_loss()) {
            Some("a loss other than squares".into())
        } else {
            (settings.batch > 1 && !self.batches).then(|| "batches of coordinates".into())
        }
    }
}

/// The best of independent runs. A run that ends with a proof, or out of time, is the last.
fn best_of(
    repeats: u32,
    method: &MethodInfo,
    problem: &Problem,
    settings: &Settings,
) -> Result<Solution, Error> {
    let mut best = (method.run)(problem, settings)?;
    let mut settings = settings.clone();
    for _ in 1..repeats {
        if best.status != Status::IterationLimit {
            break;
        }
        settings.seed = settings.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let next = (method.run)(problem, &settings)?;
        let (status, iterations, passes) =
            (next.status, best.iterations + next.iterations, best.passes + next.passes);
        let merit = |Solution { certificate, .. }: &Solution| match problem.form() {
            Form::Regularized => certificate.objective,
            Form::Projection => certificate.error(Form::Projection),
        };
        if matches!(status, Status::Optimal | Status::Infeasible) || merit(&next) < merit(&best) {
            best = next;
        }
        best = Solution { status, iterations, passes, ..best };
    }
    Ok(best)
}
