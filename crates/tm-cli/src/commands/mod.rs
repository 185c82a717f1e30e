//! The commands, one a file.

mod bounds;
mod check;
mod completions;
mod convert;
mod demo;
mod estimate;
mod failures;
mod manual;
mod methods;
mod rates;
mod route;
mod score;
mod simulate;
mod solve;
mod verify;

use anyhow::Result;
use clap::Parser;
use tm_args::commands as shared;

use crate::exit::Ending;

#[derive(Parser)]
pub(crate) enum Command {
    Demo(demo::Demo),
    Estimate(Box<shared::Estimate>),
    Bounds(shared::Bounds),
    Failures(Box<shared::Failures>),
    Check(Box<shared::Check>),
    Simulate(shared::Simulate),
    Score(shared::Score),
    Solve(Box<shared::Solve>),
    Verify(Box<verify::Verify>),
    Methods(methods::Methods),
    Route(route::Route),
    Rates(shared::Rates),
    Convert(convert::Convert),
    Completions(completions::Completions),
    Manual(manual::Manual),
}

impl Command {
    /// `tm` describes the whole command line.
    pub(crate) fn run(self, tm: fn() -> clap::Command) -> Result<Ending> {
        match self {
            Self::Demo(command) => command.run(&|words| Self::try_parse_from(words)?.run(tm)),
            Self::Estimate(args) => estimate::run(&args),
            Self::Bounds(args) => bounds::run(&args),
            Self::Failures(args) => failures::run(&args),
            Self::Check(args) => check::run(&args),
            Self::Simulate(args) => simulate::run(&args),
            Self::Score(args) => score::run(&args),
            Self::Solve(args) => solve::run(&args),
            Self::Verify(command) => command.run(),
            Self::Methods(command) => command.run(),
            Self::Route(command) => command.run(),
            Self::Rates(args) => rates::run(&args),
            Self::Convert(command) => command.run(),
            Self::Completions(command) => command.run(tm()),
            Self::Manual(command) => command.run(tm()),
        }
    }
}
