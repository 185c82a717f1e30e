//! From loads to demands: priors, learning, the estimator, ranges and scores.

mod basis;
mod estimator;
mod fit;
mod interval;
mod learn;
mod learning;
mod load_fit;
mod measured;
mod model;
mod options;
mod prior;
mod range;
mod rolling;
mod routing_check;
mod score;
mod timeline;

pub use basis::{Basis, Shortfall};
pub use estimator::Estimator;
pub use interval::Estimate;
pub use learn::{DemandVariances, LearnedTraffic};
pub use learning::Learning;
pub use load_fit::{LoadFit, Misfit};
pub use measured::MeasuredDemands;
pub use model::DemandModel;
pub use options::{EstimateOptions, Progress};
pub use prior::Prior;
pub use range::LikelyRange;
pub use rolling::{KeptChange, KeptRow, RollingAccount, RollingRun, RollingState, TopologyChange};
pub use routing_check::RoutingCheck;
pub use score::{Score, score};
pub use timeline::{Event, EventKind, Scrutiny, Timeline, TimelineOptions};
