//! What was measured: counters, loads and demands, and what is wrong with them.

mod audit;
pub mod counters;
mod demands;
mod loads;
mod median;
mod noise;
mod readings;

pub(crate) use audit::Filling;
pub use audit::{Audit, Candidate, Imbalance, Suspect};
pub use demands::Demands;
pub use loads::Loads;
pub(crate) use median::{NORMAL_MEDIAN, median};
pub use noise::Noise;
pub(crate) use noise::{LEAST_NOISE, check_noise};
pub(crate) use readings::Readings;
