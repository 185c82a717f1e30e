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

use crate::exit::Ending;

#[derive(Parser)]
pub(crate) enum Command {
    Demo(demo::Demo),
    Estimate(Box<estimate::Estimate>),
    Bounds(bounds::Bounds),
    Failures(failures::Failures),
    Check(Box<check::Check>),
    Simulate(simulate::Simulate),
    Score(score::Score),
    Solve(Box<solve::Solve>),
    Verify(Box<verify::Verify>),
    Methods(methods::Methods),
    Route(route::Route),
    Rates(rates::Rates),
    Convert(convert::Convert),
    Completions(completions::Completions),
    Manual(manual::Manual),
}

impl Command {
    /// `tm` describes the whole command line.
    pub(crate) fn run(self, tm: fn() -> clap::Command) -> Result<Ending> {
        match self {
            Self::Demo(command) => command.run(&|words| Self::try_parse_from(words)?.run(tm)),
            Self::Estimate(command) => command.run(),
            Self::Bounds(command) => command.run(),
            Self::Failures(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Simulate(command) => command.run(),
            Self::Score(command) => command.run(),
            Self::Solve(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::Methods(command) => command.run(),
            Self::Route(command) => command.run(),
            Self::Rates(command) => command.run(),
            Self::Convert(command) => command.run(),
            Self::Completions(command) => command.run(tm()),
            Self::Manual(command) => command.run(tm()),
        }
    }
}
