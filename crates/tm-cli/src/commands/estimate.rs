//! `tm estimate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use tm_io::{DemandFormat, Output};
use tm_net::{Estimator, Loads, Network, Noise, Options, Prior};

use crate::counters::{self, LoadArgs};
use crate::exit::{Ending, Refusal};
use crate::findings::{self, FittedLoads, parse_noise};
use crate::input::{NetworkArgs, ReadArgs};
use crate::model::{ModelArgs, idle_lasso};
use crate::output::{DemandOutput, OutputArgs};
use crate::progress::Progress;
use crate::report::{Report, Subject, Trace};
use crate::solver::SolverArgs;
use crate::summary::{Stage, Summary};
use crate::terminal::{conflict, count, parse_share};

/// Estimate the demands from link loads
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm estimate --topology topology.csv --loads loads.csv -o demands.csv
  tm estimate --topology topology.csv --counters polls.csv --interval 5m -o demands.csv
  tm estimate --routing routing.csv --loads loads.csv --noise 2% -o demands.npy
  tm estimate --topology topology.csv --loads loads.csv --history netflow.csv --range 90%
  tm estimate --topology topology.csv --loads loads.csv --prior gravity --noise 0 --summary run.json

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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Choice {
    Auto,
    Yes,
    No,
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
        let mut summary = Summary::start();
        let progress = Progress::start("routing");
        let mut reader = self.read.reader();
        let (network, topology) = self.network.network_and_topology(&mut reader, &mut summary)?;
        progress.stage("reading");
        let report = |rates: &_| progress.aside(|| counters::report(rates, &mut summary));
        let loads = self.loads.loads(&mut reader, network.layout(), topology.as_ref(), report)?;
        let topology = topology.filter(|_| self.report.is_some());

        let mut options = Options::default();
        options.prior = match self.prior.to_str() {
            Some("auto") => Prior::Auto,
            Some("gravity") => Prior::Gravity,
            Some("uniform") => Prior::Uniform,
            _ => Prior::Given(reader.demands_at(
                &self.prior,
                Some(network.nodes()),
                loads.times(),
            )?),
        };
        let nodes = network.nodes();
        if let Some(path) = &self.history {
            options.history = Some(reader.demands(path, Some(nodes))?);
        }
        if let Some(path) = &self.measured {
            options.measured = reader.measured(path, nodes, loads.times())?;
        }
        if let Some(path) = &self.nodes {
            options.roles = reader.roles(path, nodes)?;
        }
        options.model = self.model.preference(self.range.is_some())?;
        options.noise = self.noise;
        options.self_traffic =
            (self.self_traffic != Choice::Auto).then_some(self.self_traffic == Choice::Yes);
        options.lambda = self.solver.lambda;
        options.solver = self.solver.settings();
        if loads.intervals() == 1 {
            options.solver.observer = progress.observer(options.solver.tolerance);
        } else if self.solver.trace.is_some() {
            return Err(Refusal("--trace follows one solve; give it one interval".into()).into());
        }
        let trace = self.report.as_deref().map(|path| (path, Trace::attach(&mut options.solver)));
        let checks = crate::trace::Trace::start(self.solver.trace.as_deref(), &mut options.solver)?;
        progress.aside(|| {
            summary.warn(reader.take_notes().into_iter().chain(unreachable_pairs(&network)))
        });
        summary.lap(Stage::Read);

        progress.stage("solving");
        let bytes = tm_dual::memory(network.operator(), self.model.model.kind(), &options.solver);
        crate::memory::require(bytes, "its solver")?;
        let estimator = Estimator::new(&network, &loads, &options)?;
        summary.lap(Stage::Solve);
        let json = self.summary.as_deref().map(|path| Output::create(Some(path))).transpose()?;
        let mut output = DemandOutput::create(
            &self.output,
            network.nodes(),
            loads.times(),
            estimator.self_traffic(),
        )?;
        let fitted = |path| FittedLoads::create(path, network.layout(), &loads, estimator.audit());
        let mut fitted = self.fitted_loads.as_deref().map(fitted).transpose()?;
        let subject = Subject {
            network: &network,
            topology: topology.as_ref(),
            loads: &loads,
            estimator: &estimator,
        };
        let report = trace.map(|(path, trace)| Report::create(path, subject, trace, self.range));
        let mut report = report.transpose()?;
        summary.lap(Stage::Write);
        let (mut contradictory, mut conflicting) = (Vec::new(), Vec::new());
        estimator.for_each(|interval, estimate| {
            summary.lap(Stage::Solve);
            summary.add(estimate.solution());
            if contradictory.is_empty() {
                conflicting = estimate.conflicting_rows().to_vec();
            }
            contradictory.extend(estimate.is_contradictory().then_some(interval));
            if loads.intervals() == 1 {
                progress.stage("writing");
            }
            match self.range.map(|level| estimate.range(level)).transpose()? {
                Some(range) => {
                    let ends = [&range.low() as _, &range.high() as _];
                    output.write_with_range(interval, &estimate, Some(ends))?;
                }
                None => output.write(interval, &estimate)?,
            }
            if let Some(fitted) = &mut fitted {
                fitted.write(interval, &estimate.solution().product)?;
            }
            report.iter_mut().try_for_each(|report| report.add(interval, &estimate))?;
            progress.intervals(interval + 1, loads.intervals());
            summary.lap(Stage::Write);
            anyhow::Ok(())
        })?;
        drop(progress);
        output.finish()?;
        checks.finish()?;
        fitted.map_or(Ok(()), FittedLoads::finish)?;
        summary.lap(Stage::Write);

        summary.warn(idle_lasso(options.model, network.layout(), &loads));
        let names = network.layout().names();
        let cause = (!conflicting.is_empty())
            .then(|| format!(": {}", conflict("load", &conflicting, |&row| names[row].clone())));
        summary.warn(contradictions(&loads, &contradictory, &cause.unwrap_or_default()));
        findings::report(&estimator, network.layout(), &loads, self.noise, &mut summary);
        if let Some(report) = report {
            let _progress = Progress::start("report");
            report.finish(&summary)?;
        }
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
}

fn unreachable_pairs(network: &Network) -> Option<String> {
    let targets = || 0..network.nodes().len();
    let (source, target) =
        targets().find_map(|target| Some((network.cut_off_from(target).next()?, target)))?;
    let pairs: usize = targets().map(|target| network.cut_off_from(target).len()).sum();
    let example = network.nodes().pair_name(source, target);
    Some(format!(
        "there is no route for {} of nodes, such as {example}; those demands are 0",
        count(pairs, "pair")
    ))
}

fn contradictions(loads: &Loads, intervals: &[usize], cause: &str) -> Option<String> {
    let first = *intervals.first()?;
    let place = match &loads.times()[first] {
        Some(time) => format!(
            " in {} of {}, first at {time}",
            intervals.len(),
            count(loads.intervals(), "interval")
        ),
        None => String::new(),
    };
    Some(format!(
        "the loads contradict each other, the routing or what is known of the demands{place}{cause}; the result is the best fit, and `tm check` may tell why"
    ))
}
