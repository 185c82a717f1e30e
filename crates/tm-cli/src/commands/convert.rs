//! `tm convert`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args, ValueEnum};
use tm_args::groups::aggregation::AggregationArgs;
use tm_args::groups::network::DetailArgs;
use tm_args::groups::read::ReadArgs;
use tm_report::words::count;
use tm_run::{Aggregation, ConvertOptions, DemandShape, Job};

use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::{DemandOutput, OutputArgs};
use crate::terminal::say;

/// Convert a topology or demands from one file format to another
#[derive(Args)]
#[command(group = ArgGroup::new("input").required(true).multiple(true))]
#[command(after_help = "\
Examples:
  tm convert --topology Abilene.graphml -o topology.csv
  tm convert --demands matrices/ --wide -o demands.csv
  tm convert --demands estimate.npy --topology topology.csv --to sndlib -o demands.txt
  tm convert --demands demands.csv --nodes nodes.csv --by site --statistic busy-hour

Formats are told by content, gzipped or not.")]
pub(crate) struct Convert {
    /// A table, an IS-IS or OSPF database, GraphML, GML, node-link JSON, SNDlib, REPETITA, TOTEM or pyNTM; beside --demands, it
    /// only names and orders their nodes
    #[arg(long, value_name = "FILE", group = "input")]
    topology: Option<PathBuf>,

    /// A long, wide or square table, .npy, SNDlib, REPETITA, TOTEM or pyNTM, or a folder of these
    #[arg(long, value_name = "FILE", group = "input")]
    demands: Option<PathBuf>,

    /// The format for demands; sndlib and repetita write a series into a new folder
    /// [default: repetita for -o NAME.demands, else native]
    #[arg(long, alias = "format", value_name = "FORMAT", value_enum)]
    to: Option<Target>,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    aggregation: AggregationArgs,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Target {
    /// CSV, or an array for -o NAME.npy
    #[value(alias = "csv")]
    Native,
    Sndlib,
    Repetita,
}

impl Convert {
    pub(crate) fn run(self) -> Result<Ending> {
        let target = self.target()?;
        let mut job = job::start(self.read.reader());
        let files = self.details.files(self.topology.as_deref());
        let size = if let Some(path) = &self.demands {
            let mut options = ConvertOptions::new(path);
            (options.network, options.aggregation) = (files, self.aggregation.aggregation());
            let shape = self.write_demands(&mut job, &options, target)?;
            let noun = if options.aggregation.by_site { "site" } else { "node" };
            [count(shape.nodes.len(), noun), count(shape.times.len(), "interval")]
        } else {
            let topology = job.convert_topology(&files)?;
            tm_io::write_topology(self.output.path(), &topology)?;
            [count(topology.nodes().len(), "node"), count(topology.links().len(), "directed link")]
        };
        say(format_args!("converted: {}", size.join(", ")));
        job.summary.remarks().iter().for_each(|line| say(format_args!("  {line}")));
        Ok(Ending::Done)
    }

    fn has_extension(&self, extension: &str) -> bool {
        self.output.path().and_then(|path| path.extension()).is_some_and(|own| own == extension)
    }

    fn target(&self) -> Result<Target, Refusal> {
        let by_name = if self.has_extension("demands") { Target::Repetita } else { Target::Native };
        let target = self.to.unwrap_or(by_name);
        let foreign =
            ["gml", "graphml", "json", "xml", "graph"].iter().any(|e| self.has_extension(e));
        let refusal = if self.demands.is_none()
            && (target != Target::Native || foreign || self.output.wide)
        {
            "a topology is written only as native CSV"
        } else if self.demands.is_none() && self.aggregation.aggregation() != Aggregation::default()
        {
            "--by and --statistic are for --demands"
        } else if foreign {
            "demands are written as CSV, .npy, SNDlib's native text or REPETITA; rename the output"
        } else if self.output.wide && target != Target::Native {
            "--wide is for CSV"
        } else {
            return Ok(target);
        };
        Err(Refusal(refusal.into()))
    }

    /// Returns the shape of what was written.
    fn write_demands(
        &self,
        job: &mut Job,
        options: &ConvertOptions,
        target: Target,
    ) -> Result<DemandShape> {
        let numbered = target == Target::Repetita || self.has_extension("npy");
        job.summary.warn((numbered && self.topology.is_none()).then(|| {
            "this format only numbers its nodes, here in order of first appearance; \
             --topology gives a network's order"
                .into()
        }));
        let write = match target {
            Target::Sndlib => tm_io::write_sndlib,
            Target::Repetita => tm_io::write_repetita,
            Target::Native => {
                let open = |shape: &DemandShape| DemandOutput::create(&self.output, shape);
                return Ok(job.convert_demands(options, open)?.0);
            }
        };
        let (shape, matrices) = job.convert_demands(options, |_| Ok(Vec::new()))?;
        write(self.output.path(), &shape.clone().demands(matrices)?)?;
        Ok(shape)
    }
}
