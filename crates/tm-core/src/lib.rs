//! Sparse 0/1 operators and the kernels that run them on every core.
//!
//! An [`Operator`] is a matrix that is handled one block of columns at a time:
//! an explicit [`Pattern`], a [`WeightedMatrix`], or the matrix-free
//! [`RoutingOperator`]. A [`Sweeper`] multiplies by any of them, and can fuse
//! `Aᵀy`, a map and `Ax` into one pass in which x never leaves the cache.
//! Results have the same bits on any number of threads and any instruction set.
//!
//! ```
//! use tm_core::{Pattern, Sweeper};
//!
//! // Two links and three demands; the middle demand crosses both links.
//! let a = Pattern::from_columns(2, [vec![0], vec![0, 1], vec![1]])?;
//! let mut sweeper = Sweeper::new(&a);
//!
//! let mut loads = [0.0; 2];
//! sweeper.apply(&vec![1.0, 2.0, 4.0], &mut loads);
//! assert_eq!(loads, [3.0, 6.0]);
//!
//! // A·(Aᵀy) and Σ(Aᵀy) in one pass, with no vector of three numbers.
//! let [total] = sweeper.sweep(Some(&mut loads), |block| {
//!     block.gather(&[1.0, 10.0]);
//!     [block.values.iter().sum()]
//! });
//! assert_eq!((loads, total), ([12.0, 21.0], 22.0));
//! # Ok::<(), tm_core::Error>(())
//! ```
//!
//! Constructors check their data and return an [`Error`]. Kernels take slices
//! whose lengths follow from the operator; as with indexing, a wrong length is
//! a bug in the calling program and panics.

mod cholesky;
mod error;
mod explicit;
mod exponent;
mod gram;
mod operator;
mod routing;
mod sparse;
mod sweep;
mod values;
pub mod vector;

pub use cholesky::Cholesky;
pub use error::Error;
pub use explicit::{Explicit, Line};
pub use exponent::Exponent;
pub use gram::{DenseGram, DiagonalGram, GramInverse, Weights};
pub use operator::Operator;
pub use routing::{LinkEnds, Routes, RoutingOperator};
pub use sparse::{Pattern, Sparse, WeightedMatrix};
pub use sweep::{Block, Sweeper};
pub use values::ColumnValues;
