//! `tm route`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use tm_net::Network;
use tm_report::findings;
use tm_report::words::count;

use crate::exit::{Ending, Refusal};
use crate::job;
use crate::output::{Cell, Table};
use crate::terminal::say;
use tm_args::groups::network::DetailArgs;
use tm_args::groups::read::ReadArgs;

/// Store a topology's routes for --routing, or write them as a table
#[derive(Args)]
#[command(after_help = "\
Examples:
  tm route --topology topology.csv -o network.routes
  tm estimate --routing network.routes --loads loads.csv -o demands.npy
  tm route --topology isis.txt --tunnels tunnels.csv --table -o routing.csv
  tm route --topology isis.txt --demand 'Oslo->Rome'")]
pub(crate) struct Route {
    /// The links, or a router's IS-IS or OSPF database
    #[arg(long, value_name = "FILE")]
    topology: PathBuf,

    /// The file to write; a table goes to standard output without it
    #[arg(short, long, value_name = "FILE", required_unless_present_any = ["table", "demand"])]
    output: Option<PathBuf>,

    /// Write link,source,target,fraction instead of a compiled routing
    #[arg(long)]
    table: bool,

    /// Write the table of this demand alone, from its source on; repeat it for several
    #[arg(long, value_name = "A->B", allow_hyphen_values = true)]
    demand: Vec<String>,

    #[command(flatten)]
    details: DetailArgs,

    #[command(flatten)]
    read: ReadArgs,
}

impl Route {
    pub(crate) fn run(self) -> Result<Ending> {
        let mut job = job::start(self.read.reader());
        job.monitor().stage("routing");
        let loaded = job.network(&self.details.files(Some(&self.topology)))?;
        let (network, topology) = (loaded.network, loaded.topology.context("no topology")?);
        job.warn_of_notes();
        let path = self.output.as_deref();
        if !self.demand.is_empty() {
            job.monitor().pause();
            write_demands(path, &network, &self.demand)?;
        } else if let Some(path) = path.filter(|_| !self.table) {
            job.monitor().stage("writing");
            tm_io::write_compiled_routing(path, &topology, &network)?;
            job.monitor().pause();
            let (nodes, links) =
                (count(topology.nodes().len(), "node"), count(topology.links().len(), "link"));
            say(format_args!("stored the routes of {nodes} and {links} in {}", path.display()));
        } else {
            job.monitor().pause();
            job.summary.warn(findings::unrouted(&network, "the table has no rows for them"));
            tm_io::write_routing(path, &network)?;
        }
        Ok(Ending::Done)
    }
}

fn write_demands(path: Option<&Path>, network: &Network, demands: &[String]) -> Result<()> {
    let (layout, nodes) = (network.layout(), network.nodes());
    let mut table = Table::create(path, &["link", "source", "target", "fraction"])?;
    for name in demands {
        let (source, target) = tm_io::find_demand(name, nodes)?;
        if network.cut_off_from(target).any(|node| node == source) {
            return Err(Refusal(format!("{} has no route", nodes.pair_name(source, target))).into());
        }
        let mut shares = network.shares_to(target).swap_remove(source);
        // Tunnels come first, and then the links by their hops from the source.
        let mut hops = HashMap::from([(source, 1)]);
        for depth in 1..=shares.len() {
            for (from, to) in shares.iter().filter_map(|&(link, _)| layout.ends(link)) {
                if hops.get(&from) == Some(&depth) {
                    hops.entry(to).or_insert(depth + 1);
                }
            }
        }
        shares.sort_by_key(|&(link, _)| layout.ends(link).and_then(|(from, _)| hops.get(&from)));
        for (link, share) in shares {
            let names = [&layout.names()[link], &nodes.names()[source], &nodes.names()[target]];
            let [link, source, target] = names.map(|name| Cell::Text(name));
            table.row(0.0, &[link, source, target, Cell::Share(Some(share))])?;
        }
    }
    Ok(table.finish()?)
}
