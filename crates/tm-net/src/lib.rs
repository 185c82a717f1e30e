//! The planner's library: topologies, routing, loads, priors and the estimator.
//!
//! ```
#![doc = include_str!("../examples/estimate.rs")]
//! ```

// The rooms, in the order that data crosses them. Each uses only those before it.
mod network;

mod measure;

mod estimate;

mod plan;

mod error;

pub use error::Error;
pub use estimate::{
    Basis, DemandModel, Estimate, EstimateOptions, Estimator, Learning, LikelyRange,
    MeasuredDemands, Misfit, Prior, RoutingCheck, Score, Shortfall, score,
};
pub use measure::{Audit, Candidate, Demands, Imbalance, Loads, Noise, Suspect, counters};
pub use network::{
    ARROW, Area, Layout, Link, Network, NodeInfo, Nodes, OUTSIDE, Role, RoutingTable, Row, Segment,
    Topology, Tunnel,
};
pub use plan::{Simulator, bounds, failures, synthetic};
pub use tm_core;
pub use tm_dual;
