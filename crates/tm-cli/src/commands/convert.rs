//! `tm convert`.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgGroup, Args, ValueEnum};
use tm_net::{Demands, Topology};
use tm_report::words::count;
use tm_run::DemandSink;

use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::{DemandOutput, OutputArgs};
use crate::terminal::say;
use tm_args::groups::network::DetailArgs;
use tm_args::groups::read::ReadArgs;

/// Convert a topology or demands from one file format to another
#[derive(Args)]
#[command(group = ArgGroup::new("input").required(true).multiple(true))]
#[command(after_help = "\
Examples:
  tm convert --topology Abilene.graphml -o topology.csv
  tm convert --demands matrices/ --wide -o demands.csv
  tm convert --demands estimate.npy --topology topology.csv --to sndlib -o demands.txt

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
        job.monitor().stage("reading");
        let files = self.details.optional_files(self.topology.as_deref())?;
        let topology = files.map(|files| job.topology(&files)).transpose()?;
        let nodes = topology.as_ref().map(Topology::nodes);
        let demands =
            self.demands.as_deref().map(|path| job.reader.demands(path, nodes)).transpose()?;
        job.monitor().pause();

        job.warn_of_notes();
        if let Some(demands) = &demands {
            let numbered = target == Target::Repetita || self.has_extension("npy");
            job.summary.warn((numbered && topology.is_none()).then(|| {
                "this format only numbers its nodes, here in order of first appearance; \
                 --topology gives a network's order"
                    .into()
            }));
            self.write_demands(demands, target)?;
            let (nodes, intervals) = (demands.nodes().len(), demands.intervals());
            say(format_args!(
                "converted: {}, {}",
                count(nodes, "node"),
                count(intervals, "interval")
            ));
        } else if let Some(topology) = &topology {
            job.summary.warn(lost_in_csv(topology));
            tm_io::write_topology(self.output.path(), topology)?;
            let (nodes, links) = (topology.nodes().len(), topology.links().len());
            say(format_args!(
                "converted: {}, {}",
                count(nodes, "node"),
                count(links, "directed link")
            ));
        }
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
        } else if foreign {
            "demands are written as CSV, .npy, SNDlib's native text or REPETITA; rename the output"
        } else if self.output.wide && target != Target::Native {
            "--wide is for CSV"
        } else {
            return Ok(target);
        };
        Err(Refusal(refusal.into()))
    }

    fn write_demands(&self, demands: &Demands, target: Target) -> Result<()> {
        match target {
            Target::Sndlib => Ok(tm_io::write_sndlib(self.output.path(), demands)?),
            Target::Repetita => Ok(tm_io::write_repetita(self.output.path(), demands)?),
            Target::Native => {
                let (nodes, matrices) = (demands.nodes(), demands.matrices());
                let to_itself = |node| matrices.iter().any(|m| m[nodes.pair(node, node)] > 0.0);
                let self_traffic = nodes.len() == 1 || (0..nodes.len()).any(to_itself);
                let mut output =
                    DemandOutput::create(&self.output, nodes, demands.times(), self_traffic)?;
                matrices
                    .iter()
                    .enumerate()
                    .try_for_each(|(k, matrix)| output.write(k, matrix, None))?;
                Ok(output.finish()?)
            }
        }
    }
}

/// Warnings on what a list of links cannot say.
fn lost_in_csv(topology: &Topology) -> impl Iterator<Item = String> {
    let pairs: HashSet<_> =
        topology.links().iter().map(|link| (link.source, link.target)).collect();
    let linked: HashSet<usize> =
        pairs.iter().flat_map(|&(source, target)| [source, target]).collect();
    let names = topology.nodes().names();
    let alone = (0..names.len()).find(|node| !linked.contains(node)).map(|node| {
        let nodes = count(names.len() - linked.len(), "node");
        format!("CSV lists links, so it leaves out {nodes} without any, such as {}", names[node])
    });
    let one_way = pairs.iter().all(|&(source, target)| !pairs.contains(&(target, source)));
    let one_way =
        one_way.then(|| "no link has its reverse, so the CSV will be read as undirected".into());
    let overloaded: Vec<_> = (0..names.len())
        .filter(|&node| topology.is_overloaded(node))
        .map(|node| &*names[node])
        .collect();
    let overloaded = (!overloaded.is_empty()).then(|| {
        format!(
            "the CSV has no overload bits; give --nodes a file that sets them for {}",
            overloaded.join(", ")
        )
    });
    let routing = [
        (!topology.areas().is_empty(), "areas or levels"),
        (!topology.tunnels().is_empty(), "tunnels"),
    ];
    let routing = routing.into_iter().filter(|lost| lost.0).map(|(_, what)| {
        format!("the CSV has no {what}, so its routes may differ; give the original as --topology, or store it with tm route")
    });
    alone.into_iter().chain(one_way).chain(overloaded).chain(routing)
}
