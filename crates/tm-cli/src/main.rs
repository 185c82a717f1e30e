//! The `tm` command.
#![allow(rustdoc::broken_intra_doc_links, reason = "the comments of flags are help text")]

mod checkpoint;
mod cluster;
mod commands;
mod exit;
mod job;
mod launcher;
mod output;
mod progress;
mod sample;
mod signals;
mod terminal;
mod threads;

use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgAction, CommandFactory, FromArgMatches, Parser};
use tm_args::Invocation;
use tm_args::groups::general::GeneralArgs;
use tracing::level_filters::LevelFilter;

use crate::commands::Command;
use crate::exit::{Ending, Exit};

/// Recovers a network's traffic demand matrix from its link loads, with a proof of how well it
/// solved the problem.
#[derive(Parser)]
#[command(name = "tm", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Log to standard error: -v each stage, -vv each solve, -vvv each iteration
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "General")]
    verbose: u8,

    #[command(flatten)]
    general: GeneralArgs,
}

const AFTER_HELP: &str = "\
Examples:
  tm demo
  tm estimate --topology topology.csv --loads loads.csv -o demands.csv

Exit codes: 0 solved, 2 bad usage or input, 3 not optimal (the best point is still written),
1 anything else.";

/// It reads large files faster than the system's. Huge pages are off: they cost 20 MB and gain nothing.
/// It also holds on to about 20 MB of freed memory, which each rank of a cluster would pay for.
#[cfg(not(feature = "mpi"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    launcher::run(|| Exit::of(run()))
}

fn run() -> Result<Ending> {
    let mut commands = Cli::command();
    let matches = match commands.try_get_matches_from_mut(std::env::args_os()) {
        Err(help) if !help.use_stderr() => {
            // With standard output closed there is nobody to help.
            _ = cluster::is_first().then(|| help.print());
            return Ok(Ending::Done);
        }
        matches => matches?,
    };
    let cli = Cli::from_arg_matches(&matches)?;
    let levels = [LevelFilter::OFF, LevelFilter::INFO, LevelFilter::DEBUG];
    let verbosity = if cluster::is_first() { usize::from(cli.verbose) } else { 0 };
    tracing_subscriber::fmt()
        .with_max_level(levels.get(verbosity).copied().unwrap_or(LevelFilter::TRACE))
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_writer(std::io::stderr)
        // Its complaint about a closed standard error would go there too, and panic.
        .log_internal_errors(false)
        .init();
    job::set_memory_limit(cli.general.memory_limit);
    threads::start(cli.general.threads)?;
    let invocation = Invocation::of_subcommand(&commands, &matches);
    invocation.check_on_cluster(cluster::get())?;
    invocation.check_overwrites(true)?;
    if invocation.has_side_files() {
        tm_io::outlive_closed_pipes();
    }
    checkpoint::around(&invocation, || cli.command.run(Cli::command))
}
