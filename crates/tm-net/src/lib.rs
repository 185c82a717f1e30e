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
    Basis, DemandModel, Estimate, EstimateOptions, Estimator, Event, EventKind, Learning,
    LikelyRange, LoadFit, MeasuredDemands, Misfit, Prior, Progress, RoutingCheck, Score, Scrutiny,
    Shortfall, Timeline, TimelineOptions, score,
};
// The insides of a `RollingState`, for `tm-io` alone.
#[doc(hidden)]
pub use estimate::{DemandVariances, KeptChange, KeptRow, LearnedTraffic};
pub use estimate::{RollingAccount, RollingRun, RollingState, TopologyChange};
pub use measure::{Audit, Candidate, Demands, Imbalance, Loads, Noise, Suspect, counters};
pub use network::{
    ARROW, Area, Change, Changes, Layout, Link, Network, NodeInfo, Nodes, OUTSIDE, Role,
    RoutingTable, Row, Schedule, Segment, Topology, Tunnel,
};
pub use plan::{
    Growth, Reducer, SeriesStatistic, Simulator, Sites, Statistic, bounds, failures, synthetic,
};
pub use tm_core;
pub use tm_dual;
