//! `tm simulate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_net::{Network, Schedule, Simulator};
use tm_report::words::amount;
use tm_run::ChangeSource;

use crate::args::network::{DetailArgs, NetworkArgs};
use crate::args::read::ReadArgs;
use crate::args::scenario::{ScenarioArgs, unused_growth};
use crate::args::values::parse_share;
use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::OutputArgs;

/// Compute the link loads and node totals that demands cause
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm simulate --topology topology.csv --demands demands.csv -o loads.csv
  tm simulate --routing routing.csv --demands demands.npy --noise 2% --seed 7 --wide
  tm simulate --topology topology.csv --demands demands.csv --fail 'A<->B' --fail C --growth 30%")]
pub(crate) struct Simulate {
    #[command(flatten)]
    network: NetworkArgs,

    /// The demands: [time,]source,target,demand, or time and a column for each, or .npy
    #[arg(long, value_name = "FILE")]
    demands: PathBuf,

    #[command(flatten)]
    output: OutputArgs,

    /// Fail a circuit (A<->B or a link's name), a node or a group; repeat it for several at once
    #[arg(
        long,
        value_name = "NAME",
        conflicts_with = "routing",
        allow_hyphen_values = true,
        verbatim_doc_comment
    )]
    fail: Vec<String>,

    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Outages and new metrics over time: time,source,target,weight or time,node,weight, with down or up for a weight
    #[arg(long, value_name = "FILE", conflicts_with = "fail")]
    changes: Option<PathBuf>,

    /// Give each counter a normal error of this share of its load, such as 2%
    #[arg(long, default_value = "0", value_parser = parse_share)]
    noise: f64,

    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    read: ReadArgs,
}

impl Simulate {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        job.monitor().stage("routing");
        let files = self.network.files(&self.details);
        let (network, topology, nodes) = match &files.topology {
            Some(_) if !self.fail.is_empty() => {
                let (topology, nodes) = job.topology_with_nodes(&files)?;
                let groups = self.scenario.groups(&mut job.reader, &topology)?;
                let failure = tm_io::find_failure(&self.fail, &topology, &groups)?;
                (Network::after_failure(&topology, &failure)?, None, nodes)
            }
            _ if self.scenario.has_groups() => {
                return Err(
                    Refusal("--groups needs --fail, to say which group fails".into()).into()
                );
            }
            _ => {
                job.network(&files).map(|loaded| (loaded.network, loaded.topology, loaded.nodes))?
            }
        };
        job.monitor().stage("reading");
        let demands = self.scenario.demands(&mut job.reader, &self.demands, network.nodes())?;

        job.monitor().stage("loading");
        let source = self.changes.as_deref().map_or(ChangeSource::None, ChangeSource::named);
        let changes = job.changes(&source, topology.as_ref(), demands.times())?.changes;
        let topology = topology.filter(|_| !changes.is_empty());
        let schedule = Schedule::new(&network, topology.as_ref(), &changes, demands.intervals())?;
        let mut simulator = Simulator::on_schedule(&schedule).with_noise(self.noise, self.seed)?;
        for (interval, (time, matrix)) in demands.times().iter().zip(demands.matrices()).enumerate()
        {
            simulator.add(time.clone(), matrix)?;
            job.monitor().intervals(interval + 1, demands.intervals());
        }
        job.monitor().pause();

        let lost = Some(simulator.unrouted()).filter(|&lost| lost > 0.0);
        job.warn_of_notes();
        job.summary.warn(unused_growth(&nodes));
        job.summary.warn(lost.map(|lost| {
            format!("demands of {} in all have no route, and no load counts them", amount(lost))
        }));
        self.output.write_loads(network.layout().names(), &simulator.finish())?;
        Ok(Ending::Done)
    }
}
