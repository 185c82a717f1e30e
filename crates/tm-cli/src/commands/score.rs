//! `tm score`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use tm_io::names_nodes;
use tm_report::words::count;

use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::print;
use tm_args::groups::read::ReadArgs;

/// Measure how far an estimate is from the true demands
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm score --truth demands.csv --estimate estimate.csv
  tm score --truth demands.csv --estimate estimate.npy --topology topology.csv --json")]
pub(crate) struct Score {
    /// The true demands
    #[arg(long, value_name = "FILE")]
    truth: PathBuf,

    /// The estimated demands
    #[arg(long, value_name = "FILE")]
    estimate: PathBuf,

    /// Name the nodes of a .npy file by this topology
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,

    /// Name the nodes of a .npy file by this routing
    #[arg(long, value_name = "FILE", conflicts_with = "topology")]
    routing: Option<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    read: ReadArgs,
}

impl Score {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        let nodes = match (&self.topology, &self.routing) {
            (Some(path), _) => Some(job.reader.topology(path)?.nodes().clone()),
            (_, Some(path)) => Some(match tm_io::CompiledRouting::open(path)? {
                Some(compiled) => compiled.topology().nodes().clone(),
                None => job.reader.routing(path)?.nodes().clone(),
            }),
            _ if names_nodes(&self.truth) == names_nodes(&self.estimate) => None,
            _ => {
                return Err(Refusal(
                    "a .npy or REPETITA file does not name its nodes; add --topology or --routing"
                        .into(),
                )
                .into());
            }
        };
        let truth = job.reader.demands(&self.truth, nodes.as_ref())?;
        let estimate = job.reader.demands_at(&self.estimate, nodes.as_ref(), truth.times())?;
        let tm_net::Score { nmae, nrmse, large_flow_error, intervals, .. } =
            tm_net::score(&truth, &estimate)?;

        let (ours, theirs) = (truth.nodes(), estimate.nodes());
        let mut names = ours.names().iter().chain(theirs.names());
        let stray = names.find(|name| ours.find(name).is_none() || theirs.find(name).is_none());
        let stray = stray.map(|name| {
            format!(
                "the node {name} is in only one of the files; in the other its demands count as 0"
            )
        });
        job.warn_of_notes();
        job.summary.warn(stray);

        print(&if self.json {
            let object = json!({ "nmae": nmae, "nrmse": nrmse, "large_flow_error": large_flow_error, "intervals": intervals });
            format!("{object:#}\n")
        } else {
            format!(
                "nmae              {nmae:.4}  absolute error over total traffic\n\
                 nrmse             {nrmse:.4}  the same in the Euclidean norm\n\
                 large_flow_error  {large_flow_error:.4}  mean relative error of the flows that carry 75% of the traffic\n\
                 over {}\n",
                count(intervals, "interval")
            )
        })?;
        Ok(Ending::Done)
    }
}
