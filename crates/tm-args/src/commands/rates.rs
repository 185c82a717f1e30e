//! `tm rates`.

use std::path::PathBuf;

use clap::Args;
use tm_run::{Error, Job, NamedLoads};

use crate::groups::counters::CounterArgs;
use crate::groups::network::DetailArgs;
use crate::groups::output::OutputArgs;
use crate::groups::read::ReadArgs;

/// Turn raw octet counters into loads in bit/s
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm rates --counters polls.csv --interval 5m -o loads.csv
  tm rates --counters in.json out.json --topology topology.csv --summary repairs.json
  tm rates --counters export.csv --column device=Box --column out_octets=TxTotal

Wraps are undone, a reboot leaves a gap, and each rate is labelled with the end of its interval.")]
pub struct Rates {
    /// Files or folders: time,source,target,octets or time,device,interface,in_octets,out_octets;
    /// exports of Prometheus, InfluxDB, Telegraf, Grafana, gnmic, rrdtool, MRTG or snmpwalk
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    counters: Vec<PathBuf>,

    /// The links, with their capacities and their source_interface and target_interface
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    #[command(flatten)]
    pub output: OutputArgs,

    /// Also write the count of each repair, and the warnings, as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,

    #[command(flatten)]
    counter_args: CounterArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    pub read: ReadArgs,
}

impl Rates {
    pub fn run(&self, job: &mut Job) -> Result<NamedLoads, Error> {
        let network = self.details.optional_files(self.topology.as_deref())?;
        job.rates(&self.counter_args.files(&self.counters), network.as_ref())
    }
}
