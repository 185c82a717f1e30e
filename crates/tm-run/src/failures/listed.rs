//! What a routing table can answer: it has the routes of the intact network, and no graph.

use std::path::Path;

use tm_core::Sweeper;
use tm_dual::Status;
use tm_net::Network;
use tm_report::Stage;

use super::explain::{Worst, explain};
use super::traffic::Traffic;
use super::{FailureKind, FailureOptions, FailureResults};
use crate::error::Error;
use crate::job::Job;
use crate::network::LoadedNetwork;
use crate::table::{Cell, Table};

const NO_REROUTING: &str = "a routing table does not say how traffic moves after a failure";

pub(super) fn run(
    job: &mut Job,
    options: &FailureOptions,
    loaded: &LoadedNetwork,
) -> Result<FailureResults, Error> {
    let (network, demands) = (&loaded.network, demands_of(options)?);
    let link = options.explain.as_ref().map(|name| tm_io::find_link(name, network.layout()));
    let link = link.transpose()?;
    let traffic = Traffic::read(job, demands, options, (network.nodes(), &loaded.nodes), None)?;
    job.warn_of_notes();
    job.summary.warn(options.each.is_empty().then(|| format!("{NO_REROUTING}, so nothing fails")));
    job.summary.lap(Stage::Read);
    let table = match link {
        Some(link) => explain(job, &traffic, (network, link), &Worst::Unknown)?,
        None => loads(job, &traffic, network)?,
    };
    let (status, intervals) = (Status::Optimal, traffic.times().len());
    Ok(FailureResults { table, by_failure: None, status, failures: 0, intervals })
}

/// The demands, if nothing is asked that takes a topology.
fn demands_of(options: &FailureOptions) -> Result<&Path, Error> {
    let is_intact = options.each == [FailureKind::None]
        || options.each.is_empty()
            && options.explain.is_some()
            && options.scenario.groups.is_none();
    let cause = match &options.demands {
        _ if !is_intact => &format!(
            "{NO_REROUTING}; give --topology or a file from tm route, or ask of the intact \
             network with --each none or --explain LINK"
        ),
        _ if options.threshold.is_some() => {
            "a routing table has no capacities; --threshold needs --topology"
        }
        Some(path) if options.against.is_none() && options.loads.is_none() => return Ok(path),
        _ => "a routing table has no graph; --against and --loads need --topology",
    };
    Err(Error::Refused(cause.into()))
}

fn loads(job: &Job, traffic: &Traffic, network: &Network) -> Result<Table, Error> {
    let (layout, mut sweeper) = (network.layout(), Sweeper::new(network.operator()));
    job.require_memory(traffic.reduction.memory(layout.links()), "the statistic of each link")?;
    let mut reducer = traffic.reduction.reducer(layout.links());
    let mut loads = vec![0.0; layout.rows()];
    traffic.for_each(job, network.nodes(), |_, matrix| {
        sweeper.apply(&matrix, &mut loads);
        Ok(reducer.add_with_total(&loads[..layout.links()], matrix.iter().sum())?)
    })?;
    let mut table = Table::default();
    for (name, load) in layout.names().iter().zip(reducer.finish()?) {
        let entries =
            [(true, "link", Cell::text(name)), (true, "normal", Cell::Number(Some(load)))];
        table.push(load, entries);
    }
    Ok(table)
}
