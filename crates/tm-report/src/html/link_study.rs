//! Whose traffic fills a link, with nothing failed and under its worst failure.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tm_core::vector::largest;
use tm_net::failures::{LinkDemand, LinkShares};
use tm_net::{Error, SeriesStatistic, Statistic};

use super::failures::FailureAnalysis;
use super::statistics::Statistics;

/// The most links that are studied, and the most of those whose failure is followed too.
const MOST_LINKS: [usize; 2] = [2400, 240];
/// Each takes a pass over all demands, or a new routing. So many demands may be visited for that.
const WORK: [usize; 2] = [400_000_000, 25_000_000];
/// So many are studied in full at any price, since the decision lists them.
pub(super) const LEADING: usize = 10;
/// The demands that are named on a link whose failure is followed, and on any other.
const SHOWN: [usize; 2] = [10, 4];
const SHOWN_SITES: usize = 3;

pub(super) struct LinkStudy {
    pub(super) link: usize,
    /// Whether it is among the fullest, which get more room.
    pub(super) is_full: bool,
    /// The interval in which the demands are taken; `None` for their means.
    pub(super) interval: Option<usize>,
    /// The largest demands on it, each with what it puts there before and after the failure.
    pub(super) demands: Vec<(usize, [f64; 2])>,
    /// How many more there are, and their sums.
    pub(super) others: (usize, [f64; 2]),
    /// The names of the pairs of sites that load it most, each with its share of the load.
    pub(super) sites: Vec<(String, f64)>,
    /// If its failure is followed, its load under that in each interval of the analysis.
    pub(super) failed: Option<Vec<f64>>,
    /// Under the failure, or with none if none raises its peak. Both take a whole series.
    pub(super) percentile_95: Option<f64>,
    pub(super) time_over: Option<f64>,
}

/// The fullest links under their worst failures, fullest first.
pub(super) fn study(
    statistics: &Statistics,
    analysis: &FailureAnalysis,
) -> Result<Vec<LinkStudy>, Error> {
    let [all, full] =
        [0, 1].map(|k| (WORK[k] / statistics.routers.means.len()).clamp(LEADING, MOST_LINKS[k]));
    let mut by_cause = BTreeMap::<_, Vec<_>>::new();
    for (rank, link) in analysis.fullest(&analysis.worst, all).into_iter().enumerate() {
        by_cause
            .entry(analysis.cause(link).filter(|_| rank < full))
            .or_default()
            .push((rank, link));
    }
    let of_cause = |(cause, links): (Option<usize>, Vec<(usize, usize)>)| {
        let rerouter = analysis.sweep.as_ref().map(|(rerouter, _)| rerouter);
        let after =
            rerouter.zip(cause).map(|(rerouter, cause)| rerouter.after(&analysis.circuits[cause]));
        let after = after.transpose()?;
        let of_link = |(rank, link)| {
            let failed = after.as_ref().map(|after| LinkShares::new(after, link)).transpose()?;
            Ok((rank, LinkStudy::new(statistics, analysis, link, rank < full, failed.as_ref())?))
        };
        links.into_par_iter().map(of_link).collect::<Result<Vec<_>, Error>>()
    };
    let found = by_cause.into_par_iter().map(of_cause).collect::<Result<Vec<_>, _>>()?;
    Ok(found.into_iter().flatten().collect::<BTreeMap<_, _>>().into_values().collect())
}

impl LinkStudy {
    /// `failed` are the link's shares of the demands under its worst failure, if that is followed.
    fn new(
        statistics: &Statistics,
        analysis: &FailureAnalysis,
        link: usize,
        is_full: bool,
        failed: Option<&LinkShares>,
    ) -> Result<Self, Error> {
        let inputs = statistics.inputs;
        let intact = LinkShares::new(inputs.network, link)?;
        let shares = failed.unwrap_or(&intact);
        let loads: Vec<_> = analysis.matrices.iter().map(|matrix| shares.load(matrix)).collect();
        let peak = largest(&loads, 1).pop();
        let matrix = peak.map_or(&statistics.routers.means, |peak| &analysis.matrices[peak]);

        let pair = |demand: &LinkDemand| inputs.network.nodes().pair(demand.source, demand.target);
        let (mut carried, before) =
            (shares.demands(matrix), failed.map(|_| intact.demands(matrix)));
        carried.retain(|demand| demand.load > 0.0);
        let (shown, rest) = carried.split_at(SHOWN[usize::from(!is_full)].min(carried.len()));
        let before = before.as_ref().unwrap_or(&carried);
        let own = |demand: &LinkDemand| before.iter().find(|other| pair(other) == pair(demand));
        let demands: Vec<_> = shown
            .iter()
            .map(|demand| (pair(demand), [own(demand).map_or(0.0, |own| own.load), demand.load]))
            .collect();
        let unnamed =
            before.iter().filter(|other| shown.iter().all(|demand| pair(demand) != pair(other)));
        let sums =
            [unnamed.map(|demand| demand.load).sum(), rest.iter().map(|demand| demand.load).sum()];

        let is_whole = is_full && !analysis.is_sampled && loads.len() > 1;
        let over = |load: &&f64| analysis.links()[link].utilisation(**load) > Some(1.0);
        Ok(Self {
            link,
            is_full,
            interval: peak.map(|peak| analysis.intervals[peak]),
            demands,
            others: (rest.len(), sums),
            sites: if is_full { by_site(statistics, &carried) } else { Vec::new() },
            percentile_95: is_whole.then(|| percentile_95(&loads)).transpose()?,
            time_over: is_whole
                .then(|| loads.iter().filter(over).count() as f64 / loads.len() as f64),
            failed: failed.map(|_| loads),
        })
    }
}

fn percentile_95(loads: &[f64]) -> Result<f64, Error> {
    let reduction = SeriesStatistic::new(Statistic::Percentile(95.0), loads.len())?;
    let mut reducer = reduction.reducer(1);
    loads.iter().try_for_each(|&load| reducer.add(&[load]))?;
    Ok(reducer.finish()?[0])
}

fn by_site(statistics: &Statistics, carried: &[LinkDemand]) -> Vec<(String, f64)> {
    let Some(sites) = statistics.inputs.sites else { return Vec::new() };
    let (mut sums, total) =
        (BTreeMap::new(), carried.iter().map(|demand| demand.load).sum::<f64>());
    for demand in carried {
        if let Some(pair) = sites.of_nodes()[demand.source].zip(sites.of_nodes()[demand.target]) {
            *sums.entry(pair).or_insert(0.0) += demand.load / total;
        }
    }
    let (pairs, shares): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
    let named = |k: usize| (sites.nodes().pair_name(pairs[k].0, pairs[k].1), shares[k]);
    largest(&shares, SHOWN_SITES).into_iter().map(named).collect()
}
