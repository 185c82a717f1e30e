//! The worst failures.

use maud::{Markup, html};
use tm_core::vector::largest;
use tm_net::failures::{Failure, FailureSweep, Rerouter};
use tm_net::{Error, Link, Topology};

use super::chart::{at, band_of};
use super::inputs::Inputs;
use super::kept::KeptMatrices;
use super::link_panel::Panels;
use super::statistics::Statistics;
use super::words::{metric, name, percent};
use crate::words::count;

/// The sweep's time grows with the cube of this, and a report should not take minutes.
const MOST_NODES: usize = 2500;
/// With LANs, areas or tunnels each failure is routed afresh, which is slower.
const MOST_NODES_AFRESH: usize = 400;
const SHOWN: usize = 8;

fn most_nodes(topology: &Topology) -> usize {
    let has_lans = (0..topology.nodes().len()).any(|node| topology.is_lan(node));
    let is_afresh = has_lans || !topology.areas().is_empty() || !topology.tunnels().is_empty();
    if is_afresh { MOST_NODES_AFRESH } else { MOST_NODES }
}

/// What the failure of each circuit does to the estimated demands.
pub(super) struct FailureAnalysis<'a> {
    pub(super) inputs: Inputs<'a>,
    pub(super) topology: &'a Topology,
    pub(super) circuits: Vec<Failure>,
    /// `None` for a network that is too large.
    pub(super) sweep: Option<(Rerouter<'a>, FailureSweep)>,
    /// The intervals that it rests on, in order, and their demands.
    pub(super) intervals: Vec<usize>,
    pub(super) matrices: Vec<Vec<f64>>,
    /// Whether those are a choice of the busiest, of which a share of the time says nothing.
    pub(super) is_sampled: bool,
    /// Each link's peak with nothing failed.
    pub(super) normal: &'a [f64],
    /// The same under its worst failure, if any were tried.
    pub(super) worst: Vec<f64>,
}

impl<'a> FailureAnalysis<'a> {
    /// Whether the circuits of this network are failed.
    pub(super) fn covers(inputs: Inputs) -> bool {
        inputs.topology.is_some_and(|topology| topology.nodes().len() <= most_nodes(topology))
    }

    /// `None` for a routing table, which knows no graph.
    pub(super) fn new(
        statistics: &'a Statistics,
        kept: KeptMatrices,
    ) -> Result<Option<Self>, Error> {
        let inputs = statistics.inputs;
        let Some(topology) = inputs.topology else { return Ok(None) };
        let (circuits, is_sampled) = (Failure::circuits(topology), kept.is_sampled());
        let (intervals, matrices) = kept.into_series();
        let normal = &statistics.links.peaks[..topology.links().len()];
        let (mut worst, mut sweep) = (normal.to_vec(), None);
        if Self::covers(inputs) {
            let rerouter = Rerouter::new(topology)?;
            let found = rerouter.sweep(&circuits, &matrices)?;
            for (worst, peak) in
                worst.iter_mut().zip(&found.links).filter(|(_, p)| p.failure.is_some())
            {
                *worst = worst.max(peak.worst);
            }
            sweep = Some((rerouter, found));
        }
        Ok(Some(Self {
            inputs,
            topology,
            circuits,
            sweep,
            intervals,
            matrices,
            is_sampled,
            normal,
            worst,
        }))
    }

    pub(super) fn links(&self) -> &'a [Link] {
        self.topology.links()
    }

    pub(super) fn has_capacities(&self) -> bool {
        self.links().iter().any(|link| link.utilisation(0.0).is_some())
    }

    /// Whether most links carry over twice their capacity with nothing failed, which no link can.
    pub(super) fn has_other_unit(&self) -> bool {
        let shares = self.links().iter().zip(self.normal).filter_map(|(l, &x)| l.utilisation(x));
        2 * shares.clone().filter(|&share| share > 2.0).count() > shares.count()
    }

    /// The number of the circuit whose failure raises a link's peak most, if any does.
    pub(super) fn cause(&self, link: usize) -> Option<usize> {
        let (_, sweep) = self.sweep.as_ref()?;
        sweep.links[link].failure.filter(|_| self.worst[link] > self.normal[link])
    }

    /// The `count` fullest links under `loads`, fullest first.
    pub(super) fn fullest(&self, loads: &[f64], count: usize) -> Vec<usize> {
        let fullness = self.links().iter().zip(loads).map(|(link, &load)| link.fullness(load));
        largest(&fullness.collect::<Vec<_>>(), count)
    }

    pub(super) fn overloaded(&self, loads: &[f64]) -> usize {
        self.links().iter().zip(loads).filter(|&(link, &load)| link.fullness(load) > 1.0).count()
    }

    /// A load as a share of the link's capacity, or as it is.
    pub(super) fn level(&self, link: usize, load: f64) -> String {
        self.links()[link].utilisation(load).map_or_else(|| metric(load), percent)
    }

    /// The failures that cut off traffic, the most first.
    pub(super) fn cutting(&self) -> Vec<(usize, f64)> {
        let lost: Vec<_> =
            self.sweep.iter().flat_map(|s| &s.1.failures).map(|f| f.cut_off).collect();
        let order = largest(&lost, usize::MAX).into_iter();
        order.map(|failure| (failure, lost[failure])).filter(|&(_, lost)| lost > 0.0).collect()
    }
}

pub(super) fn section(analysis: Option<&FailureAnalysis>, panels: &Panels) -> Markup {
    html! {
        h2 { "The worst failures" }
        @match analysis.map(|analysis| (analysis, &analysis.sweep)) {
            None => p { "A routing table does not say how traffic moves after a failure. That takes a topology." },
            Some((analysis, None)) => p {
                "A report fails no circuits beyond " (count(most_nodes(analysis.topology), "node")) ". Run "
                code { "tm failures" } " on the estimate."
            },
            Some((analysis, Some((_, sweep)))) => (tables(analysis, sweep, panels)),
        }
    }
}

fn tables(analysis: &FailureAnalysis, sweep: &FailureSweep, panels: &Panels) -> Markup {
    let (links, normal) = (analysis.links(), analysis.normal);
    let fullness = |busiest: Option<(usize, f64)>| {
        busiest.map_or(f64::MIN, |(l, load)| links[l].fullness(load))
    };
    let harm: Vec<_> = sweep.failures.iter().map(|impact| fullness(impact.busiest)).collect();
    let mut shown = largest(&harm, SHOWN);
    for (failure, _) in analysis.cutting().into_iter().take(SHOWN / 2) {
        shown.extend((!shown.contains(&failure)).then_some(failure));
    }
    let widest = harm.iter().fold(1.25, |widest: f64, &harm| widest.max(harm));
    let sized = analysis.has_capacities();
    html! {
        p.note {
            "Each of " (count(analysis.circuits.len(), "circuit")) " fails in turn, and the estimated demands are routed around it. " code { "tm failures" }
            " adds nodes, shared-risk groups and growth, and can bound the result over every matrix that fits."
        }
        table.stack {
            thead { tr {
                th { "If this fails" } th { "The fullest link that gains" } th.number { "Before" }
                th.number { "After" } th.gauge {}
                @if sized { th.number { "Links overloaded" } }
                th.number { "Cut off" }
            } }
            tbody { @for failure in shown {
                @let impact = sweep.failures[failure];
                tr {
                    td { b { (name(analysis.circuits[failure].name())) } }
                    @if let Some((link, load)) = impact.busiest {
                        td data-label="Raises" { (panels.link(analysis.inputs, link)) }
                        td.number data-label="Before" { (analysis.level(link, normal[link])) }
                        td.number data-label="After" { b { (analysis.level(link, load)) } }
                        td.gauge { (gauge(&links[link], [normal[link], load], widest)) }
                    } @else { td.note colspan="4" { "no link gains traffic" } }
                    @if sized { td.number.zero[impact.overloaded == 0] data-label="Links overloaded" { (impact.overloaded) } }
                    td.number.zero[impact.cut_off == 0.0] data-label="Cut off" { (metric(impact.cut_off)) }
                }
            } }
        }
    }
}

/// A link's load before and after a failure, on a scale up to `widest` with a mark at its capacity.
pub(super) fn gauge(link: &Link, loads: [f64; 2], widest: f64) -> Markup {
    let [Some(before), Some(after)] = loads.map(|load| link.utilisation(load)) else {
        return html! {};
    };
    let x = |utilisation: f64| at(150.0 * utilisation / widest);
    html! { svg viewBox="0 0 150 14" preserveAspectRatio="none" aria-hidden="true" {
        rect.empty y="2" width="150" height="10" {}
        rect class={ "after u" (band_of(after)) } y="2" width=(x(after)) height="10" {}
        rect class={ "u" (band_of(after)) } y="2" width=(x(before.min(after))) height="10" {}
        path.mark d={ "M" (x(1.0)) " 0V14" } {}
    } }
}
