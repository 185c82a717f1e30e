//! What the failures do, in a few lines.

use tm_net::Statistic;
use tm_net::failures::Peak;
use tm_report::words::{amount, count};

use super::FailureOptions;
use super::study::Study;

/// What goes before a load that is no peak.
pub(super) fn measure(statistic: Statistic) -> String {
    if statistic == Statistic::Max { String::new() } else { format!("a {statistic} load of ") }
}

pub(super) fn lines(study: &Study, options: &FailureOptions) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(sweep) = &study.sweep {
        let reaches = format!("reaches {}", measure(options.statistic()));
        lines.push(fullest(
            study,
            &sweep.links,
            &reaches,
            ["no link is over capacity", "over capacity"],
        ));
        if let Some(threshold) = options.threshold {
            let passes =
                |link: usize| study.topology.links()[link].utilisation(sweep.links[link].normal);
            let intact =
                sweep.crossings.iter().filter(|c| passes(c.link) > Some(threshold)).count();
            let level = format!("{}%", (1e4 * threshold).round() / 100.0);
            lines.push(match sweep.crossings.len() {
                0 => format!("no link is above {level}"),
                some => {
                    format!("{} above {level}, {intact} with nothing failed", count(some, "link"))
                }
            });
        }
        let stranded = |failure: &usize| sweep.failures[*failure].stranded;
        let cutting: Vec<_> = (0..study.failures.len()).filter(|f| stranded(f) > 0.0).collect();
        if let Some(worst) = cutting.iter().rev().max_by(|a, b| stranded(a).total_cmp(&stranded(b)))
        {
            lines.push(format!(
                "traffic between working nodes is cut off by {}, most of all by {}: {}",
                count(cutting.len(), "failure"),
                study.name(Some(*worst)),
                amount(stranded(worst))
            ));
        }
    }
    if let Some(guarantee) = &study.guarantee {
        let tally = ["no link can overflow", "not proved safe"];
        let fullest = fullest(study, &guarantee.links, "could reach ", tally);
        lines.push(format!("over all matrices that fit, {fullest}"));
    }
    lines
}

fn fullest(study: &Study, peaks: &[Peak], reaches: &str, [none, over]: [&str; 2]) -> String {
    let links = study.topology.links();
    let fullness = |link: &usize| links[*link].fullness(peaks[*link].worst);
    let link =
        (0..links.len()).rev().max_by(|a, b| fullness(a).total_cmp(&fullness(b))).unwrap_or(0);
    let (name, Peak { worst, failure, .. }) = (&study.layout().names()[link], peaks[link]);
    let cause = study.cause(failure);
    match links[link].utilisation(worst) {
        _ if worst.is_infinite() => format!("{name} has no bound {cause}: measure more loads"),
        None => format!("the busiest link, {name}, {reaches}{} {cause}", amount(worst)),
        Some(utilisation) => {
            let tally = match (0..links.len()).filter(|link| fullness(link) > 1.0).count() {
                0 => none.into(),
                some => format!("{} {over}", count(some, "link")),
            };
            format!(
                "the fullest link, {name}, {reaches}{:.0}% {cause}; {tally}",
                100.0 * utilisation
            )
        }
    }
}
