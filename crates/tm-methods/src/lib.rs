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

mod driver;
mod line_search;
mod oracle;
mod quasi_newton;
mod universal;

pub use driver::{Limits, Method, Outcome, Status, Step, drive};
pub use oracle::{Curvature, Refresh, Smooth};
pub use quasi_newton::QuasiNewton;
pub use universal::UniversalGradient;
