//! The planner's library: topologies, routing, loads, priors and the estimator.
//!
//! ```
//! use tm_core::ColumnValues;
//! use tm_net::{Estimator, Link, Loads, Network, Options, Topology};
//!
//! // A → B → C.
//! let mut topology = Topology::new();
//! let [a, b, c] = [topology.add_node("A")?, topology.add_node("B")?, topology.add_node("C")?];
//! topology.add_link(Link::new(a, b))?;
//! topology.add_link(Link::new(b, c))?;
//! let network = Network::from_topology(&topology)?;
//!
//! // 10 cross the first link and 7 the second; 4 leave the network at B.
//! let mut loads = Loads::new(network.layout().rows());
//! let now = loads.add_interval(None);
//! for (name, load) in [("A->B", 10.0), ("B->C", 7.0), ("B->*", 4.0)] {
//!     loads.set(now, network.layout().find(name)[0], Some(load))?;
//! }
//!
//! let mut options = Options::default();
//! options.self_traffic = Some(false);
//! let demands = Estimator::new(&network, &loads, &options)?.interval(now)?.to_dense();
//! assert!((demands[network.nodes().pair(a, c)] - 6.0).abs() < 1e-4);
//! # Ok::<(), tm_net::Error>(())
//! ```

mod audit;
mod basis;
pub mod bounds;
pub mod counters;
mod demands;
mod drawing;
mod error;
mod estimator;
pub mod failures;
mod fit;
mod gravity;
mod knowledge;
mod layout;
mod learn;
mod loads;
mod model;
mod network;
mod nodes;
mod ospf;
mod prior;
mod range;
mod readings;
mod score;
mod simulate;
pub mod synthetic;
mod table;
mod topology;

pub use audit::{Audit, Candidate, Imbalance, Misfit, RoutingCheck, Suspect};
pub use basis::{Basis, Shortfall};
pub use demands::Demands;
pub use error::Error;
pub use estimator::{Estimate, Estimator, Noise, Options};
pub use knowledge::{MeasuredDemands, Role};
pub use layout::{Layout, Row};
pub use learn::Learning;
pub use loads::Loads;
pub use model::Preference;
pub use network::Network;
pub use nodes::{ARROW, Nodes, OUTSIDE};
pub use prior::Prior;
pub use range::Range;
pub use score::{Score, score};
pub use simulate::Simulator;
pub use table::RoutingTable;
pub use topology::{Link, Topology};
