//! Sparse 0/1 operators and the kernels that run them on every core.
//!
//! An [`Operator`] is a matrix that is handled one block of columns at a time:
//! an explicit [`Pattern`], a [`WeightedMatrix`], or the matrix-free
//! [`RoutingOperator`]. A [`Sweeper`] multiplies by any of them, and can fuse
//! `Aᵀy`, a map and `Ax` into one pass in which x never leaves the cache.
//! Results have the same bits on any number of threads and any instruction set.
//! A [`ClusterShard`] spreads the columns over the ranks of a [`Cluster`].
//!
//! ```
#![doc = include_str!("../examples/pass.rs")]
//! ```
//!
//! Constructors check their data and return an [`Error`]. Kernels take slices
//! whose lengths follow from the operator; as with indexing, a wrong length is
//! a bug in the calling program and panics.

mod cholesky;
mod cluster;
mod error;
mod explicit;
mod exponent;
mod gram;
mod lanes;
mod operator;
mod routing;
mod simd;
mod sparse;
mod sweep;
mod values;
pub mod vector;

pub use cholesky::Cholesky;
pub use cluster::{Cluster, ClusterShard, Reduction, Transport};
pub use error::Error;
pub use explicit::{Explicit, Line};
pub use exponent::Exponent;
pub use gram::{DenseGram, DiagonalGram, GramInverse, Weights};
pub use operator::Operator;
pub use routing::{LinkEnds, Routes, RoutingOperator};
pub use sparse::{Pattern, Sparse, WeightedMatrix};
pub use sprs;
pub use sweep::{Block, Sweeper};
pub use values::ColumnValues;

// For `tm-dual` and `tm-net` alone, and promised to no one else.
#[doc(hidden)]
pub use {
    gram::{FactorLanes, GramFactor, LeftOut, RowSubset, Stop},
    lanes::LaneSweeper,
    routing::StubNode,
    simd::LANES,
};
