//! The page around the parts.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use tm_net::Error;

use super::convergence::SolveRecord;
use super::failures::{self, FailureAnalysis};
use super::link_panel::Panels;
use super::map::Maps;
use super::statistics::Statistics;
use super::{demands, fit, heat_map, link_study, verdict};
use crate::words::count;

/// The most bytes of a report.
const MOST_BYTES: usize = 4_950_000;

pub(super) fn page(
    statistics: &Statistics,
    analysis: Option<&FailureAnalysis>,
    record: &SolveRecord,
) -> Result<String, Error> {
    let maps = analysis.map(Maps::new);
    let with = |panels: &Panels| markup(statistics, analysis, maps.as_ref(), panels, record).0;
    let bare = with(&Panels::default());
    let Some(analysis) = analysis else { return Ok(bare) };
    let studies = link_study::study(statistics, analysis)?;
    let mut room = MOST_BYTES.saturating_sub(bare.len());
    loop {
        let panels = Panels::new(statistics, analysis, &studies, room);
        let page = with(&panels);
        if page.len() <= MOST_BYTES || room == 0 {
            return Ok(page);
        }
        // A link with a panel also takes more room on the maps and in the tables.
        room = panels.bytes().min(room) * MOST_BYTES.saturating_sub(bare.len())
            / (page.len() - bare.len()).max(1)
            * 99
            / 100;
    }
}

fn markup(
    statistics: &Statistics,
    analysis: Option<&FailureAnalysis>,
    maps: Option<&Maps>,
    panels: &Panels,
    record: &SolveRecord,
) -> Markup {
    let (inputs, intervals) = (statistics.inputs, statistics.inputs.loads.intervals());
    let sizes = [
        inputs.sites.map(|sites| count(sites.nodes().len(), "site")),
        Some(count(inputs.network.nodes().len(), "node")),
        Some(count(inputs.network.layout().links(), "link")),
        Some(count(intervals, "interval")),
    ];
    let period = inputs.time(0).map(|_| match intervals {
        1 => inputs.when(0),
        _ => format!("{} to {}", inputs.when(0), inputs.when(intervals - 1)),
    });
    let title = if inputs.sites.is_some() { "From router to router" } else { "Who sends to whom" };
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                // Without an icon of its own, a browser would ask a server for one.
                link rel="icon" href="data:,";
                title { "Traffic report" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    div { b { "Traffic report" } @if let Some(period) = period { " " bdi.period dir="ltr" { (period) } } }
                    span { (sizes.into_iter().flatten().collect::<Vec<_>>().join(" · ")) }
                }
                main {
                    section #verdict { (verdict::section(statistics, analysis, panels, record)) }
                    @if let Some(events) = statistics.events.as_ref().filter(|events| intervals > 1 || !events.events.is_empty()) {
                        section #timeline { (statistics.fit_series.section(inputs, events)) }
                    }
                    @if let Some(maps) = maps { (maps.of_sites(panels)) }
                    @if let Some(sites) = &statistics.sites {
                        section.half #site-matrix { (heat_map::section("From site to site", sites, "site")) }
                    }
                    @if let Some(maps) = maps { (maps.of_routers(panels)) }
                    section.half #matrix { (heat_map::section(title, &statistics.routers, "node")) }
                    section.half #demands { (demands::section(statistics)) }
                    section #failures { (failures::section(analysis, panels)) }
                    section.half #fit { (statistics.fit.section()) }
                    section.half #suspects { (fit::suspects(inputs, &statistics.fit)) }
                    section.half #convergence { (record.convergence(inputs)) }
                    section.half #certificate { (record.certificate(inputs)) }
                }
                (panels.markup(inputs))
                footer {
                    "Amounts are in the unit of the loads; k, M, G and T stand for 10³, 10⁶, 10⁹ and 10¹². "
                    "Made by tm " (env!("CARGO_PKG_VERSION")) "."
                }
            }
        }
    }
}
