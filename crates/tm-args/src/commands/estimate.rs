//! `tm estimate`.

use std::path::{Path, PathBuf};

use clap::Args;
use tm_io::{DemandFormat, Output};
use tm_net::Noise;
use tm_run::{
    DemandShape, DemandSink, Error, EstimateFiles, EstimateInputs, EstimateOutputs, Job,
    PriorSource,
};

use crate::groups::aggregation::AggregationArgs;
use crate::groups::changes::ChangeArgs;
use crate::groups::counters::LoadArgs;
use crate::groups::model::ModelArgs;
use crate::groups::network::{DetailArgs, NetworkArgs};
use crate::groups::output::OutputArgs;
use crate::groups::read::ReadArgs;
use crate::groups::solver::SolverArgs;
use crate::values::{Choice, parse_noise, parse_share};

/// Estimate the demands from link loads
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm estimate --topology topology.csv --loads loads.csv -o demands.csv
  tm estimate --topology topology.csv --counters polls.csv --interval 5m -o demands.csv
  tm estimate --topology topology.csv --nodes nodes.csv --loads loads.csv --by site --statistic p95
  tm estimate --topology topology.csv --counters poll.csv --state tm.state -o now.csv
  tm estimate --routing routing.csv --loads loads.csv --noise 2% -o demands.npy
  tm estimate --topology topology.csv --loads loads.csv --history netflow.csv --range 90%
  tm estimate --topology topology.csv --loads loads.csv --prior gravity --noise 0 --summary run.json
  mpirun -n 4 tm estimate --topology topology.csv --loads loads.csv -o demands.npy

A link is named A->B. *->A is all that enters the network at A, and A->* all that leaves there;
these totals are optional, and any load may be missing.")]
pub struct Estimate {
    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    loads: LoadArgs,

    #[command(flatten)]
    pub output: OutputArgs,

    #[command(flatten)]
    aggregation: AggregationArgs,

    /// Also write the status, certificate and timings as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    /// Also write a report to look at and pass on: one HTML file that works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Add the columns low and high: ranges that hold the true demands for this share of the traffic
    #[arg(long, value_name = "LEVEL", value_parser = parse_level, conflicts_with = "wide")]
    range: Option<f64>,

    /// Also write the loads that the demands cause, with missing and suspect ones filled in and marked
    #[arg(long, value_name = "FILE")]
    fitted_loads: Option<PathBuf>,

    /// Go on from what earlier runs have left in this file, and add to it; give only the new polls
    #[arg(long, value_name = "FILE", conflicts_with = "checkpoint")]
    state: Option<PathBuf>,

    /// What to stay close to: auto, gravity, uniform or a file of demands
    #[arg(long, default_value = "auto", help_heading = "Model")]
    prior: PathBuf,

    /// Past true demands, such as a day of NetFlow, to shape the prior
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    history: Option<PathBuf>,

    /// Demands that are known now: [time,]source,target and demand[,error], or lower and upper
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
    pub read: ReadArgs,
}

fn parse_level(text: &str) -> Result<f64, String> {
    let level = parse_share(text).ok().filter(|level| *level > 0.0);
    level.ok_or_else(|| "give a percentage between 0 and 100, such as 90%".into())
}

impl Estimate {
    /// Estimates into the sink that `open` gives. `wants_report` says whether that is to get the
    /// report too.
    pub fn run<S: DemandSink>(
        &self,
        job: &mut Job,
        wants_report: impl FnOnce(&EstimateInputs) -> bool,
        open: impl FnOnce(&DemandShape) -> Result<S, Error>,
    ) -> Result<S::Output, Error> {
        if self.range.is_some() && self.output.path().and_then(DemandFormat::for_path).is_some() {
            return Err(Error::Refused("an array has no room for --range; write CSV".into()));
        }
        let model = self.model.demand_model(self.range.is_some())?;
        let (files, mut outputs) = (self.files(), self.outputs());
        job.check_outputs(&files, &outputs)?;
        self.solver.check_method(self.model.model)?;
        self.check_folders(job)?;

        let mut inputs = job.estimate_inputs(&files)?;
        let options = &mut inputs.options;
        options.model = model;
        options.noise = self.noise;
        options.self_traffic = self.self_traffic.stated();
        options.lambda = self.solver.lambda;
        options.solver = self.solver.settings(job);
        outputs.report_to_sink = wants_report(&inputs);
        job.estimate(inputs, &outputs, open)
    }

    /// The outputs are opened once the prior is learned, which is late to hear of a mistyped folder.
    fn check_folders(&self, job: &Job) -> Result<(), Error> {
        let has_no_folder = |path: &&Path| {
            Path::new(".").join(path).parent().is_some_and(|folder| !folder.is_dir())
        };
        for path in [&self.output.output, &self.report, &self.fitted_loads, &self.solver.trace] {
            if let Some(path) = job.side_file(path.as_deref()).filter(has_no_folder) {
                Output::create(Some(path))?;
            }
        }
        Ok(())
    }

    fn files(&self) -> EstimateFiles {
        let mut files = EstimateFiles::new(self.network.files(&self.details), self.loads.files());
        files.changes = self.changes.source();
        files.prior = PriorSource::named(&self.prior);
        files.history.clone_from(&self.history);
        files.measured.clone_from(&self.measured);
        files.state.clone_from(&self.state);
        files
    }

    fn outputs(&self) -> EstimateOutputs {
        let mut outputs = EstimateOutputs::default();
        outputs.range = self.range;
        outputs.aggregation = self.aggregation.aggregation();
        outputs.fitted_loads.clone_from(&self.fitted_loads);
        outputs.report.clone_from(&self.report);
        outputs.trace.clone_from(&self.solver.trace);
        outputs
    }
}
