//! What a run tells a person: [`findings`] in words and JSON, the [`Summary`], and the HTML
//! [`Report`]. It takes plain values and gives text; where that goes is up to the caller.
//!
//! ```
#![doc = include_str!("../examples/report.rs")]
//! ```

pub mod findings;
mod html;
mod summary;
mod trace;
// It serves `tm-run` and the front ends, and may change in any release.
#[doc(hidden)]
pub mod words;

pub use html::{Inputs, Report};
pub use summary::{Stage, Summary};
pub use tm_net;
pub use trace::Trace;
