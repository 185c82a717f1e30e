//! `cargo xtask bench`: one suite a file.

mod entropy;
pub(crate) mod export;
mod failures;
mod formats;
mod methods;

use anyhow::Result;
use clap::{Args, Subcommand};

/// Run a benchmark on the release binary and print its tables
#[derive(Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Bench {
    #[command(subcommand)]
    suite: Option<Suite>,

    #[command(flatten)]
    entropy: entropy::Entropy,
}

#[derive(Subcommand)]
enum Suite {
    Entropy(entropy::Entropy),
    Failures(failures::Failures),
    Bounds(failures::Bounds),
    Formats(formats::Formats),
    Methods(methods::Methods),
}

impl Bench {
    pub(crate) fn run(self) -> Result<()> {
        match self.suite {
            None => self.entropy.run(),
            Some(Suite::Entropy(suite)) => suite.run(),
            Some(Suite::Failures(suite)) => suite.run(),
            Some(Suite::Bounds(suite)) => suite.run(),
            Some(Suite::Formats(suite)) => suite.run(),
            Some(Suite::Methods(suite)) => suite.run(),
        }
    }
}
