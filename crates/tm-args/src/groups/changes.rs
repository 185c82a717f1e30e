//! What happens to the network over time.

use std::path::PathBuf;

use clap::Args;
use tm_run::ChangeSource;

/// The option of every command that sets loads against routes.
#[derive(Args)]
pub struct ChangeArgs {
    /// Outages and new metrics: auto finds them in the loads, none assumes there are none, and a
    /// file states some as time,source,target,weight or time,node,weight, with down or up for a weight
    #[arg(long, value_name = "auto|none|FILE", default_value = "auto")]
    changes: PathBuf,
}

impl ChangeArgs {
    pub fn source(&self) -> ChangeSource {
        ChangeSource::named(&self.changes)
    }
}
