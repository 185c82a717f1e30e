//! From raw interface counters to loads in bit/s on a common time grid.
//!
//! Each counter is first turned into spans of constant rate, with wraps undone and restarts left
//! as gaps. The spans are averaged over each interval of the grid. Last, the counters of a link
//! are combined: the members of a bundle are summed, and its two ends compared.
//!
//! ```
//! use std::time::Duration;
//! use tm_net::counters::{Counter, Meter, Reading, Resampler, SECOND};
//!
//! // 1,000 octets a second, on a 32-bit counter that wraps, polled out of step with the grid.
//! let readings = [-5, 52, 125].map(|seconds: i64| {
//!     Reading::new(seconds * SECOND, u64::from((1000 * (seconds - 60)) as u32))
//! });
//! let meter = Meter::new("A->B").sending(Counter::cumulative(readings.to_vec()));
//! let rates = Resampler::new().with_interval(Duration::from_secs(60)).rates(&[meter])?;
//!
//! assert_eq!(rates.loads.intervals(), 2);
//! assert_eq!(rates.loads.get(1, 0), Some(8000.0));
//! assert_eq!(rates.repairs.wraps, 1);
//! # Ok::<(), tm_net::Error>(())
//! ```

mod bundles;
mod combine;
mod grid;
mod meter;
mod repairs;
mod resampler;
mod spans;
#[cfg(test)]
mod tests;

pub use meter::{Counter, Meter, Reading, SECOND, Span};
pub use repairs::Repairs;
pub use resampler::{Rates, Resampler};
