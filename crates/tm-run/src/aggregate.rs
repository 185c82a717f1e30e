//! Demands on their way out: added up by site, and reduced to a statistic over time.

use std::ops::Range;

use serde_json::json;
use tm_core::{Cluster, ColumnValues};
use tm_net::{Demands, NodeInfo, Nodes, Reducer, Role, SeriesStatistic, Sites, Statistic};
use tm_report::Summary;
use tm_report::words::count;

use crate::error::Error;
use crate::estimate::DemandSink;
use crate::job::Job;

/// How demands are summed up. By default they stay as they are.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Aggregation {
    /// Whether each interval's demands are added up by site.
    pub by_site: bool,
    /// What the series is then reduced to.
    pub statistic: Option<Statistic>,
}

/// What a [`DemandSink`] or a [`BoundSink`](crate::BoundSink) is going to get.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DemandShape {
    /// The nodes, or the sites.
    pub nodes: Nodes,
    /// The label of each matrix. A statistic is one matrix without a label.
    pub times: Vec<Option<String>>,
    /// Whether they can have demands to themselves.
    pub self_traffic: bool,
}

impl DemandShape {
    /// The series that has these `matrices`.
    pub fn demands(self, matrices: Vec<Vec<f64>>) -> Result<Demands, Error> {
        let mut demands = Demands::new(self.nodes);
        self.times.into_iter().zip(matrices).try_for_each(|(time, x)| demands.push(time, x))?;
        Ok(demands)
    }
}

/// Stands between the intervals and their sink.
pub(crate) struct Aggregator {
    nodes: Nodes,
    times: Vec<Option<String>>,
    sites: Option<Sites>,
    reducer: Option<Reducer>,
    cluster: Cluster,
}

pub(crate) fn no_sites() -> Error {
    Error::Refused("--by site needs --nodes, with a column `site`".into())
}

impl Job {
    /// The sites that are `stated` for `nodes`; `None` if there is none.
    pub(crate) fn sites(
        &mut self,
        nodes: &Nodes,
        stated: &[NodeInfo],
    ) -> Result<Option<Sites>, Error> {
        if stated.iter().all(|node| node.site.is_none()) {
            return Ok(None);
        }
        let is_alone = |node: &NodeInfo| node.site.is_none() && node.role != Some(Role::Transit);
        let alone: Vec<_> = stated.iter().zip(nodes.names()).filter(|n| is_alone(n.0)).collect();
        self.summary.warn(alone.first().map(|(_, name)| {
            let nodes = count(alone.len(), "node");
            format!("no site is given for {nodes}, such as {name}; each stands under its own name")
        }));
        Ok(Some(Sites::new(nodes, stated)?))
    }

    /// `statistic` over the intervals with these labels.
    pub(crate) fn reduction(
        &self,
        statistic: Statistic,
        times: &[Option<String>],
    ) -> Result<SeriesStatistic, Error> {
        Ok(match (statistic == Statistic::BusyHour).then(|| self.reader.dates(times)).flatten() {
            Some(instants) => SeriesStatistic::at(statistic, &instants)?,
            None => SeriesStatistic::new(statistic, times.len())?,
        })
    }

    /// What adds the demands between `nodes` up by `sites` and then takes their `statistic`, if
    /// that fits in memory.
    pub(crate) fn aggregator(
        &self,
        nodes: &Nodes,
        times: &[Option<String>],
        sites: Option<Sites>,
        statistic: Option<Statistic>,
    ) -> Result<Aggregator, Error> {
        let nodes = sites.as_ref().map_or(nodes, Sites::nodes).clone();
        let width = self.cluster().part(nodes.len()).len() * nodes.len();
        let reducer = statistic.map(|statistic| {
            let reduction = self.reduction(statistic, times)?;
            let purpose = format!("the {statistic} of each demand, which --by site makes fewer,");
            self.require_memory(reduction.memory(width), &purpose)
                .map(|()| reduction.reducer(width))
        });
        let (reducer, cluster) = (reducer.transpose()?, self.cluster().clone());
        Ok(Aggregator { nodes, times: times.to_vec(), sites, reducer, cluster })
    }
}

impl Aggregator {
    pub(crate) fn sites(&self) -> Option<&Sites> {
        self.sites.as_ref()
    }

    /// What comes out, if the nodes have `self_traffic`.
    pub(crate) fn shape(&self, self_traffic: bool) -> DemandShape {
        let placed = self.sites.iter().flat_map(Sites::of_nodes).flatten().count();
        DemandShape {
            nodes: self.nodes.clone(),
            times: if self.reducer.is_some() { vec![None] } else { self.times.clone() },
            self_traffic: self_traffic || placed > self.nodes.len() || self.nodes.len() == 1,
        }
    }

    /// Takes the demands between nodes. `range` is for those that come out, and not for a statistic.
    pub(crate) fn write(
        &mut self,
        sink: &mut impl DemandSink,
        interval: usize,
        demands: &dyn ColumnValues,
        range: Option<[&dyn ColumnValues; 2]>,
    ) -> Result<(), Error> {
        let sums = self.sites.as_ref().map(|sites| sites.add_up_on(&self.cluster, demands));
        let (n, targets) = (self.nodes.len(), self.cluster.part(self.nodes.len()));
        let own = sums.transpose()?.map(|sums| sums[targets.start * n..targets.end * n].to_vec());
        match (&mut self.reducer, own) {
            (None, None) => sink.write(interval, demands, range),
            (None, Some(own)) => sink.write(interval, &own, range),
            (Some(reducer), own) => {
                let values = own.unwrap_or_else(|| demands.to_dense());
                Ok(reducer.add_with_total(&values, self.cluster.sum(values.iter().sum()))?)
            }
        }
    }

    /// Hands `sink` the statistic, if there is one.
    pub(crate) fn finish(
        self,
        sink: &mut impl DemandSink,
        summary: &mut Summary,
    ) -> Result<(), Error> {
        if let Some(reducer) = self.reducer {
            let labels = |hour: Range<usize>| {
                self.times[hour.start].as_ref().zip(self.times[hour.end - 1].as_ref())
            };
            if let Some((from, to)) = reducer.busy_hour().and_then(labels) {
                summary.remark(format!("the busy hour has the intervals from {from} to {to}"));
                summary.detail("busy_hour", json!({ "from": from, "to": to }));
            }
            sink.write(0, &reducer.finish()?, None)?;
        }
        Ok(())
    }
}
