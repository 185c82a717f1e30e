//! The dual of a proximal step in the residual, which is smooth whatever the goal.

use tm_core::Cluster;
use tm_core::vector::{add_scaled, dot};
use tm_methods::{Curvature, Refresh, Smooth};

use crate::oracle::Preconditioned;
use crate::problem::{Goal, Problem};

/// The residual r as a variable of its own, with the goal as its cost h(r).
pub(super) struct Slack {
    /// r₀, the centre of the step.
    pub(super) centre: Vec<f64>,
    /// σ, its length.
    pub(super) length: f64,
}

/// F(y) + max over r of −⟨y, r⟩ − h(r) − ‖r − r₀‖₂²/2σ, whose gradient is Ax(y) − b − r(y).
///
/// r(y) is the prox map of σh at r₀ − σy. Its derivative is a diagonal, which joins the
/// preconditioner's shift, and a term uuᵀ, which the formula of Sherman and Morrison adds.
pub(super) struct WithSlack<'a> {
    pub(super) inner: Preconditioned<'a>,
    slack: &'a Slack,
    /// u, P·u and σ/(1 + σ⟨u, P·u⟩).
    spike: Vec<f64>,
    image: Vec<f64>,
    factor: f64,
    /// The size of the terms that the slack adds to the value.
    magnitude: f64,
}

impl<'a> WithSlack<'a> {
    pub(super) fn new(mut inner: Preconditioned<'a>, slack: &'a Slack) -> Self {
        let zeros = || vec![0.0; slack.centre.len()];
        (inner.allowance, inner.stiffness) = (zeros(), zeros());
        Self { inner, slack, spike: zeros(), image: zeros(), factor: 0.0, magnitude: 0.0 }
    }

    fn problem(&self) -> &'a Problem<'a> {
        self.inner.dual.problem
    }
}

impl Smooth for WithSlack<'_> {
    fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.inner.value_and_gradient(y, gradient);
        let (goal, Slack { centre, length }) = (self.problem().goal, self.slack);
        let Preconditioned { allowance: r, stiffness, dual, .. } = &mut self.inner;
        let centre_of = |row: usize| if dual.softness[row].is_finite() { centre[row] } else { 0.0 };
        for (row, r) in r.iter_mut().enumerate() {
            *r = if dual.softness[row].is_finite() { centre[row] - length * y[row] } else { 0.0 };
        }
        let mut cost = 0.0;
        match goal {
            Goal::AtMost => {
                for (r, slope) in r.iter_mut().zip(&mut *stiffness) {
                    (*r, *slope) = if *r < 0.0 { (*r, 1.0) } else { (0.0, 0.0) };
                }
            }
            Goal::ExactPenalty { norm, radius } => {
                norm.prox(r, length * radius, stiffness, &mut self.spike);
                cost = radius * norm.of(r.iter().copied());
            }
            _ => r.fill(0.0),
        }
        stiffness.iter_mut().for_each(|slope| *slope *= length);
        add_scaled(gradient, -1.0, r);

        let moves = r.iter().enumerate().map(|(row, r)| (r - centre_of(row)).powi(2));
        cost += moves.sum::<f64>() / (2.0 * length);
        self.magnitude = cost + y.iter().zip(&*r).map(|(y, r)| (y * r).abs()).sum::<f64>();
        value - dot(y, r) - cost
    }

    fn rounding(&self, value: f64) -> f64 {
        self.inner.rounding(value) + 16.0 * f64::EPSILON * self.magnitude
    }
}

impl Curvature for WithSlack<'_> {
    fn refresh(&mut self, y: &[f64], damping: f64) -> Refresh {
        let refresh = self.inner.refresh(y, damping);
        self.factor = 0.0;
        if self.spike.iter().any(|&u| u != 0.0) {
            self.inner.precondition(&self.spike, &mut self.image);
            self.factor = (self.slack.length.recip() + dot(&self.spike, &self.image)).recip();
        }
        refresh
    }

    fn precondition(&mut self, gradient: &[f64], out: &mut [f64]) {
        self.inner.precondition(gradient, out);
        if self.factor != 0.0 {
            add_scaled(out, -self.factor * dot(&self.image, gradient), &self.image);
        }
    }

    fn cluster(&self) -> &Cluster {
        self.inner.cluster()
    }
}
