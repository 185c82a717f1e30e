//! Two topologies side by side, link by link.

use std::collections::HashMap;
use std::path::Path;

use tm_net::{Link, NodeInfo, Topology};

use super::FailureOptions;
use super::study::Study;
use super::tables::{has_capacities, has_names};
use crate::error::Error;
use crate::job::Job;
use crate::network::NetworkFiles;
use crate::table::{Cell, Table};

/// Reads the other topology. What is `stated` of the nodes of `own` holds for those that it has too.
pub(super) fn read(
    job: &mut Job,
    path: &Path,
    files: &NetworkFiles,
    (own, stated): (&Topology, &[NodeInfo]),
) -> Result<Topology, Error> {
    let files = NetworkFiles { topology: Some(path.into()), nodes: None, ..files.clone() };
    let mut other = job.topology(&files)?;
    let mut is_related = false;
    for (number, name) in own.nodes().names().iter().enumerate() {
        let Some(node) = other.nodes().find(name) else { continue };
        is_related = true;
        if let Some(bit) = stated.get(number).and_then(|node| node.overload) {
            other.set_overloaded(node, bit)?;
        }
        if own.is_lan(number) {
            other.set_lan(node)?;
        }
    }
    let foreign = || Error::Refused(format!("{} has no node of the topology", path.display()));
    is_related.then_some(other).ok_or_else(foreign)
}

/// Names the other topology in the fault of a file that is read for both, and fitted the first.
pub(super) fn of_plan(path: &Path) -> impl FnOnce(Error) -> Error {
    let name = path.display().to_string();
    move |error| match error {
        Error::File(fault) if fault.is_input() && !fault.to_string().starts_with(&name) => {
            Error::Refused(format!("with {name} as the topology: {fault}"))
        }
        error => error,
    }
}

fn ends<'a>(topology: &'a Topology, link: &Link) -> [&'a str; 2] {
    [link.source, link.target].map(|node| topology.nodes().names()[node].as_str())
}

/// The links of `own`, each with its match in `other`, and then those that only `other` has.
/// Parallel links match by name, and in order where one of the two has none.
fn matched(own: &Topology, other: &Topology) -> Vec<[Option<usize>; 2]> {
    let mut unmatched = HashMap::<_, Vec<usize>>::new();
    for (number, link) in other.links().iter().enumerate() {
        unmatched.entry(ends(other, link)).or_default().push(number);
    }
    let mut rows: Vec<_> = (0..own.links().len()).map(|link| [Some(link), None]).collect();
    for by_name in [true, false] {
        for (link, row) in own.links().iter().zip(&mut rows).filter(|(_, row)| row[1].is_none()) {
            let fits = |&number: &usize| {
                let name = &other.links()[number].name;
                if by_name { *name == link.name } else { name.is_none() || link.name.is_none() }
            };
            if let Some(parallel) = unmatched.get_mut(&ends(own, link)) {
                row[1] = parallel.iter().position(fits).map(|place| parallel.remove(place));
            }
        }
    }
    let mut added: Vec<_> = unmatched.into_values().flatten().collect();
    added.sort_unstable();
    rows.extend(added.into_iter().map(|link| [None, Some(link)]));
    rows
}

const COLUMNS: [[&str; 7]; 2] = [
    ["normal", "worst", "failure", "capacity", "utilisation", "time_above", "needed_capacity"],
    [
        "against_normal",
        "against_worst",
        "against_failure",
        "against_capacity",
        "against_utilisation",
        "against_time_above",
        "against_needed_capacity",
    ],
];

/// With a threshold: only the links that pass it in either, the fullest first.
pub(super) fn table(studies: [&Study; 2], options: &FailureOptions) -> Table {
    let (sized, named) =
        (studies.into_iter().any(has_capacities), studies.into_iter().any(has_names));
    let (crossings, limited) = (studies.map(Study::crossings), options.threshold.is_some());
    let mut table = Table::default();
    for numbers in matched(studies[0].topology, studies[1].topology) {
        let found = |side: usize| {
            let (study, number) = (studies[side], numbers[side]?);
            Some((&study.topology.links()[number], study.peaks()[number]))
        };
        let crossing = |side: usize| crossings[side][numbers[side]?];
        let columns = |side: usize| {
            let (link, peak) = found(side).unzip();
            let cells = [
                (true, Cell::Number(peak.map(|peak| peak.normal))),
                (true, Cell::Number(peak.map(|peak| peak.worst))),
                (true, Cell::text(studies[side].name(peak.and_then(|peak| peak.failure)))),
                (sized, Cell::Number(link.and_then(|link| link.capacity))),
                (sized, Cell::Share(found(side).and_then(|(link, p)| link.utilisation(p.worst)))),
                (limited, Cell::Share(crossing(side).map(|c| c.time_above))),
                (limited, Cell::Number(crossing(side).map(|c| c.needed_capacity))),
            ];
            cells.into_iter().zip(COLUMNS[side]).map(|((shown, cell), name)| (shown, name, cell))
        };
        let side = usize::from(numbers[0].is_none());
        let (study, number) = (studies[side], numbers[side].unwrap_or_default());
        let [source, target] = ends(study.topology, &study.topology.links()[number]);
        let worst = |side: usize| found(side).map_or(0.0, |(_, peak)| peak.worst);
        let first = [(true, "source", Cell::text(source)), (true, "target", Cell::text(target))];
        let last = [
            (true, "change", Cell::Number(Some(worst(1) - worst(0)))),
            (named, "link", Cell::text(&study.layout().names()[number])),
        ];
        let fullness = (0..2).filter_map(found).map(|(link, peak)| link.fullness(peak.worst));
        let entries = first.into_iter().chain(columns(0)).chain(columns(1)).chain(last);
        table.push(fullness.fold(f64::NEG_INFINITY, f64::max), entries);
        if limited && crossing(0).or(crossing(1)).is_none() {
            table.rows.pop();
        }
    }
    if limited {
        table.rows.sort_by(|a, b| b.rank.total_cmp(&a.rank));
    }
    table
}
