//! Changes to a topology over time: `time,source,target[,link],weight` and `time,node,weight`.

use std::collections::HashMap;
use std::path::Path;

use tm_net::failures::Failure;
use tm_net::{ARROW, Change, Changes, Layout, Topology};

use crate::document::Document;
use crate::error::{Error, Fault, Parsed, counted, quoted, refuse};
use crate::names::{NodeFinder, RowFinder};
use crate::options::Options;
use crate::reader::Reader;
use crate::table::columns::{Column, LINK, SOURCE, TARGET, TIME};
use crate::table::{Row, Table, TimeColumn};
use crate::time::TimeParser;
use crate::write::CsvWriter;

const NODE: Column = Column::text("node", "router device hostname");
const WEIGHT: Column = Column::text("weight", "metric cost igpmetric state status change event");

/// One change of the file.
struct Entry {
    label: String,
    change: Change,
    line: usize,
}

/// What a change is about. Two rows of one time may not say different things of it.
#[derive(PartialEq, Eq, Hash)]
enum Subject {
    Weight(usize),
    Circuit(usize),
    Node(usize),
}

impl Reader {
    /// Reads the changes to `topology` during the intervals `times`. Each holds from the first
    /// interval whose label is not before its time.
    pub fn changes(
        &mut self,
        path: &Path,
        topology: &Topology,
        times: &[Option<String>],
    ) -> Result<Changes, Error> {
        self.read_table(path, "table of changes", |document| read(document, topology, times))
    }
}

fn read(document: &Document<'_>, topology: &Topology, times: &[Option<String>]) -> Parsed<Changes> {
    let entries = entries(document, topology)?;
    if entries.is_empty() {
        return Ok(Changes::new());
    }
    let mut placed: Vec<_> =
        place(&entries, times, document.options)?.into_iter().zip(&entries).collect();
    placed.sort_by_key(|((instant, _), _)| *instant);

    let (_, circuit_of) = Failure::circuits_by_link(topology);
    let (mut changes, mut last, mut late) = (Changes::new(), HashMap::new(), 0);
    for ((instant, interval), entry) in placed {
        // A state as a number: a weight, or 0 for down and 1 for up.
        let (subject, state) = match entry.change {
            Change::Weight(link, weight) => (Subject::Weight(link), weight),
            Change::CircuitDown(link) => (Subject::Circuit(circuit_of[link]), 0.0),
            Change::CircuitUp(link) => (Subject::Circuit(circuit_of[link]), 1.0),
            Change::NodeDown(node) => (Subject::Node(node), 0.0),
            Change::NodeUp(node) => (Subject::Node(node), 1.0),
            _ => continue,
        };
        match last.insert(subject, (instant, state, entry.line)) {
            Some((then, other, line)) if then == instant && other != state => {
                let cause = format!("this contradicts line {line}, which has the same time");
                return Err(Fault::new(cause).at(entry.line));
            }
            None if matches!(entry.change, Change::CircuitUp(_) | Change::NodeUp(_)) => document.note(format!(
                "line {} brings up what was not down, and so does nothing; for something that joins, add a row `down` at the start",
                entry.line
            )),
            _ => {}
        }
        match interval {
            Some(interval) => changes.add(interval, entry.change),
            None => late += 1,
        }
    }
    // The end of an outage may well lie beyond the series.
    if changes.is_empty() {
        document.note(format!(
            "{} after the last interval, so nothing changes",
            counted(late, "change")
        ));
    }
    Ok(changes)
}

fn entries(document: &Document<'_>, topology: &Topology) -> Parsed<Vec<Entry>> {
    let mut table = Table::open(document, &[TIME, SOURCE, TARGET, LINK, NODE, WEIGHT])?;
    table.allow_short_rows();
    let (time, weight) = (TimeColumn::require(&mut table)?, table.require(&WEIGHT)?);
    let (source, target) = (table.column(&SOURCE)?, table.column(&TARGET)?);
    let (link, node) = (table.column(&LINK)?, table.column(&NODE)?);
    table.note_unused_columns();
    // That is what is written for a network in which nothing changed.
    if table.first_row().is_none() {
        return Ok(Vec::new());
    }

    // A number under such a heading may be a state, as in ifOperStatus.
    let heading = table.heading(weight).to_lowercase();
    let holds_states = ["state", "status"].contains(&&*heading)
        && WEIGHT.rank_of(&heading, document.options) != Some(0);
    let layout = Layout::of_topology(topology)?;
    let (rows, nodes) = (RowFinder::new(&layout), NodeFinder::new(topology.nodes()));
    let (mut entries, mut trial) = (Vec::new(), topology.clone());
    table.for_each_row(|row| {
        let label = time.label(row)?.unwrap_or_default().into_owned();
        let state = match row.text(weight).to_lowercase().as_str() {
            "down" => Some(false),
            "up" => Some(true),
            _ => None,
        };
        let mut add = |change| entries.push(Entry { label: label.clone(), change, line: row.line });
        let [source, target, link, node] =
            [source, target, link, node].map(|column| row.optional_text(column));
        let links = match (source.zip(target), link, node) {
            (None, None, Some(node)) if source.or(target).is_none() => {
                let node = nodes.require(node)?;
                let Some(is_up) = state else {
                    refuse!("a node can be `down` or `up`, not {}", quoted(row.text(weight)))
                };
                add(if is_up { Change::NodeUp(node) } else { Change::NodeDown(node) });
                return Ok(());
            }
            (Some((source, target)), None, None) => {
                named_links(document, &rows, &format!("{source}{ARROW}{target}"), state, row)?
            }
            (None, Some(link), None) if source.or(target).is_none() => {
                named_links(document, &rows, link, state, row)?
            }
            (ends @ Some(_), own @ Some(_), None) => {
                vec![rows.require_link(ends, own, &mut String::new())?]
            }
            _ => refuse!("give a source and a target, or a link, or else a node"),
        };
        for link in links {
            if link >= topology.links().len() {
                refuse!("{} is no link of the topology", layout.names()[link]);
            }
            add(match state {
                Some(true) => Change::CircuitUp(link),
                Some(false) => Change::CircuitDown(link),
                None if holds_states => refuse!(
                    "{} is neither `down` nor `up`; if it is a weight, pass --column weight={heading}",
                    quoted(row.text(weight))
                ),
                None => {
                    let unreadable = |_| {
                        Fault::new(format!(
                            "{} is neither a weight nor `down` nor `up`",
                            quoted(row.text(weight))
                        ))
                    };
                    let weight = row.required_number(weight).map_err(unreadable)?;
                    trial.set_weight(link, weight)?;
                    Change::Weight(link, weight)
                }
            });
        }
        Ok(())
    })?;
    Ok(entries)
}

/// All links that answer to `name`. For a `state`, which holds both ways, `A<->B` is as `A->B`.
fn named_links(
    document: &Document<'_>,
    rows: &RowFinder<'_>,
    name: &str,
    state: Option<bool>,
    row: &Row<'_>,
) -> Parsed<Vec<usize>> {
    let one_way = name.replace(tm_net::failures::BOTH_WAYS, ARROW);
    let name = if state.is_some() { &one_way } else { name };
    match rows.find(name) {
        [] => Ok(vec![rows.require(name)?]),
        links => {
            if links.len() > 1 && name.contains(ARROW) {
                document.note(format!(
                    "line {}: {} stands for all its {} parallel links; a column `link` names one",
                    row.line,
                    quoted(name),
                    links.len()
                ));
            }
            Ok(links.to_vec())
        }
    }
}

/// For each entry a number that orders it in time, and its interval unless it comes after the last.
fn place(
    entries: &[Entry],
    times: &[Option<String>],
    options: &Options,
) -> Parsed<Vec<(i64, Option<usize>)>> {
    let Some(labels) = times.iter().map(Option::as_deref).collect::<Option<Vec<_>>>() else {
        refuse!(
            "the intervals have no times to set the changes against; give the topology as it then was instead"
        )
    };
    let mut clock = TimeParser::new(options)?;
    labels
        .iter()
        .copied()
        .chain(entries.iter().map(|entry| &*entry.label))
        .for_each(|label| clock.observe(label));
    let Ok(instants) = labels.iter().map(|label| clock.instant(label)).collect::<Parsed<Vec<_>>>()
    else {
        // Labels that are not times can only be matched as they are.
        let by_label = |entry: &Entry| match labels.iter().position(|&label| label == entry.label) {
            Some(interval) => Ok((interval as i64, Some(interval))),
            None => Err(Fault::new(format!(
                "{} is the label of no interval, and those are not times",
                quoted(&entry.label)
            ))
            .at(entry.line)),
        };
        return entries.iter().map(by_label).collect();
    };
    if let Some(place) = instants.windows(2).position(|pair| pair[1] < pair[0]) {
        refuse!(
            "changes need intervals in order of time, and {} comes after {}",
            quoted(labels[place + 1]),
            quoted(labels[place])
        );
    }
    let by_time = |entry: &Entry| {
        let instant = clock.instant(&entry.label).map_err(|fault| fault.at(entry.line))?;
        let is_date = |instant: i64| instant >= crate::time::EARLIEST_DATE;
        if instants.first().is_some_and(|&first| is_date(first) != is_date(instant)) {
            let cause = format!(
                "{} is not a time of the same kind as the intervals', such as {}",
                quoted(&entry.label),
                quoted(labels[0])
            );
            return Err(Fault::new(cause).at(entry.line));
        }
        Ok((
            instant,
            Some(instants.partition_point(|&other| other < instant))
                .filter(|&k| k < instants.len()),
        ))
    };
    entries.iter().map(by_time).collect()
}

/// Writes `changes` to `topology` in the intervals `times`, as [`Reader::changes`] reads them.
///
/// # Errors
/// A change in an interval with no time label, or a file that cannot be written.
pub fn write_changes(
    path: Option<&Path>,
    changes: &Changes,
    topology: &Topology,
    times: &[Option<String>],
) -> Result<(), Error> {
    let layout =
        Layout::of_topology(topology).map_err(|error| Error::misuse(path, &error.to_string()))?;
    let mut csv = CsvWriter::create(path, ["time", "source", "target", "link", "node", "weight"])?;
    let (names, foreign) =
        (topology.nodes().names(), || Error::misuse(path, "a change is to another topology"));
    for (interval, change) in changes.iter() {
        let unlabelled =
            || Error::misuse(path, "the intervals have no times to date the changes by");
        csv.time(Some(times.get(interval).and_then(Option::as_deref).ok_or_else(unlabelled)?));
        match change {
            Change::NodeDown(node) | Change::NodeUp(node) => {
                csv.text("").text("").text("").text(names.get(node).ok_or_else(foreign)?)
            }
            Change::Weight(row, _) | Change::CircuitDown(row) | Change::CircuitUp(row) => {
                let link = topology.links().get(row).ok_or_else(foreign)?;
                let pair = topology.nodes().pair_name(link.source, link.target);
                let name = &layout.names()[row];
                let own = if layout.find(&pair).len() > 1 {
                    name.strip_prefix(&format!("{pair}#")).unwrap_or(name)
                } else {
                    ""
                };
                csv.text(&names[link.source]).text(&names[link.target]).text(own).text("")
            }
            _ => return Err(foreign()),
        };
        match change {
            Change::Weight(_, weight) => csv.number(weight),
            Change::NodeUp(_) | Change::CircuitUp(_) => csv.text("up"),
            _ => csv.text("down"),
        };
        csv.end_row()?;
    }
    csv.finish()
}
