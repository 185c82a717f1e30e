//! What a run found, in words and JSON.

mod audit;
mod check;
mod events;
mod rolling;
mod warnings;

pub use audit::describe_estimate;
pub(crate) use audit::missing_readings;
pub use check::CheckFindings;
pub use events::EventFindings;

// The single sentences that `tm-run` enters in a summary. They may change in any release.
#[doc(hidden)]
pub use {
    rolling::{describe_state, describe_waiting},
    warnings::{
        contradictory_loads, counter_repairs, idle_lasso, loose_bounds, omitted_demands, unrouted,
    },
};
