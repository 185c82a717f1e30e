//! The scales of a problem, from which penalties and step lengths start.

use tm_core::{Sweeper, vector};

use crate::problem::{Goal, Model, PrimalValues, Problem};

/// The problem as seen from the point at which g is least. Finding it takes two passes.
pub(crate) struct Scale {
    /// Ax − b there, with 0 in the rows that are not measured.
    pub(crate) residual: Vec<f64>,
    /// The norm of the part of it that has to go.
    pub(crate) misfit: f64,
    /// The curvature of the dual along that part; for the LASSO, that of ½‖Aᵀy‖₂².
    pub(crate) curvature: f64,
}

impl Scale {
    pub(crate) const PASSES: u64 = 2;

    pub(crate) fn of(problem: &Problem) -> Self {
        let mut x = problem.centre();
        let mut residual = PrimalValues::of(problem, &x).product;
        vector::add_scaled(&mut residual, -1.0, problem.rhs);
        problem.clear_unmeasured(&mut residual);
        let least = if problem.goal == Goal::AtMost { 0.0 } else { f64::NEG_INFINITY };
        let mut direction: Vec<f64> = residual.iter().map(|r| r.max(least)).collect();
        let misfit = vector::norm(&direction);
        direction.iter_mut().for_each(|r| *r /= misfit);

        let model = problem.model;
        let [curvature] = Sweeper::new(problem.operator).sweep_stored(&mut x, None, |block| {
            match model {
                Model::Lasso(_) => block.stored.fill(1.0),
                Model::Ridge(_) => block.stored.fill(0.5),
                _ => model.regularizer().curvature(block.start(), block.stored, block.spare),
            }
            block.gather(&direction);
            vector::multiply(block.stored, block.values);
            [vector::dot(block.stored, block.values)]
        });
        Self { residual, misfit, curvature: or_one(curvature) }
    }
}

/// `scale`, unless a degenerate problem has made it useless.
pub(crate) fn or_one(scale: f64) -> f64 {
    if scale.is_normal() && scale > 0.0 { scale } else { 1.0 }
}
