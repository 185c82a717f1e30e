//! The kernels against dense, obvious twins.

mod gram;
mod lanes;
mod operators;
mod twins;
mod vector;
