//! The demands of a plan, grown, as each network sees them.

use std::path::Path;

use tm_io::DemandSeries;
use tm_net::{Growth, NodeInfo, Nodes, SeriesStatistic};
use tm_report::words::count;

use super::FailureOptions;
use crate::error::Error;
use crate::job::Job;

pub(super) struct Traffic {
    series: DemandSeries,
    pub(super) growth: Growth,
    pub(super) reduction: SeriesStatistic,
}

impl Traffic {
    /// Reads demands between `nodes`, of which this is `stated`, and those of an `other` network.
    pub(super) fn read(
        job: &mut Job,
        path: &Path,
        options: &FailureOptions,
        (nodes, stated): (&Nodes, &[NodeInfo]),
        other: Option<&Nodes>,
    ) -> Result<Self, Error> {
        let mut all = nodes.clone();
        for name in
            other.filter(|_| job.reader.names_nodes(path)).into_iter().flat_map(Nodes::names)
        {
            all.insert(name)?;
        }
        let growth = job.growth(&options.scenario, &all, stated)?;
        let series = job.reader.demand_series(path, Some(&all))?;
        let reduction = job.reduction(options.statistic(), series.times())?;
        Ok(Self { series, growth, reduction })
    }

    pub(super) fn times(&self) -> &[Option<String>] {
        self.series.times()
    }

    /// Hands `visit` each interval's matrix between `nodes`. Returns the warning on nodes with
    /// traffic that are not among them.
    pub(super) fn for_each(
        &self,
        job: &Job,
        nodes: &Nodes,
        mut visit: impl FnMut(usize, &[f64]) -> Result<(), Error>,
    ) -> Result<Option<String>, Error> {
        let names = self.series.nodes().names();
        let places: Vec<_> = names.iter().map(|name| nodes.find(name)).collect();
        let (mut grown, mut placed) = (Vec::new(), Vec::new());
        let mut is_lost = vec![false; names.len()];
        self.series.for_each(|interval, matrix| {
            job.monitor().intervals(interval, self.times().len());
            matrix.clone_into(&mut grown);
            self.growth.apply(&mut grown)?;
            if names == nodes.names() {
                return visit(interval, &grown);
            }
            placed.clear();
            placed.resize(nodes.len().pow(2), 0.0);
            for (pair, &demand) in grown.iter().enumerate().filter(|(_, demand)| **demand > 0.0) {
                let ends = [pair % names.len(), pair / names.len()];
                match ends.map(|end| places[end]) {
                    [Some(source), Some(target)] => placed[nodes.pair(source, target)] = demand,
                    _ => ends.into_iter().for_each(|end| is_lost[end] |= places[end].is_none()),
                }
            }
            visit(interval, &placed)
        })?;
        let lost: Vec<_> = names.iter().zip(is_lost).filter(|node| node.1).collect();
        Ok(lost.first().map(|(name, _)| {
            let nodes = count(lost.len(), "node");
            format!("lacks {nodes} with traffic, such as {name}; their demands are left out there")
        }))
    }
}
