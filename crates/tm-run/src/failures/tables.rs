//! A row for each link, and a row for each failure.

use tm_net::Statistic;
use tm_net::failures::FailureSweep;

use super::FailureOptions;
use super::study::Study;
use crate::table::{Cell, Table};

/// Whether some link has a name other than `A->B`.
pub(super) fn has_names(study: &Study) -> bool {
    let (links, layout) = (study.topology.links().iter(), study.layout());
    links.zip(layout.names()).any(|(l, name)| *name != layout.nodes().pair_name(l.source, l.target))
}

pub(super) fn has_capacities(study: &Study) -> bool {
    study.topology.links().iter().any(|link| link.capacity.is_some())
}

/// With a threshold: only the links that pass it, or whose bound does, the fullest first.
pub(super) fn links(study: &Study, options: &FailureOptions, times: &[Option<String>]) -> Table {
    let (sweep, guarantee) = (study.sweep.as_ref(), study.guarantee.as_ref());
    let (nodes, crossings) = (study.topology.nodes().names(), study.crossings());
    let (sized, named) = (has_capacities(study), has_names(study));
    let timed = options.statistic() == Statistic::Max && times.iter().any(Option::is_some);
    let both = sweep.is_some() && guarantee.is_some();
    let crossed = options.threshold.is_some() && sweep.is_some();
    let mut table = Table::default();
    for (number, (link, peak)) in study.topology.links().iter().zip(study.peaks()).enumerate() {
        let cut_off = sweep.map(|s| peak.failure.map_or(0.0, |f| s.failures[f].cut_off));
        let bound = guarantee.map_or(*peak, |guarantee| guarantee.links[number]);
        let exact = guarantee.map(|guarantee| guarantee.exact[number]);
        let time = times.get(peak.interval).cloned().flatten().unwrap_or_default();
        let crossing = crossings[number];
        let needed = options.threshold.map(|threshold| peak.worst / threshold);
        let entries = [
            (true, "source", Cell::text(&nodes[link.source])),
            (true, "target", Cell::text(&nodes[link.target])),
            (true, "normal", Cell::Number(Some(peak.normal))),
            (true, "worst", Cell::Number(Some(peak.worst))),
            (true, "failure", Cell::text(study.name(peak.failure))),
            (sized, "capacity", Cell::Number(link.capacity)),
            (sized, "utilisation", Cell::Share(link.utilisation(peak.worst))),
            (crossed, "time_above", Cell::Share(crossing.map(|c| c.time_above))),
            (crossed, "normal_time_above", Cell::Share(crossing.map(|c| c.normal_time_above))),
            (crossed, "failures", Cell::Number(crossing.map(|c| c.failures as f64))),
            (needed.is_some(), "needed_capacity", Cell::Number(needed)),
            (cut_off.is_some(), "cut_off", Cell::Number(cut_off)),
            (both, "bound", Cell::Number(Some(bound.worst))),
            (both, "bound_failure", Cell::text(study.name(bound.failure))),
            (both && sized, "bound_utilisation", Cell::Share(link.utilisation(bound.worst))),
            (exact.is_some(), "exact", Cell::Flag(exact == Some(true))),
            (timed, "time", Cell::Time(time)),
            (named, "link", Cell::text(&study.layout().names()[number])),
        ];
        table.push(link.fullness(peak.worst), entries);
        let may_pass = guarantee.is_some() && link.utilisation(bound.worst) > options.threshold;
        if options.threshold.is_some() && crossing.is_none() && !may_pass {
            table.rows.pop();
        }
    }
    if options.threshold.is_some() {
        table.rows.sort_by(|a, b| b.rank.total_cmp(&a.rank));
    }
    table
}

pub(super) fn failures(study: &Study, sweep: &FailureSweep) -> Table {
    let header = ["failure", "cut_off", "stranded", "overloaded", "link", "load", "utilisation"];
    let mut table = Table::empty(&header);
    for (failure, impact) in study.failures.iter().zip(&sweep.failures) {
        let busiest = impact.busiest;
        let cells = [
            Cell::text(failure.name()),
            Cell::Number(Some(impact.cut_off)),
            Cell::Number(Some(impact.stranded)),
            Cell::Number(Some(impact.overloaded as f64)),
            Cell::text(busiest.map_or("", |(link, _)| &study.layout().names()[link])),
            Cell::Number(busiest.map(|(_, load)| load)),
            Cell::Share(busiest.and_then(|(l, load)| study.topology.links()[l].utilisation(load))),
        ];
        table.push(0.0, header.into_iter().zip(cells).map(|(name, cell)| (true, name, cell)));
    }
    table
}
