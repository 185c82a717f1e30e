//! A topology or demands, read to be written in another form.

use std::collections::HashSet;
use std::path::PathBuf;

use tm_net::Topology;
use tm_report::words::count;

use crate::aggregate::{Aggregation, DemandShape, no_sites};
use crate::error::Error;
use crate::estimate::DemandSink;
use crate::job::Job;
use crate::network::NetworkFiles;

/// The demands that are to be converted.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConvertOptions {
    /// Their file or folder.
    pub demands: PathBuf,
    /// A topology that names and orders their nodes, and the nodes' sites.
    pub network: NetworkFiles,
    /// How they are summed up.
    pub aggregation: Aggregation,
}

impl ConvertOptions {
    /// The demands at `path`, as they are.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let (network, aggregation) = Default::default();
        Self { demands: path.into(), network, aggregation }
    }
}

impl Job {
    /// Reads a topology, and warns of what a list of its links leaves out.
    pub fn convert_topology(&mut self, files: &NetworkFiles) -> Result<Topology, Error> {
        self.monitor().stage("reading");
        let topology = self.topology(files)?;
        self.monitor().pause();
        self.warn_of_notes();
        self.summary.warn(lost_in_csv(&topology));
        Ok(topology)
    }

    /// Reads demands, and hands them to the sink that `open` gives. A long series is not held whole.
    pub fn convert_demands<S: DemandSink>(
        &mut self,
        options: &ConvertOptions,
        open: impl FnOnce(&DemandShape) -> Result<S, Error>,
    ) -> Result<(DemandShape, S::Output), Error> {
        let (files, Aggregation { by_site, statistic }) = (&options.network, options.aggregation);
        let has_details = files.tunnels.is_some() || files.interfaces.is_some();
        if files.topology.is_none() && (has_details || files.nodes.is_some() && !by_site) {
            return Err(Error::Refused(
                "--tunnels and --interfaces need --topology, and --nodes needs that or --by site"
                    .into(),
            ));
        } else if by_site && files.nodes.is_none() {
            return Err(no_sites());
        }
        self.monitor().stage("reading");
        let network =
            files.topology.as_ref().map(|_| self.topology_with_nodes(files)).transpose()?;
        let nodes = network.as_ref().map(|(topology, _)| topology.nodes());
        let series = self.reader.demand_series(&options.demands, nodes)?;
        let stated = match (network, &files.nodes) {
            (Some((_, stated)), _) => stated,
            (None, Some(path)) => self.reader.nodes_of_demands(path, series.nodes())?,
            (None, None) => Vec::new(),
        };
        self.monitor().pause();
        self.warn_of_notes();
        let sites = by_site.then(|| self.sites(series.nodes(), &stated)?.ok_or_else(no_sites));
        let mut aggregator =
            self.aggregator(series.nodes(), series.times(), sites.transpose()?, statistic)?;
        let shape = aggregator.shape(series.has_self_traffic());
        let mut sink = open(&shape)?;
        series.for_each(|interval, matrix| aggregator.write(&mut sink, interval, &matrix, None))?;
        aggregator.finish(&mut sink, &mut self.summary)?;
        Ok((shape, sink.finish()?))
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
