//! `tm completions`.

use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;

use crate::exit::Ending;
use crate::output::print;

/// Print a script with which a shell completes tm's commands and options
#[derive(Args)]
#[command(after_help = "\
Examples:
  source <(tm completions bash)
  tm completions fish > ~/.config/fish/completions/tm.fish")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, mut tm: Command) -> Result<Ending> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut tm, "tm", &mut script);
        print(&String::from_utf8(script)?)?;
        Ok(Ending::Done)
    }
}
