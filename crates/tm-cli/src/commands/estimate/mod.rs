//! `tm estimate`.

mod results;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use tm_io::{DemandFormat, Reader};
use tm_net::{EstimateOptions, Estimator, Loads, Nodes, Noise, Prior};

use self::results::Results;
use crate::args::counters::{self, LoadArgs};
use crate::args::model::{ModelArgs, idle_lasso};
use crate::args::network::NetworkArgs;
use crate::args::read::ReadArgs;
use crate::args::solver::SolverArgs;
use crate::args::values::{Choice, parse_noise, parse_share};
use crate::exit::{Ending, Refusal};
use crate::output::{OutputArgs, open_side_file};
use crate::progress::Progress;
use crate::report::Subject;
use crate::summary::{Stage, Summary};
use crate::terminal::count;
use crate::trace::Trace;
use crate::{cluster, findings, memory};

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

    /// Node roles: node,role, where a role is edge, transit or peer
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    nodes: Option<PathBuf>,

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
    read: ReadArgs,
}

fn parse_level(text: &str) -> Result<f64, String> {
    let level = parse_share(text).ok().filter(|level| *level > 0.0);
    level.ok_or_else(|| "give a percentage between 0 and 100, such as 90%".into())
}

impl Estimate {
    pub(crate) fn run(self) -> Result<Ending> {
        self.check_outputs()?;
        let mut summary = Summary::start();
        let progress = Progress::start("routing");
        let mut reader = self.read.reader();
        let (network, topology) = self.network.read(&mut reader, &mut summary)?;
        progress.stage("reading");
        let report = |rates: &_| progress.aside(|| counters::report(rates, &mut summary));
        let loads = self.loads.loads(&mut reader, network.layout(), topology.as_ref(), report)?;
        let topology = topology.filter(|_| self.report.is_some());
        let mut options = self.options(&mut reader, network.nodes(), &loads)?;
        if loads.intervals() == 1 {
            options.solver.observer = progress.observer(options.solver.tolerance);
        } else if self.solver.trace.is_some() {
            return Err(Refusal("--trace follows one solve; give it one interval".into()).into());
        }
        let trace = Trace::attach(&mut options.solver);
        let unrouted = findings::unrouted(&network, "those demands are 0");
        progress.aside(|| summary.warn(reader.take_notes().into_iter().chain(unrouted)));
        summary.lap(Stage::Read);

        progress.stage("solving");
        let bytes = tm_dual::memory(network.operator(), self.model.model.kind(), &options.solver);
        memory::require(bytes, "its solver")?;
        let estimator = Estimator::new(&network, &loads, &options)?;
        summary.lap(Stage::Solve);
        let json = open_side_file(&self.summary)?;
        let subject = Subject {
            network: &network,
            topology: topology.as_ref(),
            loads: &loads,
            estimator: &estimator,
        };
        let mut results = Results::create(&self, subject, trace)?;
        summary.lap(Stage::Write);
        estimator.for_each(|interval, estimate| {
            summary.lap(Stage::Solve);
            summary.add(estimate.solution());
            if loads.intervals() == 1 {
                progress.stage("writing");
            }
            results.add(interval, &estimate)?;
            progress.intervals(interval + 1, loads.intervals());
            summary.lap(Stage::Write);
            anyhow::Ok(())
        })?;
        drop(progress);

        summary.warn(idle_lasso(options.model, network.layout(), &loads));
        results.finish(self.noise, &mut summary)?;
        summary.lap(Stage::Write);
        let nodes = network.nodes().len();
        let demands = nodes * (nodes - usize::from(!estimator.self_traffic()));
        summary.detail("nodes", nodes);
        summary.detail("links", network.layout().links());
        summary.detail("demands", demands);
        summary.detail("intervals", loads.intervals());
        summary.finish(
            &format!("{} × {}", count(demands, "demand"), count(loads.intervals(), "interval")),
            json,
        )
    }

    fn check_outputs(&self) -> Result<(), Refusal> {
        if self.range.is_some() && self.output.path().and_then(DemandFormat::for_path).is_some() {
            Err(Refusal("an array has no room for --range; write CSV".into()))
        } else if self.report.is_some() && !cluster::get().is_alone() {
            Err(Refusal("--report needs all demands in one process; run it without mpirun".into()))
        } else {
            Ok(())
        }
    }

    /// Reads the files that shape the estimate.
    fn options(
        &self,
        reader: &mut Reader,
        nodes: &Nodes,
        loads: &Loads,
    ) -> Result<EstimateOptions> {
        let mut options = EstimateOptions::default();
        options.prior = match self.prior.to_str() {
            Some("auto") => Prior::Auto,
            Some("gravity") => Prior::Gravity,
            Some("uniform") => Prior::Uniform,
            _ => Prior::Given(reader.demands_at(&self.prior, Some(nodes), loads.times())?),
        };
        let history = |path: &Path| reader.demands(path, Some(nodes));
        options.history = self.history.as_deref().map(history).transpose()?;
        if let Some(path) = &self.measured {
            options.measured = reader.measured(path, nodes, loads.times())?;
        }
        if let Some(path) = &self.nodes {
            options.roles = reader.roles(path, nodes)?;
        }
        options.model = self.model.demand_model(self.range.is_some())?;
        options.noise = self.noise;
        options.self_traffic = self.self_traffic.stated();
        options.lambda = self.solver.lambda;
        options.solver = self.solver.settings();
        Ok(options)
    }
}
