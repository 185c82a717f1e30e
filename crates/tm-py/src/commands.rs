//! The commands, parsed by the binary's own definitions and run into arrays.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use pyo3::prelude::*;
use serde_json::json;
use tm_args::groups::general::GeneralArgs;
use tm_args::groups::network::{DetailArgs, NetworkArgs};
use tm_args::groups::read::ReadArgs;
use tm_args::{Invocation, commands};
use tm_core::Cluster;
use tm_io::Reader;
use tm_run::{Error, Job, MemoryLimit, Monitor, Solved};

use crate::errors::{self, guarded};
use crate::inputs::Input;
use crate::operator::Routes;
use crate::outcome::{Outcome, Parts};
use crate::sinks::{Allowance, BoundArrays, DemandArrays};
use crate::tables::{columns, loads};
use crate::worker;

#[derive(Parser)]
#[command(name = "tm", no_binary_name = true)]
pub(crate) struct Call {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    general: GeneralArgs,
}

#[derive(Subcommand)]
enum Command {
    Bounds(Box<commands::Bounds>),
    Check(Box<commands::Check>),
    Estimate(Box<commands::Estimate>),
    Failures(Box<commands::Failures>),
    Rates(Box<commands::Rates>),
    Routing(Box<Routing>),
    Score(Box<commands::Score>),
    Simulate(Box<commands::Simulate>),
    Solve(Box<commands::Solve>),
}

/// The routes as an operator, which no command line could take.
#[derive(Args)]
struct Routing {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    read: ReadArgs,
}

/// Runs the command line `words`, in which the name of one of the `inputs` stands for it. An
/// estimate comes with its report if a matrix has fewer demands than `report_below`.
#[pyfunction]
pub(crate) fn run<'py>(
    words: Vec<OsString>,
    inputs: Vec<(PathBuf, Bound<'py, Input>)>,
    listener: &Bound<'py, PyAny>,
    report_below: usize,
) -> PyResult<Bound<'py, PyAny>> {
    guarded(|| {
        let mut definitions = Call::command();
        let matches = definitions.try_get_matches_from_mut(words).map_err(errors::of_flags)?;
        let call = Call::from_arg_matches(&matches).map_err(errors::of_flags)?;
        let reader = call.command.read().map_or_else(Reader::new, ReadArgs::reader);
        let reader = inputs
            .into_iter()
            .fold(reader, |reader, (name, input)| reader.with_content(name, input.get().0.clone()));
        let outcome = worker::run(listener, call.general.threads, move |relay| {
            let invocation = Invocation::of_subcommand(&definitions, &matches);
            invocation.check_overwrites(false).map_err(errors::of_job)?;
            let (cluster, say) = (Cluster::ALONE, |line: &str| relay.say(line));
            let parts = invocation.with_checkpoint((cluster, &reader), say, |checkpoint| {
                let job = Job::new(reader.clone()).with_monitor(relay.clone());
                call.run(job.with_journal(checkpoint.map(|journal| journal as _)), report_below)
            });
            parts.map(Outcome::Parts).map_err(errors::of_job)
        });
        outcome?.into_python(listener.py())
    })
}

impl Command {
    fn read(&self) -> Option<&ReadArgs> {
        Some(match self {
            Self::Bounds(args) => &args.read,
            Self::Check(args) => &args.read,
            Self::Estimate(args) => &args.read,
            Self::Failures(args) => &args.read,
            Self::Rates(args) => &args.read,
            Self::Routing(args) => &args.read,
            Self::Score(args) => &args.read,
            Self::Simulate(args) => &args.read,
            Self::Solve(_) => return None,
        })
    }
}

impl Call {
    fn run(&self, job: Job, report_below: usize) -> Result<Parts, Error> {
        let memory = self.general.memory_limit.map(MemoryLimit::Bytes).unwrap_or_default();
        let job = &mut job.with_memory_limit(memory);
        let allowance = Allowance::of(job, memory);
        let mut parts = match &self.command {
            Command::Bounds(args) => {
                let mut arrays = BoundArrays::new(allowance);
                args.run(job, &mut arrays)?;
                arrays.into_parts()
            }
            Command::Check(args) => args.run(job, |findings| {
                let text = Outcome::Text(Some(findings.text()));
                vec![("findings", Outcome::Json(findings.json())), ("text", text)]
            })?,
            Command::Estimate(args) => args.run(
                job,
                |inputs| inputs.loaded.network.operator().cols() < report_below,
                |shape| DemandArrays::new(allowance, shape),
            )?,
            Command::Failures(args) => {
                let found = args.run(job)?;
                job.say_failure_verdict(&found);
                let by_failure = found.by_failure.map(|table| ("by_failure", columns(&table)));
                [("table", columns(&found.table))].into_iter().chain(by_failure).collect()
            }
            Command::Rates(args) => loads(args.run(job)?),
            Command::Routing(args) => {
                job.monitor().stage("routing");
                let network = job.network(&args.network.files(&args.details))?.network;
                job.warn_of_notes();
                vec![
                    ("nodes", Outcome::names(network.nodes().names())),
                    ("rows", Outcome::names(network.layout().names())),
                    ("routes", Outcome::Routes(Routes::new(network, self.general.threads).into())),
                ]
            }
            Command::Score(args) => {
                let tm_net::Score { nmae, nrmse, large_flow_error, intervals, .. } =
                    args.run(job)?;
                let errors = Outcome::Numbers(vec![nmae, nrmse, large_flow_error]);
                vec![("errors", errors), ("intervals", Outcome::Json(json!(intervals)))]
            }
            Command::Simulate(args) => loads(args.run(job)?),
            Command::Solve(args) => args.run(job, |Solved { x, solution, .. }| {
                Ok(vec![
                    ("x", Outcome::Numbers(x)),
                    ("dual", Outcome::Numbers(solution.dual.clone())),
                ])
            })?,
        };
        job.record_peak_memory();
        let summary = match self.command {
            Command::Estimate(_) | Command::Solve(_) => job.summary.json(),
            _ => job.summary.json_without_solve(),
        };
        parts.push(("summary", Outcome::Json(summary)));
        Ok(parts)
    }
}
