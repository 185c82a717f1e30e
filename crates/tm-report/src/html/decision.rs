//! The links that overflow, and under which failure.

use maud::{Markup, html};

use super::failures::{FailureAnalysis, gauge};
use super::link_panel::Panels;
use super::link_study::LEADING;
use super::words::{metric, name, percent};
use crate::words::count;

/// The fullest links are listed even if none overflows.
const LEAST: usize = 5;
/// Those that do not lead are folded away, up to so many.
const MOST: usize = 150;
/// Print unfolds them if they are no more than fit on the first page.
const PRINTED: usize = 20;

pub(super) fn table(analysis: &FailureAnalysis, panels: &Panels) -> Markup {
    let over = analysis.overloaded(&analysis.worst);
    let listed = analysis.fullest(&analysis.worst, over.clamp(LEAST, MOST));
    let (first, rest) = listed.split_at(LEADING.min(listed.len()));
    let (is_sized, is_swept) = (analysis.has_capacities(), analysis.sweep.is_some());
    let is_series = panels.studies.first().is_some_and(|study| study.percentile_95.is_some());
    let widest = analysis.links()[listed[0]].fullness(analysis.worst[listed[0]]).max(1.25);
    let row = |link: usize| {
        let (own, loads) = (&analysis.links()[link], [analysis.normal[link], analysis.worst[link]]);
        let figure = |load: f64| html! { span.over[own.fullness(load) > 1.0] { (analysis.level(link, load)) } };
        let study = panels.study(link);
        let time_over = study.and_then(|study| study.time_over).filter(|&share| share > 0.0);
        html! { tr {
            td { b { (panels.link(analysis.inputs, link)) } }
            @if is_swept { td data-label="Worst failure" { @match analysis.cause(link) {
                Some(cause) => (name(analysis.circuits[cause].name())),
                None => span.zero { "no failure adds to it" },
            } } }
            @if is_sized { td.number data-label="Capacity" { (own.capacity.map_or("–".into(), metric)) } }
            td.number data-label="Nothing failed" { (figure(loads[0])) }
            @if is_swept { td.number data-label="Peak" { b { (figure(loads[1])) } } }
            @if is_sized { td.gauge { (gauge(own, loads, widest)) } }
            @if is_series {
                td.number data-label="95th percentile" { @if let Some(load) = study.and_then(|study| study.percentile_95) { (figure(load)) } }
                @if is_sized { td.number.zero[time_over.is_none()] data-label="Time over" { (time_over.map_or("–".into(), percent)) } }
            }
        } }
    };
    let table = |links: &[usize]| {
        html! { table.stack.decision {
            thead { tr {
                th { "Link" }
                @if is_swept { th { "If this fails" } }
                @if is_sized { th.number { "Capacity" } }
                th.number { "Nothing failed" }
                @if is_swept { th.number { "Peak" } }
                @if is_sized { th.gauge {} }
                @if is_series { th.number { "95th percentile" } @if is_sized { th.number { "Time over" } } }
            } }
            tbody { @for &link in links { (row(link)) } }
        } }
    };
    html! {
        (table(first))
        @if !rest.is_empty() { details.long[rest.len() > PRINTED] {
            summary {
                (count(over - first.len(), "more link")) " over capacity"
                @if over > MOST { span.hint { ", of which these are the next " (rest.len()) } }
            }
            (table(rest))
        } }
        p.note.below {
            @if rest.len() > PRINTED { code { "tm failures --threshold 100%" } " lists all " (count(over, "link")) ". " }
            @if is_series { "The 95th percentile and the time over capacity are those with that circuit down throughout. " }
            @if is_swept && analysis.is_sampled {
                "Failures were tried on " (count(analysis.intervals.len(), "busy interval")) "; " code { "tm failures" } " tries all. "
            }
            span.hint { "Click a link, here or on a map, for its demands and its load." }
        }
    }
}
