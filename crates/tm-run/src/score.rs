//! How far an estimate is from the true demands.

use std::path::{Path, PathBuf};

use tm_io::{CompiledRouting, DemandSeries};
use tm_net::{Demands, Nodes, Score, Sites};

use crate::aggregate::{Aggregation, no_sites};
use crate::error::Error;
use crate::job::Job;
use crate::network::NetworkFiles;

/// What is to be scored.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ScoreOptions {
    /// The true demands.
    pub truth: PathBuf,
    /// The estimated ones.
    pub estimate: PathBuf,
    /// A topology or a routing, for files that only number their nodes, and the nodes' sites.
    pub network: NetworkFiles,
    /// What is scored in place of single demands. A file that has been summed up so already is
    /// taken as it is.
    pub aggregation: Aggregation,
}

impl ScoreOptions {
    /// Two files that name their nodes.
    pub fn new(truth: impl Into<PathBuf>, estimate: impl Into<PathBuf>) -> Self {
        Self {
            truth: truth.into(),
            estimate: estimate.into(),
            network: NetworkFiles::default(),
            aggregation: Aggregation::default(),
        }
    }
}

/// The label of each interval of a series that is scored, and `None` for one that is not.
type Selection = Vec<Option<Option<String>>>;

impl Job {
    /// Scores an estimate over the intervals that the truth has too.
    pub fn score(&mut self, options: &ScoreOptions) -> Result<Score, Error> {
        if options.network.nodes.is_some() && !options.aggregation.by_site {
            return Err(Error::Refused("a score needs --nodes only for --by site".into()));
        }
        let nodes = self.nodes_to_score(options)?;
        let (truth, estimate) = if options.aggregation == Aggregation::default() {
            let truth = self.reader.demands(&options.truth, nodes.as_ref())?;
            let estimate = self.reader.demands_at(&options.estimate, nodes.as_ref(), truth.times());
            (truth, estimate?)
        } else {
            self.aggregated(options, nodes.as_ref())?
        };
        let score = tm_net::score(&truth, &estimate)?;

        let (ours, theirs) = (truth.nodes(), estimate.nodes());
        let mut names = ours.names().iter().chain(theirs.names());
        let stray = names.find(|name| ours.find(name).is_none() || theirs.find(name).is_none());
        let noun = if options.aggregation.by_site { "site" } else { "node" };
        self.warn_of_notes();
        self.summary.warn(stray.map(|name| {
            format!(
                "the {noun} {name} is in only one of the files; in the other its demands count as 0"
            )
        }));
        Ok(score)
    }

    fn nodes_to_score(&mut self, options: &ScoreOptions) -> Result<Option<Nodes>, Error> {
        let names_nodes = |path: &Path| self.reader.names_nodes(path);
        Ok(match (&options.network.topology, &options.network.routing) {
            (Some(path), _) => Some(self.reader.topology(path)?.nodes().clone()),
            (_, Some(path)) => Some(match CompiledRouting::open(path)? {
                Some(compiled) => compiled.topology().nodes().clone(),
                None => self.reader.routing(path)?.nodes().clone(),
            }),
            _ if names_nodes(&options.truth) == names_nodes(&options.estimate) => None,
            _ => {
                return Err(Error::Refused(
                    "a .npy or REPETITA file does not name its nodes; add --topology or --routing"
                        .into(),
                ));
            }
        })
    }

    /// The truth and the estimate, each summed up over the intervals that both have.
    fn aggregated(
        &mut self,
        options: &ScoreOptions,
        nodes: Option<&Nodes>,
    ) -> Result<(Demands, Demands), Error> {
        let Aggregation { by_site, statistic } = options.aggregation;
        let mut open = |path: &Path| -> Result<(DemandSeries, Option<Sites>), Error> {
            // A file may name sites, which the network does not know.
            let nodes = nodes.filter(|_| !(by_site && self.reader.names_nodes(path)));
            let series = self.reader.demand_series(path, nodes)?;
            let Some(file) = options.network.nodes.as_ref().filter(|_| by_site) else {
                return Ok((series, None));
            };
            let stated = self.reader.nodes_of_demands(file, series.nodes())?;
            self.sites(series.nodes(), &stated).map(|sites| (series, sites))
        };
        let (truth, estimate) = (open(&options.truth)?, open(&options.estimate)?);
        if by_site && truth.1.is_none() && estimate.1.is_none() {
            return Err(no_sites());
        }
        let [ours, theirs] =
            self.common(truth.0.times(), estimate.0.times(), statistic.is_some())?;
        let mut sum_up = |(series, sites): (DemandSeries, _), selection: Selection| {
            let times: Vec<_> = selection.iter().flatten().cloned().collect();
            let mut aggregator = self.aggregator(series.nodes(), &times, sites, statistic)?;
            let (shape, mut matrices) = (aggregator.shape(true), Vec::new());
            series.for_each(|interval, matrix| match selection[interval] {
                Some(_) => aggregator.write(&mut matrices, interval, &matrix, None),
                None => Ok(()),
            })?;
            aggregator.finish(&mut matrices, &mut self.summary)?;
            shape.demands(matrices)
        };
        Ok((sum_up(truth, ours)?, sum_up(estimate, theirs)?))
    }

    /// The intervals that both series have, under the truth's labels. With a statistic, a lone
    /// matrix without a label stands for all of the other series.
    fn common(
        &self,
        truth: &[Option<String>],
        estimate: &[Option<String>],
        has_statistic: bool,
    ) -> Result<[Selection; 2], Error> {
        let all = |times: &[Option<String>]| times.iter().cloned().map(Some).collect();
        if has_statistic && [truth, estimate].contains(&&[None][..]) {
            return Ok([all(truth), all(estimate)]);
        } else if truth.contains(&None) || estimate.contains(&None) {
            if truth.len() != estimate.len() {
                return Err(Error::Refused(format!(
                    "the truth has {} intervals and the estimate {}, with no time labels to match them by",
                    truth.len(),
                    estimate.len()
                )));
            }
            let times = if truth.contains(&None) { estimate } else { truth };
            return Ok([all(times), all(times)]);
        }
        let (places, mut ours) = (self.reader.align(estimate, truth), vec![None; truth.len()]);
        places.iter().flatten().for_each(|&place| ours[place] = Some(truth[place].clone()));
        if ours.iter().all(Option::is_none) {
            let cause = "the truth and the estimate have no time label in common";
            return Err(Error::Refused(cause.into()));
        }
        Ok([ours, places.into_iter().map(|place| Some(truth[place?].clone())).collect()])
    }
}
