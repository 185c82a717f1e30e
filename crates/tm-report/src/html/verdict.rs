//! What the estimate means, in plain words.

use std::cmp::Reverse;

use maud::{Markup, html};
use tm_net::{Event, EventKind};

use super::convergence::SolveRecord;
use super::decision;
use super::failures::FailureAnalysis;
use super::link_panel::Panels;
use super::statistics::Statistics;
use super::words::{agree, metric, name, percent, sentence};
use crate::findings::EventFindings;
use crate::words::count;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Severity {
    Plain,
    Good,
    Caution,
    Bad,
}

impl Severity {
    fn class(self) -> &'static str {
        ["plain", "good", "caution", "bad"][self as usize]
    }
}

struct Finding {
    severity: Severity,
    lead: String,
    detail: Markup,
}

pub(super) fn section(
    statistics: &Statistics,
    analysis: Option<&FailureAnalysis>,
    panels: &Panels,
    record: &SolveRecord,
) -> Markup {
    let mut leading: Vec<_> = [
        (!record.summary.is_optimal()).then(|| unproved(record)),
        statistics.events.as_ref().and_then(|events| poor_fit(statistics, events)),
        analysis.and_then(capacity),
        contradiction(statistics),
    ]
    .into_iter()
    .flatten()
    .collect();
    let others = [
        analysis.and_then(cuts),
        counters(statistics),
        statistics.events.as_ref().and_then(|events| changes(statistics, events)),
        certainty(statistics),
    ];
    // The decision is the headline, unless there is a graver reason to doubt it.
    leading.sort_by_key(|finding| Reverse(finding.severity));
    let is_decided = !leading.is_empty();
    let mut findings: Vec<_> = leading.into_iter().chain(others.into_iter().flatten()).collect();
    // What rests on a poor fit is no all-clear.
    if statistics.events.as_ref().is_some_and(|events| !events.fits()) {
        findings
            .iter_mut()
            .filter(|finding| finding.severity == Severity::Good)
            .for_each(|finding| finding.severity = Severity::Plain);
    }
    findings[usize::from(is_decided)..].sort_by_key(|finding| Reverse(finding.severity));
    html! {
        div class={ "headline " (findings[0].severity.class()) } { h1 { (findings[0].lead) } p { (findings[0].detail) } }
        @if let Some(analysis) = analysis { (decision::table(analysis, panels)) }
        ul.findings { @for Finding { severity, lead, detail } in &findings[1..] {
            li class=(severity.class()) { b { (lead) } " " (detail) }
        } }
    }
}

fn unproved(record: &SolveRecord) -> Finding {
    let (lead, cause) = match record.summary.status {
        "infeasible" => ("No demands give exactly these loads.", "This is the best fit.".into()),
        status => (
            "This estimate is unfinished.",
            format!("The solver stopped early ({}).", status.replace('_', " ")),
        ),
    };
    Finding {
        severity: Severity::Bad,
        lead: lead.into(),
        detail: html! { (cause) " Treat every figure here as provisional." },
    }
}

fn poor_fit(statistics: &Statistics, events: &EventFindings) -> Option<Finding> {
    let (poor, all) = (events.poor_intervals(), statistics.inputs.loads.intervals());
    let lead = match poor {
        0 => return None,
        _ if poor == all => "The loads do not fit the routes.".into(),
        _ => format!("The loads do not fit the routes in {poor} of {}.", count(all, "interval")),
    };
    let first =
        events.lines(false).into_iter().next().or_else(|| events.missed_line()).unwrap_or_default();
    let first = first.strip_prefix("the loads do not fit the routes ").unwrap_or(&first);
    let detail = html! { (sentence(first)) " The demands are only a rough fit there, and so is all that follows from them." };
    Some(Finding {
        severity: if 20 * poor > all { Severity::Bad } else { Severity::Caution },
        lead,
        detail,
    })
}

fn changes(statistics: &Statistics, events: &EventFindings) -> Option<Finding> {
    let lines = events.lines(true);
    let lasts = |event: &Event| {
        event.kind != EventKind::Unexplained
            && event.intervals.end == statistics.inputs.loads.intervals()
    };
    let is_outdated = events.events.iter().any(lasts);
    let detail = html! {
        (sentence(lines.first()?))
        @if lines.len() > 1 { " The others stand under “Fit over time”." }
        @if is_outdated { " Loads and failures here are those of the topology as given, which is no longer the network." }
    };
    let severity = if is_outdated { Severity::Caution } else { Severity::Plain };
    Some(Finding {
        severity,
        lead: "The network changed, and the estimate allows for it.".into(),
        detail,
    })
}

fn capacity(analysis: &FailureAnalysis) -> Option<Finding> {
    let (normal, loads) = (analysis.normal, &analysis.worst);
    let today = analysis.overloaded(normal);
    let failed = analysis.sweep.as_ref().map(|_| analysis.overloaded(loads));
    let link = *analysis.fullest(loads, 1).first()?;
    let utilisation = analysis.links()[link].utilisation(loads[link]);
    let (severity, lead) = match (utilisation, failed) {
        (None, _) => (Severity::Plain, "The topology gives no capacities.".into()),
        _ if analysis.has_other_unit() => {
            (Severity::Bad, "The loads and the capacities seem to be in different units.".into())
        }
        _ if today > 0 => (
            Severity::Bad,
            format!(
                "{} {} over capacity with nothing failed.",
                count(today, "link"),
                agree(today, "is", "are")
            ),
        ),
        (_, None) => (Severity::Good, "No link is over capacity while nothing fails.".into()),
        (Some(..0.9), Some(_)) => {
            (Severity::Good, "No single circuit failure overloads a link.".into())
        }
        (_, Some(0)) => {
            (Severity::Caution, "A single circuit failure can nearly fill a link.".into())
        }
        (_, Some(many)) => (
            Severity::Bad,
            format!("{} can overflow when a single circuit fails.", count(many, "link")),
        ),
    };
    let unsized_links =
        analysis.links().iter().filter(|link| link.utilisation(0.0).is_none()).count();
    let detail = html! {
        @if analysis.has_other_unit() { "Most links carry over twice their capacity with nothing failed. " }
        (name(analysis.inputs.link_name(link))) " " (if utilisation.is_some() { "gets fullest" } else { "carries most" })
        ": it peaks at " (analysis.level(link, normal[link]))
        @if let Some(cause) = analysis.cause(link) {
            " normally, and would reach " (analysis.level(link, loads[link])) " if " (name(analysis.circuits[cause].name())) " failed"
        }
        "."
        @if let Some(more) = failed.map(|failed| failed - today).filter(|&more| today > 0 && more > 0) {
            " " (count(more, "other link")) " can overflow when a single circuit fails."
        }
        @if utilisation.is_some() && unsized_links > 0 { " No capacity is given for " (count(unsized_links, "link")) "." }
    };
    Some(Finding { severity, lead, detail })
}

fn cuts(analysis: &FailureAnalysis) -> Option<Finding> {
    let cutting = analysis.cutting();
    let &(failure, lost) = cutting.first()?;
    let lead = format!(
        "{} {} no backup path.",
        count(cutting.len(), "circuit"),
        agree(cutting.len(), "has", "have")
    );
    let detail = html! { "If " (name(analysis.circuits[failure].name())) " fails, up to " (metric(lost)) " is cut off." };
    Some(Finding { severity: Severity::Caution, lead, detail })
}

fn contradiction(statistics: &Statistics) -> Option<Finding> {
    let detail = html! {
        "No matrix fits " (count(statistics.contradictory, "interval")) ", and the best fit misses the loads by "
        (percent(statistics.fit.error())) ". " code { "tm check" } " may tell why."
    };
    let lead = "The loads contradict each other or the routing.".into();
    (statistics.contradictory > 0).then_some(Finding { severity: Severity::Caution, lead, detail })
}

fn counters(statistics: &Statistics) -> Option<Finding> {
    let (suspects, error) =
        (statistics.inputs.estimator.audit().suspects(), percent(statistics.fit.error()));
    let Some(first) = suspects.first().and_then(|suspect| suspect.candidates.first()) else {
        let (severity, lead) = match statistics.fit.error() {
            _ if statistics.events.as_ref().is_some_and(|events| !events.fits()) => return None,
            _ if statistics.contradictory > 0 => return None,
            ..0.05 => (Severity::Good, "The demands explain the measured loads."),
            _ => (Severity::Caution, "The demands explain the measured loads only roughly."),
        };
        let detail = html! { "The two differ by " (error) ", and no counter had to be set aside." };
        return Some(Finding { severity, lead: lead.into(), detail });
    };
    let detail = html! {
        (name(statistics.inputs.link_name(first.row))) " reads " (metric(first.reading)) " where " (metric(first.likely)) " is likely"
        @if suspects[0].candidates.len() > 1 { ", unless the fault is in a counter beside it" }
        ". The estimate does without " (agree(suspects.len(), "it", "them")) ", and misses the other loads by " (error) "."
    };
    let lead = format!(
        "{} {} wrong.",
        count(suspects.len(), "counter"),
        agree(suspects.len(), "looks", "look")
    );
    Some(Finding { severity: Severity::Caution, lead, detail })
}

fn certainty(statistics: &Statistics) -> Option<Finding> {
    let series = statistics.sites.as_ref().unwrap_or(&statistics.routers);
    // What stays within a site crosses no link between sites, and is no example.
    let n = series.nodes.len();
    let pair = series.leading(n + 1).into_iter().find(|pair| pair % n != pair / n)?;
    let [low, middle, high] =
        series.mean(pair).filter(|band| metric(band[0]) != metric(band[2]))?;
    let detail = html! {
        "The largest between two " (if statistics.sites.is_some() { "sites" } else { "nodes" }) ", " (name(&series.name(pair))) ", " (if series.intervals > 1 { "averages" } else { "is" }) " about " (metric(middle))
        ", and likely lies between " (metric(low)) " and " (metric(high)) "."
    };
    Some(Finding {
        severity: Severity::Plain,
        lead: "Single demands are less certain than link loads.".into(),
        detail,
    })
}
