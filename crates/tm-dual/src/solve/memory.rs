//! About how much memory a solve takes.

use tm_core::Operator;

use crate::problem::{Goal, ModelKind, Problem};
use crate::run::Settings;
use crate::solvers::{MethodInfo, fastest, method};

/// The method that `settings` name, unless they leave the choice open.
fn named(settings: &Settings) -> Option<&'static MethodInfo> {
    method(&settings.method).filter(|method| method.name != "auto")
}

/// About how many bytes a solve of Ax = b, or of least squares with a λ, takes beyond its inputs.
///
/// It builds nothing, and makes at most one pass. On a cluster it is of this rank, and collective.
pub fn memory(operator: &dyn Operator, model: ModelKind, settings: &Settings) -> u64 {
    named(settings).unwrap_or_else(|| fastest(model, true, operator)).needs.bytes(operator)
}

impl Problem<'_> {
    /// [`memory()`] for this problem, with its loss, goal and side constraints.
    pub fn memory(&self, settings: &Settings) -> u64 {
        let usual = || fastest(self.model.kind(), self.has_quadratic_loss(), self.operator);
        let mut needs = named(settings).unwrap_or_else(usual).needs;
        if self.goal != Goal::Equal || !self.side.is_empty() {
            needs.vectors += 5;
        }
        needs.bytes(self.operator)
    }
}
