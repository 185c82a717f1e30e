//! The binary, as a user runs it.

mod bad_input;
mod formats;
mod harness;
mod main_job;
mod planning;
mod report;
mod solve;
