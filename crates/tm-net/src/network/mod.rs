//! The network as it is built: nodes, links, and the routes that follow from them.

mod drawing;
mod failure;
pub(crate) mod graph;
mod layout;
mod name_index;
mod nodes;
pub(crate) mod ospf;
mod reroute;
mod role;
mod routed;
mod table;
mod topology;

pub use failure::{BOTH_WAYS, Failure};
pub use layout::{Layout, Row};
pub(crate) use nodes::by_target;
pub use nodes::{ARROW, Nodes, OUTSIDE};
pub(crate) use reroute::route_around;
pub use role::Role;
pub use routed::Network;
pub use table::RoutingTable;
pub use topology::{Link, Topology};
