//! What follows from demands or loads: simulation, bounds and failures.

pub mod bounds;
pub mod failures;
mod simulate;
pub mod synthetic;

pub use simulate::Simulator;
