//! Counters as files name them, collected from any format and matched to the links they measure.

mod assign;
pub(crate) mod interface;
mod name;
mod sink;
pub(crate) mod words;

pub(crate) use assign::{meters, network_meters};
pub(crate) use name::{Location, Name};
pub(crate) use sink::{Continuity, CounterSink};
