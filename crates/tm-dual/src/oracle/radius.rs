//! How far the dual solution can lie once b may move a little (the paper's Part 2).

use crate::problem::{PrimalValues, Problem};

impl Problem<'_> {
    /// A bound on ‖y*‖₂ for some b̃ within `distance` δ of b, if any x has Ax = b: it is Δ/δ, where
    /// Δ is the most by which g varies. The dual methods' steps grow with ‖y*‖₂, which for b itself
    /// may be infinite.
    ///
    /// That b̃ is the [`product`](crate::Solution::product) of the solution for
    /// [`Goal::Within`](crate::Goal::Within)`(δ)`, and y* its dual point. Then b − b̃ = δ·y*/‖y*‖₂, so by
    /// weak duality g grows by at least δ‖y*‖₂ from b̃ to b.
    ///
    /// `None` unless δ is above zero and the model has a total, since Δ is infinite otherwise. Collective.
    pub fn dual_radius_bound(&self, distance: f64) -> Option<f64> {
        let total = self.model.total().filter(|_| distance > 0.0)?;
        let prior = self.model.regularizer().prior().to_dense();
        let own = prior.into_iter().filter(|&p| p > 0.0).fold(f64::INFINITY, f64::min);
        let least = -self.cluster().max(-own);
        // A convex g is greatest at a vertex: all of the total in one column, or none of it anywhere.
        let at = |sum: f64| if sum > 0.0 { sum * (sum.ln() - least.ln()) } else { 0.0 };
        let greatest = at(total.bound()).max(at(total.nearest(0.0)));
        Some((greatest - PrimalValues::of(self, &self.centre()).penalty).max(0.0) / distance)
    }
}
