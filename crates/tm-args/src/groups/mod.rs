//! The options that several commands share, and what they make of them.

pub mod aggregation;
pub mod bounds;
pub mod changes;
pub mod counters;
pub mod general;
pub mod model;
pub mod network;
pub mod output;
pub mod problem;
pub mod read;
pub mod scenario;
pub mod solver;
