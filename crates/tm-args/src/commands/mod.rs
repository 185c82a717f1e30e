//! The commands that every front end has, one a file.

mod bounds;
mod check;
mod estimate;
mod rates;
mod simulate;
mod solve;

pub use bounds::Bounds;
pub use check::Check;
pub use estimate::Estimate;
pub use rates::Rates;
pub use simulate::Simulate;
pub use solve::Solve;
