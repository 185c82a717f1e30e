//! The page around the parts.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::outlook::{self, Outlook};
use super::proof::Proof;
use super::{Facts, demands, fit, heat_map, map, verdict};
use crate::terminal::count;

pub(super) fn page(facts: &Facts, outlook: Option<&Outlook>, proof: &Proof) -> Markup {
    let (subject, peaks) = (facts.subject, &facts.fit.peaks);
    let sizes = [
        count(subject.network.nodes().len(), "node"),
        count(subject.network.layout().links(), "link"),
        count(subject.loads.intervals(), "interval"),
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
                    section #verdict { (verdict::section(facts, outlook, proof)) }
                    section.half #matrix { (heat_map::section(facts)) }
                    section.half #demands { (demands::section(facts)) }
                    @if let Some(outlook) = outlook { section #map { (map::section(outlook, peaks)) } }
                    section.half #fit { (facts.fit.section()) }
                    section.half #suspects { (fit::suspects(subject, &facts.fit)) }
                    section #failures { (outlook::section(outlook, peaks)) }
                    section.half #convergence { (proof.convergence(subject)) }
                    section.half #certificate { (proof.certificate(subject)) }
                }
                footer {
                    "Amounts are in the unit of the loads; k, M, G and T stand for 10³, 10⁶, 10⁹ and 10¹². "
                    "Made by tm " (env!("CARGO_PKG_VERSION")) "."
                }
            }
        }
    }
}
