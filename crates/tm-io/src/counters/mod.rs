//! From the series of any format to loads.
//!
//! A format describes each series to a [`CounterSink`], by its [`labels`] or its [`legend`], and
//! adds its values. [`meaning`] and [`kinds`] are the one rule for what those are. When all files
//! are in, [`rates`] matches the series to links, and hands them to the resampler.

mod assign;
mod describe;
mod inbox;
pub(crate) mod interface;
mod kinds;
pub(crate) mod labels;
pub(crate) mod legend;
mod matcher;
pub(crate) mod meaning;
mod merge;
mod name;
mod query;
mod renumbering;
mod restarts;
mod rota;
mod series;
mod sink;
mod tail;
mod timing;
pub(crate) mod value;
mod vendors;

pub(crate) use assign::rates;
pub(crate) use rota::Rota;
pub(crate) use series::Convention;
pub(crate) use sink::{CounterSink, Slot};
pub use tail::CounterTail;
pub(crate) use tail::Readings;
