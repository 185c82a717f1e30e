//! What a method can solve.

use crate::memory::Needs;
use crate::{Error, Form, Goal, ModelKind, Problem, Settings, Solution};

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
    pub(crate) needs: Needs,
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
        needs: Needs::vectors(8),
        run: super::auto::run,
    };

    /// What of `problem` and `settings` this method cannot do, if anything.
    pub(crate) fn lack(&self, problem: &Problem, settings: &Settings) -> Option<String> {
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
        } else if !(self.on_cluster || problem.cluster().is_alone()) {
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
