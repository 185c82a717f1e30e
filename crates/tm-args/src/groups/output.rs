//! Where the command line puts a result.

use std::path::{Path, PathBuf};

use clap::Args;

#[derive(Args)]
pub struct OutputArgs {
    /// Write here, whole or not at all, instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Write a row for each interval, with a column for each A->B
    #[arg(long)]
    pub wide: bool,
}

impl OutputArgs {
    pub fn path(&self) -> Option<&Path> {
        self.output.as_deref()
    }
}
