//! The network as it is built: nodes, links, and the routes that follow from them.

mod area;
mod changes;
mod drawing;
mod entries;
mod failure;
pub(crate) mod graph;
mod hierarchy;
mod layout;
mod name_index;
mod nodes;
pub(crate) mod ospf;
mod probe;
mod role;
mod routed;
mod schedule;
mod table;
mod topology;
mod tunnel;
mod tunnelling;

pub use area::Area;
pub use changes::{Change, Changes};
pub(crate) use changes::{Circuits, NetworkState};
pub use failure::{BOTH_WAYS, Failure};
pub use layout::{Layout, Row};
pub(crate) use nodes::by_target;
pub use nodes::{ARROW, Nodes, OUTSIDE};
pub(crate) use probe::{differing, scrambled};
pub use role::{NodeInfo, Role};
pub use routed::Network;
pub use schedule::Schedule;
pub use table::RoutingTable;
pub use topology::{Link, Topology};
pub use tunnel::{Segment, Tunnel};
