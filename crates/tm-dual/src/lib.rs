//! Certified solves of regression and projection problems over x ≥ 0.
//!
//! ```text
//! projection     minimise  g(x)                               with  Ax = b
//! regularized    minimise  ½ Σ w_i ((Ax)_i − b_i)² + λ g(x)
//! ```
//!
//! A regularised problem may also have another loss, and a few affine side constraints. A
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

mod averaging;
mod bound;
mod certificate;
mod certifier;
mod error;
mod farkas;
mod goal;
mod journal;
mod memory;
mod model;
mod one_block;
mod oracle;
mod path;
mod preconditioner;
mod problem;
mod recovery;
mod settings;
mod side;
mod solution;
mod solve;
mod solvers;
mod total;
mod verify;

pub use certificate::Certificate;
pub use error::Error;
pub use farkas::conflicting_rows;
pub use goal::Goal;
pub use journal::Journal;
pub use memory::memory;
pub use model::{Model, ModelKind};
pub use one_block::OneBlock;
pub use path::{largest_lambda, lasso_path};
pub use problem::{Form, Problem};
pub use settings::{Check, LambdaSearch, Observer, Settings};
pub use side::SideConstraint;
pub use solution::Solution;
pub use solve::solve;
pub use solvers::{MethodInfo, method, methods, near_fit};
pub use tm_core;
pub use tm_methods::{Bisection, ConvexTerms, InnerGradient, Limits, Status, StronglyConvex};
pub use tm_prox;
pub use verify::{Distance, Verdict, verify, verify_ray};
