//! The options that several commands share, and what they make of them.

pub(crate) mod bounds;
pub(crate) mod changes;
pub(crate) mod counters;
pub(crate) mod model;
pub(crate) mod network;
pub(crate) mod read;
pub(crate) mod scenario;
pub(crate) mod solver;
pub(crate) mod values;
