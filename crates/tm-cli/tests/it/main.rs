//! The binary, as a user runs it.

mod bad_input;
mod formats;
mod guide;
mod harness;
mod long_runs;
mod main_job;
mod models;
mod planning;
mod real_counters;
mod report;
mod solve;
mod verify;
