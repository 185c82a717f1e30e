//! Every format, read and written through the public API.

mod counters;
mod demands;
mod link_state;
mod manual;
mod matrices;
mod mutation;
mod native;
mod support;
mod topologies;
mod untidy;
mod writing;
