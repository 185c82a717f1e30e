//! What the estimate means, in plain words.

use maud::{Markup, html};

use super::Facts;
use super::demands::leading;
use super::outlook::Outlook;
use super::proof::Proof;
use super::words::{agree, metric, name, percent, time};
use crate::terminal::count;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tone {
    Plain,
    Good,
    Caution,
    Bad,
}

impl Tone {
    fn class(self) -> &'static str {
        ["plain", "good", "caution", "bad"][self as usize]
    }
}

/// One finding. The gravest gives the page its headline, and among equals the first.
struct Finding {
    tone: Tone,
    lead: String,
    detail: Markup,
}

pub(super) fn section(facts: &Facts, outlook: Option<&Outlook>, proof: &Proof) -> Markup {
    let findings = [
        (!proof.is_optimal()).then(|| unproved(proof)),
        outlook.and_then(|outlook| capacity(facts, outlook)),
        outlook.and_then(cuts),
        Some(counters(facts)),
        certainty(facts),
    ];
    let mut findings: Vec<_> = findings.into_iter().flatten().collect();
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.tone));
    html! {
        div class={ "headline " (findings[0].tone.class()) } { h1 { (findings[0].lead) } p { (findings[0].detail) } }
        ul.findings { @for Finding { tone, lead, detail } in &findings[1..] {
            li class=(tone.class()) { b { (lead) } " " (detail) }
        } }
        (tiles(facts, outlook))
    }
}

fn unproved(proof: &Proof) -> Finding {
    let (lead, cause) = match proof.status.as_str() {
        "infeasible" => ("No demands give exactly these loads.", "This is the best fit.".into()),
        status => (
            "This estimate is unfinished.",
            format!("The solver stopped early ({}).", status.replace('_', " ")),
        ),
    };
    Finding {
        tone: Tone::Bad,
        lead: lead.into(),
        detail: html! { (cause) " Treat every figure here as provisional." },
    }
}

fn capacity(facts: &Facts, outlook: &Outlook) -> Option<Finding> {
    let (normal, worst) = (&facts.fit.peaks, outlook.worst());
    let (today, failed) =
        (outlook.overloaded(normal), worst.as_ref().map(|worst| outlook.overloaded(worst)));
    let loads = worst.as_ref().unwrap_or(normal);
    let link = *outlook.fullest(loads, 1).first()?;
    let cause = outlook.sweep.as_ref().and_then(|sweep| sweep.links[link].failure);
    let utilisation = outlook.links()[link].utilisation(loads[link]);
    let (tone, lead) = match (utilisation, failed) {
        (None, _) => (Tone::Plain, "The topology gives no capacities.".into()),
        _ if today > 0 => (
            Tone::Bad,
            format!(
                "{} {} over capacity with nothing failed.",
                count(today, "link"),
                agree(today, "is", "are")
            ),
        ),
        (_, None) => (Tone::Good, "No link is over capacity while nothing fails.".into()),
        (Some(..0.9), Some(_)) => {
            (Tone::Good, "No single circuit failure overloads a link.".into())
        }
        (_, Some(0)) => (Tone::Caution, "A single circuit failure can nearly fill a link.".into()),
        (_, Some(many)) => (
            Tone::Bad,
            format!("{} can overflow when a single circuit fails.", count(many, "link")),
        ),
    };
    let unsized_links =
        outlook.links().iter().filter(|link| link.utilisation(0.0).is_none()).count();
    let detail = html! {
        (name(facts.subject.link_name(link))) " " (if utilisation.is_some() { "gets fullest" } else { "carries most" })
        ": it peaks at " (outlook.level(link, normal[link]))
        @if let Some(cause) = cause {
            " normally, and would reach " (outlook.level(link, loads[link])) " if " (name(outlook.circuits[cause].name())) " failed"
        }
        "."
        @if utilisation.is_some() && unsized_links > 0 { " No capacity is given for " (count(unsized_links, "link")) "." }
    };
    Some(Finding { tone, lead, detail })
}

fn cuts(outlook: &Outlook) -> Option<Finding> {
    let cutting = outlook.cutting();
    let &(failure, lost) = cutting.first()?;
    let lead = format!(
        "{} {} no backup path.",
        count(cutting.len(), "circuit"),
        agree(cutting.len(), "has", "have")
    );
    let detail = html! { "If " (name(outlook.circuits[failure].name())) " fails, up to " (metric(lost)) " is cut off." };
    Some(Finding { tone: Tone::Caution, lead, detail })
}

fn counters(facts: &Facts) -> Finding {
    let (suspects, error) =
        (facts.subject.estimator.audit().suspects(), percent(facts.fit.error()));
    if facts.contradictory > 0 {
        let detail = html! {
            "No matrix fits " (count(facts.contradictory, "interval")) ", and the best fit misses the loads by "
            (error) ". " code { "tm check" } " may tell why."
        };
        return Finding {
            tone: Tone::Caution,
            lead: "The loads contradict each other or the routing.".into(),
            detail,
        };
    }
    let Some(first) = suspects.first().and_then(|suspect| suspect.candidates.first()) else {
        let (tone, lead) = match facts.fit.error() {
            ..0.05 => (Tone::Good, "The demands explain the measured loads."),
            _ => (Tone::Caution, "The demands explain the measured loads only roughly."),
        };
        let detail = html! { "The two differ by " (error) ", and no counter had to be set aside." };
        return Finding { tone, lead: lead.into(), detail };
    };
    let detail = html! {
        (name(facts.subject.link_name(first.row))) " reads " (metric(first.reading)) " where " (metric(first.likely)) " is likely"
        @if suspects[0].candidates.len() > 1 { ", unless the fault is in a counter beside it" }
        ". The estimate does without " (agree(suspects.len(), "it", "them")) ", and misses the other loads by " (error) "."
    };
    let lead = format!(
        "{} {} wrong.",
        count(suspects.len(), "counter"),
        agree(suspects.len(), "looks", "look")
    );
    Finding { tone: Tone::Caution, lead, detail }
}

fn certainty(facts: &Facts) -> Option<Finding> {
    let pair = *leading(facts).first()?;
    let [low, middle, high] =
        facts.courses.mean(pair).filter(|band| metric(band[0]) != metric(band[2]))?;
    let detail = html! {
        "The largest, " (name(&facts.subject.pair_name(pair))) ", is about " (metric(middle))
        ", and likely between " (metric(low)) " and " (metric(high)) "."
    };
    Some(Finding {
        tone: Tone::Plain,
        lead: "Single demands are less certain than link loads.".into(),
        detail,
    })
}

fn tiles(facts: &Facts, outlook: Option<&Outlook>) -> Markup {
    let tile = |label: &str, figure: String, note: Markup| html! { div { dt { (label) } dd { b { (figure) } (note) } } };
    let fullest = |label: &str, outlook: &Outlook, loads: &[f64]| {
        let link = outlook.fullest(loads, 1)[0];
        tile(label, outlook.level(link, loads[link]), name(facts.subject.link_name(link)))
    };
    let when = facts.subject.time(facts.busiest.1).map_or("over all demands".into(), time);
    html! { dl.tiles {
        (tile("Peak traffic", metric(facts.busiest.0), html! { (when) }))
        @if let Some(&pair) = leading(facts).first() {
            (tile("Largest demand", metric(facts.means[pair]), name(&facts.subject.pair_name(pair))))
        }
        @if let Some(outlook) = outlook {
            (fullest("Top link, intact", outlook, &facts.fit.peaks))
            @if let Some(worst) = outlook.worst() { (fullest("Top link, one failure", outlook, &worst)) }
        }
    } }
}
