//! `tm estimate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_io::DemandFormat;
use tm_net::Noise;
use tm_report::words::count;
use tm_run::{EstimateFiles, EstimateOutputs, PriorSource};

use crate::args::changes::ChangeArgs;
use crate::args::counters::LoadArgs;
use crate::args::model::ModelArgs;
use crate::args::network::{DetailArgs, NetworkArgs};
use crate::args::read::ReadArgs;
use crate::args::solver::SolverArgs;
use crate::args::values::{Choice, parse_noise, parse_share};
use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::{DemandOutput, OutputArgs};

/// Estimate the demands from link loads
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm estimate --topology topology.csv --loads loads.csv -o demands.csv
  tm estimate --topology topology.csv --counters polls.csv --interval 5m -o demands.csv
  tm estimate --routing routing.csv --loads loads.csv --noise 2% -o demands.npy
  tm estimate --topology topology.csv --loads loads.csv --history netflow.csv --range 90%
  tm estimate --topology topology.csv --loads loads.csv --prior gravity --noise 0 --summary run.json
  mpirun -n 4 tm estimate --topology topology.csv --loads loads.csv -o demands.npy

A link is named A->B. *->A is all that enters the network at A, and A->* all that leaves there;
these totals are optional, and any load may be missing.")]
pub(crate) struct Estimate {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Also write the status, certificate and timings as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    /// Also write a report to look at and pass on: one HTML file that works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Add the columns low and high: ranges that hold the true demands for this share of the traffic
    #[arg(long, value_name = "LEVEL", value_parser = parse_level, conflicts_with = "wide")]
    range: Option<f64>,

    /// Also write the loads that the demands cause, with missing and suspect ones filled in and marked
    #[arg(long, value_name = "FILE")]
    fitted_loads: Option<PathBuf>,

    /// What to stay close to: auto, gravity, uniform or a file of demands
    #[arg(long, default_value = "auto", help_heading = "Model")]
    prior: PathBuf,

    /// Past true demands, such as a day of NetFlow, to shape the prior
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    history: Option<PathBuf>,

    /// Demands that are known now: [time,]source,target and demand, or lower and upper
    #[arg(long, value_name = "FILE", help_heading = "Model", verbatim_doc_comment)]
    measured: Option<PathBuf>,

    /// The counters' error: auto, a level such as 2%, or 0 to demand an exact fit
    #[arg(long, default_value = "auto", value_parser = parse_noise, help_heading = "Model")]
    noise: Noise,

    /// Estimate each node's demand to itself; auto does if node totals are given
    #[arg(long, value_enum, default_value_t = Choice::Auto, help_heading = "Model")]
    self_traffic: Choice,

    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    solver: SolverArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    #[command(flatten)]
    read: ReadArgs,
}

fn parse_level(text: &str) -> Result<f64, String> {
    let level = parse_share(text).ok().filter(|level| *level > 0.0);
    level.ok_or_else(|| "give a percentage between 0 and 100, such as 90%".into())
}

impl Estimate {
    pub(crate) fn run(self) -> Result<Ending> {
        if self.range.is_some() && self.output.path().and_then(DemandFormat::for_path).is_some() {
            return Err(Refusal("an array has no room for --range; write CSV".into()).into());
        }
        let mut job = job::start(self.read.reader());
        let mut inputs = job.estimate_inputs(&self.files())?;
        let options = &mut inputs.options;
        options.model = self.model.demand_model(self.range.is_some())?;
        options.noise = self.noise;
        options.self_traffic = self.self_traffic.stated();
        options.lambda = self.solver.lambda;
        options.solver = self.solver.settings();

        let json = job::open_side_file(&job, &self.summary)?;
        let (nodes, times) = (inputs.loaded.network.nodes().clone(), inputs.loads.times().to_vec());
        let mut demands = 0;
        job.estimate(inputs, &self.outputs(), |estimator| {
            demands = nodes.len() * (nodes.len() - usize::from(!estimator.self_traffic()));
            DemandOutput::create(&self.output, &nodes, &times, estimator.self_traffic())
        })?;
        let size = format!("{} × {}", count(demands, "demand"), count(times.len(), "interval"));
        job::finish(job, &size, json)
    }

    fn files(&self) -> EstimateFiles {
        let mut files = EstimateFiles::new(self.network.files(&self.details), self.loads.files());
        files.changes = self.changes.source();
        files.prior = PriorSource::named(&self.prior);
        files.history.clone_from(&self.history);
        files.measured.clone_from(&self.measured);
        files
    }

    fn outputs(&self) -> EstimateOutputs {
        let mut outputs = EstimateOutputs::default();
        outputs.range = self.range;
        outputs.fitted_loads.clone_from(&self.fitted_loads);
        outputs.report.clone_from(&self.report);
        outputs.trace.clone_from(&self.solver.trace);
        outputs
    }
}
