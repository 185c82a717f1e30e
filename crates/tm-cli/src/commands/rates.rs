//! `tm rates`.

use std::path::PathBuf;

use crate::output::open_side_file;
use anyhow::Result;
use clap::Args;
use tm_net::Layout;

use crate::args::counters::{self, CounterArgs};
use crate::args::read::ReadArgs;
use crate::exit::Ending;
use crate::output::OutputArgs;
use crate::progress::Progress;
use crate::summary::{Stage, Summary};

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
    /// Prometheus range-query JSON; rrdtool xport XML or JSON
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
    read: ReadArgs,
}

impl Rates {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut summary = Summary::start();
        let progress = Progress::start("reading");
        let mut reader = self.read.reader();
        let topology = self.topology.as_deref().map(|path| reader.topology(path)).transpose()?;
        let layout = topology.as_ref().map(Layout::of_topology).transpose()?;
        let rates = self.counter_args.rates(
            &mut reader,
            &self.counters,
            layout.as_ref(),
            topology.as_ref(),
        )?;
        drop(progress);
        summary.lap(Stage::Read);

        summary.warn(reader.take_notes());
        let json = open_side_file(&self.summary)?;
        self.output.write_loads(&rates.names, &rates.loads)?;
        summary.lap(Stage::Write);
        counters::report(&rates, &mut summary);
        summary.detail("intervals", rates.loads.intervals());
        summary.finish_without_solve(json)
    }
}
