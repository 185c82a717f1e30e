//! `tm simulate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_net::{Network, Simulator};

use crate::args::network::NetworkArgs;
use crate::args::read::ReadArgs;
use crate::args::scenario::ScenarioArgs;
use crate::args::values::parse_share;
use crate::exit::{Ending, Refusal};
use crate::output::OutputArgs;
use crate::progress::Progress;
use crate::summary::Summary;
use crate::terminal::amount;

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

    /// Give each counter a normal error of this share of its load, such as 2%
    #[arg(long, default_value = "0", value_parser = parse_share)]
    noise: f64,

    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    read: ReadArgs,
}

impl Simulate {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut summary = Summary::start();
        let progress = Progress::start("routing");
        let mut reader = self.read.reader();
        let network = match &self.network.topology {
            Some(path) if !self.fail.is_empty() => {
                let topology = reader.topology(path)?;
                let groups = self.scenario.groups(&mut reader, &topology)?;
                let failure = tm_io::find_failure(&self.fail, &topology, &groups)?;
                Network::after_failure(&topology, &failure)?
            }
            _ if self.scenario.has_groups() => {
                return Err(
                    Refusal("--groups needs --fail, to say which group fails".into()).into()
                );
            }
            _ => self.network.read(&mut reader, &mut summary)?.0,
        };
        progress.stage("reading");
        let demands = self.scenario.demands(&mut reader, &self.demands, network.nodes())?;

        progress.stage("loading");
        let mut simulator = Simulator::new(&network).with_noise(self.noise, self.seed)?;
        for (interval, (time, matrix)) in demands.times().iter().zip(demands.matrices()).enumerate()
        {
            simulator.add(time.clone(), matrix)?;
            progress.intervals(interval + 1, demands.intervals());
        }
        drop(progress);

        let lost = Some(simulator.unrouted()).filter(|&lost| lost > 0.0);
        summary.warn(reader.take_notes());
        summary.warn(lost.map(|lost| {
            format!("demands of {} in all have no route, and no load counts them", amount(lost))
        }));
        self.output.write_loads(network.layout().names(), &simulator.finish())?;
        Ok(Ending::Done)
    }
}
