//! The commands that every front end has, one a file.

mod bounds;
mod check;
mod estimate;
mod failures;
mod rates;
mod score;
mod simulate;
mod solve;

pub use bounds::Bounds;
pub use check::Check;
pub use estimate::Estimate;
pub use failures::Failures;
pub use rates::Rates;
pub use score::Score;
pub use simulate::Simulate;
pub use solve::Solve;
