//! The planner's library: topologies, routing, loads, priors and the estimator.
//!
//! ```
#![doc = include_str!("../examples/estimate.rs")]
//! ```

mod audit;
mod basis;
pub mod bounds;
pub mod counters;
mod demands;
mod drawing;
mod error;
mod estimate;
mod estimator;
pub mod failures;
mod fit;
mod graph;
mod gravity;
mod knowledge;
mod layout;
mod learn;
mod loads;
mod model;
mod name_index;
mod network;
mod nodes;
mod options;
mod ospf;
mod prior;
mod range;
mod readings;
mod score;
mod simulate;
mod support;
pub mod synthetic;
mod table;
mod topology;

pub use audit::{Audit, Candidate, Imbalance, Misfit, RoutingCheck, Suspect};
pub use basis::{Basis, Shortfall};
pub use demands::Demands;
pub use error::Error;
pub use estimate::Estimate;
pub use estimator::Estimator;
pub use knowledge::{MeasuredDemands, Role};
pub use layout::{Layout, Row};
pub use learn::Learning;
pub use loads::Loads;
pub use model::DemandModel;
pub use network::Network;
pub use nodes::{ARROW, Nodes, OUTSIDE};
pub use options::{EstimateOptions, Noise};
pub use prior::Prior;
pub use range::LikelyRange;
pub use score::{Score, score};
pub use simulate::Simulator;
pub use table::RoutingTable;
pub use tm_core;
pub use tm_dual;
pub use topology::{Link, Topology};
