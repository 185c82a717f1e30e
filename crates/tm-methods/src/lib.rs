//! Convex optimisation methods, one a file, over small oracle traits.
//!
//! A [`Method`] only steps. [`drive`] owns the limits and takes its stopping
//! rule from the caller, so a method never knows whether it runs on a primal
//! or a dual problem.
//!
//! ```
#![doc = include_str!("../examples/parabola.rs")]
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
mod limits;
mod line_search;
mod linear;
mod mirror_descent;
mod oracle;
mod quasi_newton;
mod restart;
mod scalar;
mod status;
mod subgradient;
mod tape;
mod universal;
mod working_set;

pub use admm::Admm;
pub use confidence::repeats_for_confidence;
pub use conjugate::{Bisection, ConvexTerms, InnerGradient, StronglyConvex};
pub use conjugate_gradient::ConjugateGradient;
pub use coordinate::{
    AcceleratedCoordinate, ColumnFit, CoordinateDescent, Coordinatewise, Powell, Sampling,
};
pub use doubling::RadiusDoubling;
pub use driver::{Method, Outcome, Step, drive, drive_from};
pub use dual_radius::{Accuracy, DualRadius};
pub use ellipsoid::{Cut, CutOracle, Ellipsoid};
pub use fast_gradient::FastGradient;
pub use fit::Fit;
pub use limits::Limits;
pub use mirror_descent::MirrorDescent;
pub use oracle::{Curvature, QuadraticForm, Refresh, Smooth};
pub use quasi_newton::QuasiNewton;
// For the lanes of `tm-dual` alone, and promised to no one else.
#[doc(hidden)]
pub use quasi_newton::{Request, StepwiseQuasiNewton};
pub use restart::{Restartable, Restarts};
pub use scalar::{Family, GoldenSection, GrowingPenalty, Secant, Trial, Walk};
pub use status::Status;
pub use subgradient::Subgradient;
pub use tape::{Resumable, Tape};
pub use tm_core;
pub use tm_prox;
pub use universal::UniversalGradient;
pub use working_set::WorkingSetNewton;
