//! Topologies, routing, priors and the traffic matrix estimator.

mod demands;
mod error;
mod layout;
mod loads;
mod nodes;
mod table;
mod topology;

pub use demands::Demands;
pub use error::Error;
pub use layout::{Layout, Row};
pub use loads::Loads;
pub use nodes::{ARROW, Nodes, OUTSIDE};
pub use table::RoutingTable;
pub use topology::{Link, Topology};
