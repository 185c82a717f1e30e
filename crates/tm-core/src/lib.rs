//! Sparse 0/1 operators, routing trees, sharding and vector kernels.

mod values;

pub use values::ColumnValues;
