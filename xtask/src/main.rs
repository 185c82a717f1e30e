//! `cargo xtask`: the jobs of a maintainer.

mod accuracy;
mod bench;
mod chart;
mod dist;
mod instance;
mod python;
mod table;
mod tm;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;

#[derive(Parser)]
#[command(
    bin_name = "cargo xtask",
    about = "Packages tm, generates benchmark instances and runs the benchmarks"
)]
enum Task {
    Dist(dist::Dist),
    Generate(instance::Generate),
    Bench(bench::Bench),
    Accuracy(accuracy::Accuracy),
    Planning(accuracy::Planning),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Dist(task) => task.run(),
        Task::Generate(task) => task.run(),
        Task::Accuracy(task) => task.run(),
        Task::Planning(task) => task.run(),
        Task::Bench(task) => task.run(),
    }
}

/// The root of the workspace.
fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// Where tasks keep their files.
fn scratch() -> PathBuf {
    root().join("target").join("xtask")
}

/// Runs a command to its end, and fails if it does.
fn run(command: &mut std::process::Command) -> Result<()> {
    let status =
        anyhow::Context::with_context(command.status(), || format!("cannot start {command:?}"))?;
    anyhow::ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
