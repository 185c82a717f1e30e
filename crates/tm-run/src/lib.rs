//! Whole jobs, from input files and options to results with their findings: all that the `tm`
//! command and any other front end have in common.
//!
//! A [`Job`] reads, checks that the work fits in memory, keeps the summary, and tells a
//! [`Monitor`] how it goes. It prints nothing.
//!
//! ```
#![doc = include_str!("../examples/estimate_files.rs")]
//! ```

mod aggregate;
mod bounds;
mod changes;
mod check;
mod convert;
mod error;
mod estimate;
mod failures;
mod job;
mod loads;
mod memory;
mod model;
mod network;
mod progress;
mod scenario;
mod score;
mod simulate;
mod solve;
mod table;
mod threads;
mod trace_file;

pub use aggregate::{Aggregation, DemandShape};
pub use bounds::BoundSink;
pub use changes::ChangeSource;
pub use convert::ConvertOptions;
pub use error::Error;
pub use estimate::{DemandSink, EstimateFiles, EstimateInputs, EstimateOutputs, PriorSource};
pub use failures::{FailureKind, FailureOptions, FailureResults};
pub use job::{Job, Monitor};
pub use loads::{CounterFiles, LoadFiles, NamedLoads};
pub use memory::MemoryLimit;
pub use network::{LoadedNetwork, NetworkFiles};
pub use scenario::Scenario;
pub use score::ScoreOptions;
pub use simulate::SimulateOptions;
pub use solve::{LassoPath, ProblemData, ProblemFiles, SolveOutputs, Solved};
pub use table::{Cell, Table, TableRow};
pub use tm_io;
pub use tm_net;
pub use tm_report;

// What `tm`'s own front ends share beyond that. Like all that is hidden here, it may change in any release.
#[doc(hidden)]
pub use {
    model::ModelName, network::roles_of, progress::Progress, solve::Conflict,
    threads::keep_threads_awake,
};
