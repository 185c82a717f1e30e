//! Many problems over one operator, solved with one factor and eight at a time.

mod cost;
mod diagonal;
mod forced;
mod hessian;
mod lanes;
mod records;
mod solver;

pub use self::solver::SeriesSolver;
