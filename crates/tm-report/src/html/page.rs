//! The page around the parts.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::convergence::SolveRecord;
use super::failures::{self, FailureAnalysis};
use super::statistics::Statistics;
use super::{demands, fit, heat_map, map, verdict};
use crate::words::count;

pub(super) fn page(
    statistics: &Statistics,
    analysis: Option<&FailureAnalysis>,
    record: &SolveRecord,
) -> Markup {
    let (inputs, peaks) = (statistics.inputs, &statistics.fit.peaks);
    let sizes = [
        count(inputs.network.nodes().len(), "node"),
        count(inputs.network.layout().links(), "link"),
        count(inputs.loads.intervals(), "interval"),
    ];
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
                header { b { "Traffic report" } span { (sizes.join(" · ")) } }
                main {
                    section #verdict { (verdict::section(statistics, analysis, record)) }
                    @if let Some(events) = statistics.events.as_ref().filter(|events| inputs.loads.intervals() > 1 || !events.events.is_empty()) {
                        section #timeline { (statistics.fit_series.section(inputs, events)) }
                    }
                    section.half #matrix { (heat_map::section(statistics)) }
                    section.half #demands { (demands::section(statistics)) }
                    @if let Some(analysis) = analysis { section #map { (map::section(analysis, peaks)) } }
                    section.half #fit { (statistics.fit.section()) }
                    section.half #suspects { (fit::suspects(inputs, &statistics.fit)) }
                    section #failures { (failures::section(analysis, peaks)) }
                    section.half #convergence { (record.convergence(inputs)) }
                    section.half #certificate { (record.certificate(inputs)) }
                }
                footer {
                    "Amounts are in the unit of the loads; k, M, G and T stand for 10³, 10⁶, 10⁹ and 10¹². "
                    "Made by tm " (env!("CARGO_PKG_VERSION")) "."
                }
            }
        }
    }
}
