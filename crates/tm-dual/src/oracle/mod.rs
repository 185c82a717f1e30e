//! The dual function, its curvature, and the primal point that a dual point implies.

mod averaging;
mod bound;
mod function;
mod preconditioner;
mod radius;
mod recovery;
mod total;

pub(crate) use self::averaging::Averaging;
pub use self::bound::largest_lambda;
pub(crate) use self::bound::{DualValue, dual_value};
pub(crate) use self::function::{DualOracle, add_row_terms, fix_rows};
pub(crate) use self::preconditioner::{MOST_DENSE_ROWS, Preconditioned};
pub(crate) use self::recovery::{Recovery, largest_pull};
