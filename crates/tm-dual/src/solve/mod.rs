//! The entry points, which pair a problem with a method, and the solves that are made of solves.

mod attempt;
mod dispatch;
mod equilibrate;
mod fallback;
mod memory;
mod near_fit;
mod path;
mod side;

pub(crate) use self::attempt::review;
pub use self::dispatch::solve;
pub use self::memory::memory;
pub use self::near_fit::near_fit;
pub use self::path::lasso_path;
