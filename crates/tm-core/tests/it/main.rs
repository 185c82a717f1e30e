//! The kernels against dense, obvious twins.

mod gram;
mod operators;
mod twins;
mod vector;
