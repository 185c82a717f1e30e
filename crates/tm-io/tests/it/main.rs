//! Every format, read and written through the public API.

mod counters;
mod demands;
mod exports;
mod fingerprints;
mod identity;
mod link_state;
mod manual;
mod matrices;
mod meaning;
mod memory;
mod mutation;
mod native;
mod sheets;
mod support;
mod topologies;
mod units;
mod untidy;
mod writing;
