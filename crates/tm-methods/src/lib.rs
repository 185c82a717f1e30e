//! Convex optimisation methods, one a file, over small oracle traits.
//!
//! A [`Method`] only steps. [`drive`] owns the limits and takes its stopping
//! rule from the caller, so a method never knows whether it runs on a primal
//! or a dual problem.
//!
//! ```
//! use tm_methods::{Limits, Smooth, Status, UniversalGradient, drive};
//!
//! /// f(y) = ½ (y − 3)².
//! struct Parabola;
//!
//! impl Smooth for Parabola {
//!     fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
//!         gradient[0] = y[0] - 3.0;
//!         0.5 * gradient[0] * gradient[0]
//!     }
//! }
//!
//! let mut method = UniversalGradient::new(Parabola, vec![0.0], 1e-12);
//! let outcome = drive(&mut method, &Limits::iterations(1000), |method, _| {
//!     (method.value() < 1e-10).then_some(Status::Optimal)
//! });
//! assert_eq!(outcome.status, Status::Optimal);
//! assert!((method.point()[0] - 3.0).abs() < 1e-4);
//! ```

mod admm;
mod confidence;
mod conjugate;
mod conjugate_gradient;
mod coordinate;
mod doubling;
mod driver;
mod dual_radius;
mod ellipsoid;
mod fast_gradient;
mod fit;
mod line_search;
mod linear;
mod mirror_descent;
mod oracle;
mod quasi_newton;
mod restart;
mod scalar;
mod subgradient;
mod tape;
mod universal;
mod working_set;

pub use admm::Admm;
pub use confidence::repeats_for_confidence;
pub use conjugate::{Bisection, ConvexTerms, InnerGradient, StronglyConvex};
pub use conjugate_gradient::{ConjugateGradient, QuadraticForm};
pub use coordinate::{
    AcceleratedCoordinate, ColumnFit, CoordinateDescent, Coordinatewise, Powell, Sampling,
};
pub use doubling::RadiusDoubling;
pub use driver::{Limits, Method, Outcome, Status, Step, drive, drive_from};
pub use dual_radius::{Accuracy, DualRadius};
pub use ellipsoid::{Cut, CutOracle, Ellipsoid};
pub use fast_gradient::FastGradient;
pub use fit::Fit;
pub use mirror_descent::MirrorDescent;
pub use oracle::{Curvature, Refresh, Smooth};
pub use quasi_newton::QuasiNewton;
pub use restart::{Restartable, Restarts};
pub use scalar::{Family, GoldenSection, GrowingPenalty, Secant, Trial, Walk};
pub use subgradient::Subgradient;
pub use tape::{Resumable, Tape};
pub use universal::UniversalGradient;
pub use working_set::WorkingSetNewton;
