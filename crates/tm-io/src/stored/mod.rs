//! Files that `tm` writes in order to read them again: compiled routings, checkpoints,
//! certificates and the states of rolling runs.
//!
//! Every later release must open them, so the layout of a version never changes. A file of each
//! version is kept among the tests.

mod certificate;
mod checkpoint;
mod fingerprint;
mod forwarding;
mod frames;
mod routing;
mod state;

pub use certificate::{SavedCertificate, Statement};
pub use checkpoint::Checkpoint;
pub use fingerprint::Fingerprint;
pub use routing::{CompiledRouting, write_compiled_routing};
pub use state::StateFile;
