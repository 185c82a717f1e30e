//! What follows from demands or loads: simulation, bounds, failures, sums by site and statistics.

pub mod bounds;
pub mod failures;
mod growth;
mod simulate;
mod sites;
mod statistic;
pub mod synthetic;

pub use growth::Growth;
pub use simulate::Simulator;
pub use sites::Sites;
pub use statistic::{Reducer, SeriesStatistic, Statistic};
