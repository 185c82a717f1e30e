//! The binary, as a user runs it.

mod answers;
mod bad_input;
mod causes;
mod changes;
mod cluster;
mod formats;
mod guide;
mod harness;
mod long_runs;
mod main_job;
mod models;
#[cfg(all(unix, feature = "mpi"))]
mod mpi;
mod nothing_lost;
mod planning;
mod real_counters;
mod report;
mod rolling;
mod routing;
mod solve;
mod verify;
