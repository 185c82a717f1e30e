//! `tm manual`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Command};

use crate::exit::Ending;

/// Write the man pages: tm.1, and one for each command
#[derive(Args)]
#[command(after_help = "Examples:\n  tm manual --out ~/.local/share/man/man1")]
pub(crate) struct Manual {
    /// The folder for the pages
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Manual {
    pub(crate) fn run(self, tm: Command) -> Result<Ending> {
        std::fs::create_dir_all(&self.out)
            .and_then(|()| clap_mangen::generate_to(tm, &self.out))
            .with_context(|| format!("cannot write to {}", self.out.display()))?;
        Ok(Ending::Done)
    }
}
