//! The `tm` command.

mod commands;
mod counters;
mod exit;
mod findings;
mod input;
mod model;
mod output;
mod progress;
mod report;
mod sample;
mod scenario;
mod solver;
mod summary;
mod table;
mod terminal;
mod trace;

use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgAction, Parser};
use tracing::level_filters::LevelFilter;

use crate::commands::Command;
use crate::exit::Ending;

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

    /// Threads to use; the result does not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

const AFTER_HELP: &str = "\
Examples:
  tm demo
  tm estimate --topology topology.csv --loads loads.csv -o demands.csv

Exit codes: 0 solved, 2 bad usage or input, 3 not optimal (the best point is still written),
1 anything else.";

fn main() -> ExitCode {
    exit::code(run(Cli::parse()))
}

fn run(cli: Cli) -> Result<Ending> {
    let levels = [LevelFilter::OFF, LevelFilter::INFO, LevelFilter::DEBUG];
    tracing_subscriber::fmt()
        .with_max_level(levels.get(usize::from(cli.verbose)).copied().unwrap_or(LevelFilter::TRACE))
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_writer(std::io::stderr)
        .init();
    // This thread joins the pool, so that a pass does not have to wake a second one to start.
    let threads = cli.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
    cli.command.run()
}
