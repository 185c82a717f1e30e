//! Link-state databases, as routers print them.
//!
//! Each protocol's text or JSON becomes a list of its own records. The records of one instance
//! become a [`Database`](database::Database), and that becomes the topology.

mod circuits;
mod database;
mod fields;
mod isis;
mod ospf;
mod terminal;

pub(super) use isis::Isis;
pub(super) use ospf::Ospf;
