//! The routing matrix of a network with tunnels.
//!
//! The demands that no tunnel touches stay on the matrix-free routes. Each of the others has its
//! column written out, and that takes the place of its route.

mod columns;
mod flow;
mod operator;
mod paths;
mod replaced;

pub(super) use operator::TunnelOperator;
