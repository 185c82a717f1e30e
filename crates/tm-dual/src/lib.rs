//! Certified solves of regression and projection problems over x ≥ 0.
//!
//! ```text
//! projection     minimise  g(x)                               with  Ax = b
//! regularized    minimise  ½ Σ w_i ((Ax)_i − b_i)² + λ g(x)
//! ```
//!
//! A regularised problem may also have another loss, and a few side constraints. A
//! [`Goal`] asks for Ax ≤ b, a bound on the residual or an exact penalty instead of Ax = b.
//!
//! [`solve()`] pairs a [`Problem`] with a method. Bad input is an [`Error`], how
//! the run ended is a [`Status`], and every [`Solution`] has a [`Certificate`]
//! that is computed from the point returned. [`verify()`] computes it again with no solver.
//!
//! The example `own_regularizer` adds a new g from outside, by [`ConvexTerms`] or [`StronglyConvex`].
//!
//! ```
#![doc = include_str!("../examples/projection.rs")]
//! ```

// Each room uses only those before it: problem, oracle, proof, run, then verify or solvers, solve, series.
mod error;
mod oracle;
mod problem;
mod proof;
mod run;
mod series;
mod solve;
mod solvers;
mod verify;

pub use error::Error;
pub use oracle::largest_lambda;
pub use problem::{Form, Goal, Model, ModelKind, OneBlock, Problem, SideConstraint};
pub use proof::{Certificate, conflicting_rows, pinned_columns};
pub use run::{Check, Journal, LambdaSearch, Observer, Settings, Solution};
pub use series::SeriesSolver;
pub use solve::{lasso_path, memory, near_fit, solve};
pub use solvers::{MethodInfo, method, methods};
pub use tm_core;
pub use tm_methods::{Bisection, ConvexTerms, InnerGradient, Limits, Status, StronglyConvex};
pub use tm_prox;
pub use verify::{Distance, Verdict, verify, verify_ray};
