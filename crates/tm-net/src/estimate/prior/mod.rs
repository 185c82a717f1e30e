//! What is assumed of the demands before the loads are fitted.

mod choice;
mod divergence;
mod gravity;
mod matrix;
mod routing_series;
mod support;
mod totals;

pub use choice::Prior;
pub(crate) use choice::given_priors;
pub(crate) use divergence::divergence;
pub(crate) use gravity::{gravity, gravity_until};
pub(crate) use matrix::{PriorMatrix, Shape};
pub(crate) use routing_series::RoutingSeries;
pub(crate) use support::Support;
pub(crate) use totals::Totals;
