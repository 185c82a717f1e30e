//! What is asked of the residual when there is no λ.

use tm_prox::Norm;

use super::ModelKind;
use crate::error::{Error, check_positive};

/// The problem over x ≥ 0 that takes the place of a regularised one. Only measured rows count.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The least g(x) with Ax = b. For the LASSO that is the sparsest fit.
    #[default]
    Equal,
    /// The least g(x) with Ax ≤ b.
    AtMost,
    /// The least g(x) with ‖Ax − b‖₂ ≤ ε. The solution has the λ that gives the same x.
    Within(f64),
    /// The least ‖Ax − b‖_q + g(x)/R. Once R exceeds ‖y‖_p for a dual solution y of Ax = b, where
    /// 1/p + 1/q = 1, this has the same x.
    ExactPenalty {
        /// ‖·‖_q.
        norm: Norm,
        /// R.
        radius: f64,
    },
    /// The least ‖Ax − b‖_∞ with g(x) ≤ R, for the LASSO's g.
    Minimax(f64),
}

impl Goal {
    /// The name in files and messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equal => "Ax = b",
            Self::AtMost => "Ax ≤ b",
            Self::Within(_) => "a bound on the residual",
            Self::ExactPenalty { .. } => "an exact penalty",
            Self::Minimax(_) => "the least largest residual",
        }
    }

    pub(crate) fn check(self, model: ModelKind) -> Result<(), Error> {
        match self {
            Self::Equal | Self::AtMost => Ok(()),
            Self::Within(bound) => check_positive("the bound on the residual", bound),
            Self::ExactPenalty { radius, .. } => check_positive("the exact penalty", radius),
            Self::Minimax(total) if model == ModelKind::Lasso => check_positive("the total", total),
            Self::Minimax(_) => Err(Error::Value(format!("{} needs the lasso", self.name()))),
        }
    }

    /// Whether some x may fail it, as opposed to paying for it in the objective.
    pub(crate) fn is_constraint(self) -> bool {
        matches!(self, Self::Equal | Self::AtMost | Self::Within(_))
    }

    /// Moves y to where the dual function is finite.
    pub(crate) fn restrict_dual(self, y: &mut [f64]) {
        let (norm, radius) = match self {
            Self::Equal | Self::Within(_) => return,
            Self::AtMost => return y.iter_mut().for_each(|y| *y = y.min(0.0)),
            Self::ExactPenalty { norm, radius } => (norm.dual(), radius),
            Self::Minimax(_) => (Norm::SUM, 1.0),
        };
        let scale = (norm.of(y.iter().copied()) / radius).max(1.0);
        y.iter_mut().for_each(|y| *y /= scale);
    }

    /// The most that a residual which it allows can add to ⟨y, b − Ax⟩, for a y in the domain.
    pub(crate) fn support(self, y: &[f64]) -> f64 {
        if let Self::Within(bound) = self {
            bound * Norm::EUCLIDEAN.of(y.iter().copied())
        } else {
            0.0
        }
    }
}
