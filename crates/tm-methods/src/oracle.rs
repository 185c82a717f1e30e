//! What methods may ask of a function.

use tm_core::Cluster;

/// A differentiable convex function on all of ℝᵐ.
///
/// A value that is not finite means that the point is too far out, and methods step back from it.
pub trait Smooth {
    /// Returns f(`point`) and writes ∇f(`point`).
    fn value_and_gradient(&mut self, point: &[f64], gradient: &mut [f64]) -> f64;

    /// Returns f(`point`), for an oracle that finds it faster without the gradient.
    /// `spare` has the length of a gradient.
    fn value(&mut self, point: &[f64], spare: &mut [f64]) -> f64 {
        self.value_and_gradient(point, spare)
    }

    /// How far rounding may have moved the last value, given as `value`.
    fn rounding(&self, value: f64) -> f64 {
        4.0 * f64::EPSILON * value.abs()
    }

    /// Tells the oracle that the last gradient, taken at `point`, has entered the
    /// method's running average with this `share`.
    ///
    /// A dual oracle averages its primal points in the same way.
    fn average(&mut self, _point: &[f64], _share: f64) {}
}

/// What [`Curvature::refresh`] did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refresh {
    /// The preconditioner is cheap to apply and right only up to a factor, as a diagonal is.
    Rough,
    /// The preconditioner approximates the inverse Hessian.
    Approximate,
    /// The preconditioner is the damped inverse Hessian at this very point.
    Exact,
}

/// A smooth function with a positive semidefinite P that is near its inverse Hessian.
pub trait Curvature: Smooth {
    /// Called at the start of each step, so that the oracle can rebuild P at
    /// `point` if it finds that worthwhile. `damping` is the share by which to raise the
    /// Hessian's diagonal.
    fn refresh(&mut self, point: &[f64], damping: f64) -> Refresh;

    /// out ← P·`gradient`.
    fn precondition(&mut self, gradient: &[f64], out: &mut [f64]);

    /// The ranks that run the method in step, each with whole points. They may share its work.
    fn cluster(&self) -> &Cluster {
        Cluster::ALONE
    }
}

/// A strictly convex quadratic f with Hessian H.
pub trait QuadraticForm {
    /// out ← ∇f(`point`).
    fn gradient(&mut self, point: &[f64], out: &mut [f64]);

    /// out ← H·`direction`.
    fn multiply(&mut self, direction: &[f64], out: &mut [f64]);

    /// The work so far, in sweeps over the operator.
    fn passes(&self) -> u64;

    /// The ranks that hold the other entries of a point.
    fn cluster(&self) -> &Cluster {
        Cluster::ALONE
    }
}

/// Turns what was found in the entries at hand into what holds for the whole point.
pub(crate) trait Reductions: QuadraticForm {
    fn sums<const K: usize>(&self, own: [f64; K]) -> [f64; K] {
        self.cluster().sums(own)
    }

    fn least(&self, own: f64) -> f64 {
        -self.cluster().max(-own)
    }
}

impl<Q: QuadraticForm> Reductions for Q {}
