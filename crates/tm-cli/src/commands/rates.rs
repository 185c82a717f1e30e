//! `tm rates`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tm_net::Layout;
use tm_report::Stage;
use tm_report::findings;

use crate::args::counters::CounterArgs;
use crate::args::network::DetailArgs;
use crate::args::read::ReadArgs;
use crate::exit::Ending;
use crate::job;
use crate::output::OutputArgs;

/// Turn raw octet counters into loads in bit/s
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm rates --counters polls.csv --interval 5m -o loads.csv
  tm rates --counters in.json out.json --topology topology.csv --summary repairs.json
  tm rates --counters export.csv --column device=Box --column out_octets=TxTotal

Wraps are undone, a reboot leaves a gap, and each rate is labelled with the end of its interval.")]
pub(crate) struct Rates {
    /// Files or folders: time,source,target,octets or time,device,interface,in_octets,out_octets;
    /// exports of Prometheus, InfluxDB, Telegraf, Grafana, gnmic, rrdtool, MRTG or snmpwalk
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    counters: Vec<PathBuf>,

    /// The links, with their capacities and their source_interface and target_interface
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    #[command(flatten)]
    output: OutputArgs,

    /// Also write the count of each repair, and the warnings, as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    #[command(flatten)]
    counter_args: CounterArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    read: ReadArgs,
}

impl Rates {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        job.monitor().stage("reading");
        let files = self.details.optional_files(self.topology.as_deref())?;
        let topology = files.map(|files| job.topology(&files)).transpose()?;
        let layout = topology.as_ref().map(Layout::of_topology).transpose()?;
        let counters = self.counter_args.files(&self.counters);
        let rates = job.rates(&counters, layout.as_ref(), topology.as_ref())?;
        job.monitor().pause();
        job.summary.lap(Stage::Read);

        job.warn_of_notes();
        let json = job::open_side_file(&job, &self.summary)?;
        self.output.write_loads(&rates.names, &rates.loads)?;
        job.summary.lap(Stage::Write);
        findings::counter_repairs(&rates, &mut job.summary);
        job.summary.detail("intervals", rates.loads.intervals());
        job::finish_without_solve(job, json)
    }
}
