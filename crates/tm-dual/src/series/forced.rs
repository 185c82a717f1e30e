//! Demands that an exact fit forces to zero.
//!
//! A node that forwards nothing shows its demand to itself: what enters there, less what leaves on
//! its links. Where that is zero, the dual has no minimiser, and y runs off along a ray at one
//! factor of e a Newton step, while the Hessian turns singular. Starting far along the ray spares all that.

use tm_core::{Operator, Reduction, StubNode};

use crate::problem::{Form, Problem};

/// A demand below this share of its node's traffic, times the tolerance, is zero to the fit.
const NEGLIGIBLE: f64 = 1e-2;
/// Such a demand starts at e to the minus this of its prior.
const DEPTH: f64 = 40.0;

#[derive(Default)]
pub(super) struct ForcedZeros(Vec<StubNode>);

impl ForcedZeros {
    pub(super) fn of(operator: &dyn Operator) -> Self {
        Self(
            operator
                .as_routing()
                .map_or_else(Vec::new, |routing| routing.stub_nodes(operator.cluster())),
        )
    }

    /// `y` moved `times` the whole way along the rays of `problem`. Collective.
    pub(super) fn moved(
        &self,
        y: &[f64],
        times: f64,
        problem: &Problem,
        tolerance: f64,
    ) -> Vec<f64> {
        let (mut y, regularizer) = (y.to_vec(), problem.model.regularizer());
        if problem.form() != Form::Projection || self.0.is_empty() {
            return y;
        }
        // The curvature at x = 1 is the rate at which ln x follows y.
        let rate_in = |column: usize| {
            let (mut rate, mut spare) = ([1.0], [0.0]);
            regularizer.curvature(column, &mut rate, &mut spare);
            regularizer.mask(column, &mut rate, &mut spare);
            rate[0]
        };
        let mut rates: Vec<_> =
            self.0.iter().map(|stub| stub.column.map_or(0.0, rate_in)).collect();
        problem.cluster().all_reduce(&mut rates, Reduction::Sum);
        for (stub, rate) in self.0.iter().zip(rates).filter(|&(_, rate)| rate > 0.0) {
            let entering = problem.rhs[stub.ingress];
            let left = stub.links.iter().fold(entering, |left, &link| left - problem.rhs[link]);
            let is_measured =
                stub.links.iter().chain([&stub.ingress]).all(|&row| problem.weight(row) > 0.0);
            if is_measured && left.abs() < NEGLIGIBLE * tolerance * entering {
                let step = times * DEPTH / rate;
                y[stub.ingress] -= step;
                stub.links.iter().for_each(|&link| y[link] += step);
            }
        }
        y
    }
}
