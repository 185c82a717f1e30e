//! Which columns of a table of counters say what a row is about, and which hold its values.

use std::collections::HashSet;

use crate::counters::labels::{self, DEVICE, INTERFACE};
use crate::counters::meaning::{
    IN_OCTETS, Meaning, OCTETS, OUT_OCTETS, Quantity, is_statistic, only_describes,
};
use crate::counters::value::Value;
use crate::counters::{Convention, CounterSink, Slot, legend};
use crate::document::Document;
use crate::error::{Fault, Parsed, listed, quoted, refuse};
use crate::names::split_pair;
use crate::number::Unit;
use crate::options::{CounterKind, Direction, Options};
use crate::table::columns::{
    Column, DIRECTION, LINK, LOAD, NEIGHBOR, SOURCE, TARGET, TIME, key, split_heading,
};
use crate::table::{Row, Table};

/// A column whose cells say what the one column of values holds.
const METRIC: Column = Column::text("metric", "field metricname oid object series legend item");
/// The tags of an InfluxQL query that is grouped by them, as `a=x,b=y`.
const TAGS: Column = Column::text("tags", "");

/// The unit of a row's values; or, as Junos has it, the number of its subinterface.
const UNIT: Column = Column::text("unit", "units");

pub(super) fn open<'a>(document: &'a Document<'a>) -> Parsed<Table<'a>> {
    let columns =
        [TIME, SOURCE, TARGET, LINK, DEVICE, INTERFACE, OCTETS, IN_OCTETS, OUT_OCTETS, METRIC];
    let known = |heading: &str| {
        heading.contains('{') || Meaning::of(heading).direction.is_some() && heading.len() < 200
    };
    Table::open_wide(document, &columns, known)
}

/// The layout of a table.
#[derive(Default)]
pub(super) struct CounterColumns {
    /// The columns that identify a row, each with its heading.
    labels: Vec<(usize, String)>,
    tags: Option<usize>,
    metric: Option<usize>,
    unit: Option<usize>,
    /// The columns of traffic, and those of uptimes and speeds.
    pub(super) values: Vec<(usize, String, Quantity)>,
    /// Whether each heading names a counter.
    pub(super) wide: bool,
    /// The headings that speak of traffic, and lost to others.
    passed_over: Vec<String>,
}

impl CounterColumns {
    /// With `of_loads`, a column called `load` holds values too.
    pub(super) fn find(table: &mut Table<'_>, options: &Options, of_loads: bool) -> Parsed<Self> {
        let headings: Vec<(usize, String)> =
            table.unused().map(|(k, text)| (k, text.into())).collect();
        let mut columns = Self::default();
        let by_links = headings
            .iter()
            .any(|(_, heading)| split_pair(heading).is_some() || heading.contains('{'));
        if !by_links {
            columns.tags = table.column(&TAGS)?;
            columns.unit = table.column(&UNIT)?;
            columns.labels = headings
                .iter()
                .filter(|(_, h)| labels::identifies(h, options) && !h.contains(':'))
                .cloned()
                .collect();
            // InfluxQL puts the measurement first, as `name`, and a tag may be called so too.
            let is_name = |(_, heading): &(usize, String)| heading.eq_ignore_ascii_case("name");
            let names = columns.labels.iter().filter(|label| is_name(label)).count();
            if columns.tags.is_some() {
                columns.labels.retain(|label| !is_name(label));
            } else if names > 1 && columns.labels[0].0 == 0 && is_name(&columns.labels[0]) {
                columns.labels.remove(0);
            } else if names > 1 {
                refuse!(table.line => "two columns are called `name`; rename the one that is not the interface");
            }
            columns.labels.iter().for_each(|&(k, _)| table.claim(k, false));
        }
        let rest =
            || headings.iter().filter(|(k, _)| !columns.labels.iter().any(|label| label.0 == *k));
        let quantities: Vec<_> =
            rest().map(|(k, h)| (*k, h.clone(), Quantity::of(h, options))).collect();
        let is_side = |q: &Quantity| {
            matches!(q, Quantity::Uptime | Quantity::Discontinuity | Quantity::Speed(_))
        };
        let (side, others): (Vec<_>, Vec<_>) =
            quantities.into_iter().partition(|(_, h, q)| is_side(q) && !h.contains('{'));

        let best = [Some(Direction::Out), Some(Direction::In), None]
            .map(|way| best_values(&others, way, options, of_loads));
        let [sent, received, undirected] = best;
        let rivals: Vec<_> = others
            .iter()
            .filter(|(_, _, quantity)| {
                is_rival(*quantity, [&sent, &received].map(Vec::is_empty), options)
            })
            .map(|(k, heading, _)| (*k, heading.clone()))
            .collect();
        if sent.is_empty() && received.is_empty() && !undirected.is_empty() && !by_links {
            columns.metric = table.column(&METRIC)?;
        }
        let has = |column: &Column| {
            columns.labels.iter().any(|(_, h)| column.rank_of(h, options).is_some())
        };
        let placed = has(&SOURCE) && has(&TARGET)
            || has(&INTERFACE)
            || has(&NEIGHBOR)
            || has(&LINK)
            || columns.tags.or(columns.metric).is_some()
            || columns.labels.iter().any(|(_, h)| h == "device")
                && columns
                    .labels
                    .iter()
                    .filter(|(_, h)| DEVICE.rank_of(h, options).is_some())
                    .count()
                    > 1;
        if !placed {
            let first = table.first_row().unwrap_or_default();
            let is_word = |k: usize| {
                first
                    .get(k)
                    .is_some_and(|c| c.starts_with(char::is_alphabetic) && Value::parse(c).is_err())
            };
            let named =
                |heading: &str| Meaning::of(heading).direction.or(options.direction).is_some();
            // Beside a plain `in` and `out`, a column of words must be the interface.
            let has_legends = others.iter().any(|(_, h, _)| named(h) && !only_describes(h));
            let is_one_port = others.iter().any(|(_, h, _)| named(h))
                && !others.iter().any(|(k, ..)| is_word(*k));
            columns.wide = by_links || columns.labels.is_empty() && (has_legends || is_one_port);
            if !columns.wide {
                let lacking = if has(&SOURCE) && !has(&TARGET) && sent.is_empty() {
                    &TARGET
                } else if has(&DEVICE) && !has(&TARGET) || !sent.is_empty() {
                    &INTERFACE
                } else {
                    &SOURCE
                };
                return Err(table.lacks(lacking));
            }
            let is_time = |heading: &str| {
                key(heading).trim_end_matches(|c: char| c.is_ascii_digit()) == "time"
            };
            if others.iter().any(|(_, heading, _)| is_time(heading)) {
                refuse!(table.line => "there are several columns of times; export the series joined by time");
            }
            columns.values = others
                .into_iter()
                .filter(|(k, h, _)| split_pair(h).is_some() || !is_word(*k))
                .collect();
        } else if sent.is_empty() && received.is_empty() {
            let by_link = has(&SOURCE) && has(&TARGET) || has(&LINK) && !has(&INTERFACE);
            if undirected.is_empty() && table.has(&LOAD) {
                return Err(Fault::wrong_format(
                    "these are loads already; give the file to --loads",
                )
                .at(table.line));
            } else if undirected.is_empty()
                && !others.is_empty()
                && others.iter().all(|other| other.2 == Quantity::Other)
            {
                let headings = listed(others.iter().map(|(_, heading, _)| quoted(heading)));
                refuse!(table.line => "none of {headings} counts an interface's octets; export ifHCInOctets and ifHCOutOctets, or their like");
            } else if undirected.is_empty() {
                return Err(table.lacks(if by_link { &OCTETS } else { &OUT_OCTETS }));
            } else if !by_link
                && !has(&DIRECTION)
                && columns.tags.or(columns.metric).is_none()
                && options.direction.is_none()
            {
                refuse!(table.line => "nothing says whether the octets were sent or received; pass --direction out or in, or name a column that does with --column direction=NAME");
            }
            columns.values = undirected;
        } else {
            columns.values = [sent, received].concat();
        }
        if !columns.wide {
            let is_used = |k: usize| columns.values.iter().any(|value| value.0 == k);
            let rivals = rivals.iter().filter(|(k, _)| !is_used(*k));
            columns.passed_over = rivals.map(|(_, heading)| quoted(heading)).collect();
        }
        columns.values.iter().for_each(|&(k, ..)| table.claim(k, true));
        side.iter()
            .for_each(|(k, _, quantity)| table.claim(*k, *quantity != Quantity::Discontinuity));
        columns.values.extend(side);
        Ok(columns)
    }

    /// Tells the user of the columns of traffic that others were preferred to.
    pub(super) fn note_passed_over(&self, document: &Document<'_>) {
        if !self.passed_over.is_empty() {
            document.note(format!(
                "columns that may hold traffic are not used: {}; --column in_octets=NAME and out_octets=NAME choose",
                listed(&self.passed_over)
            ));
        }
    }

    /// The columns whose cells tell one series from another.
    pub(super) fn identifying(&self) -> impl Iterator<Item = usize> {
        self.labels.iter().map(|&(k, _)| k).chain(self.tags).chain(self.metric).chain(self.unit)
    }

    /// For each of the [`values`](Self::values), where those of `row` go. In a wide table, an
    /// uptime serves every column.
    pub(super) fn slots(
        &self,
        row: &Row<'_>,
        convention: Convention,
        document: &Document<'_>,
        sink: &mut CounterSink,
    ) -> Parsed<Vec<(usize, Slot)>> {
        if self.wide {
            return self.wide_slots(convention, document, sink);
        }
        let tags = row.optional_text(self.tags).map(tags).unwrap_or_default();
        let cells = self.labels.iter().map(|(k, heading)| (&**heading, row.text(*k)));
        let mut labels: Vec<_> =
            tags.iter().map(|(name, value)| (&**name, &**value)).chain(cells).collect();
        let unit = row.optional_text(self.unit).unwrap_or_default();
        labels.extend(unit.parse::<u32>().is_ok().then_some(("subinterface", unit)));
        let mut slots = Vec::new();
        for (column, heading, quantity) in &self.values {
            let (heading, quantity) = &match (*quantity, Unit::parse(unit)) {
                (Quantity::Traffic(meaning), stated @ Some(_)) => {
                    let own = Meaning { unit: stated, ..Meaning::of(unit) };
                    (format!("{heading} ({unit})"), Quantity::Traffic(own.or(meaning)))
                }
                _ => (heading.clone(), *quantity),
            };
            let metric = self.metric.filter(|_| matches!(quantity, Quantity::Traffic(_)));
            let slot = match metric.map(|k| row.text(k)) {
                Some(legend) if labels.is_empty() => {
                    let kind = convention.kind.filter(|&kind| kind != CounterKind::Counts);
                    sink.legend(legend, Convention { kind, stepped: true, ..convention }, document)?
                }
                Some(metric) if Unit::parse(unit).is_some() => {
                    sink.labelled(&format!("{metric} ({unit})"), &labels, convention, document)?
                }
                Some(metric) => sink.labelled(metric, &labels, convention, document)?,
                None => {
                    let identity = labels::identify(&labels, true, document)?;
                    if !identity.is_placed() {
                        refuse!("the row names no link and no interface");
                    }
                    sink.slot(identity, (heading, *quantity), convention, document.options)
                }
            };
            slots.push((*column, slot));
        }
        Ok(slots)
    }

    fn wide_slots(
        &self,
        convention: Convention,
        document: &Document<'_>,
        sink: &mut CounterSink,
    ) -> Parsed<Vec<(usize, Slot)>> {
        let sources: HashSet<_> =
            self.values.iter().filter_map(|(_, h, _)| Some(split_pair(h)?.0)).collect();
        let is_side = |(_, h, q): &&(usize, String, Quantity)| {
            matches!(q, Quantity::Uptime | Quantity::Discontinuity | Quantity::Speed(_))
                && !h.contains('{')
        };
        let mut slots = Vec::new();
        for (column, heading, _) in self.values.iter().filter(|value| !is_side(value)) {
            let pair = split_pair(heading).filter(|_| !heading.contains('{'));
            let slot = if pair.is_some_and(|(_, target)| sources.contains(target)) {
                let traffic = Quantity::Traffic(Meaning::default());
                sink.slot(legend::link(heading), ("", traffic), convention, document.options)
            } else if pair.is_some()
                || !sources.is_empty() && Meaning::of(heading).direction.is_none()
            {
                sink.legend(heading, convention, document)?
            } else {
                // A graph's columns hold whatever its query made.
                let kind = convention.kind.filter(|&kind| kind != CounterKind::Counts);
                sink.directed_legend(
                    heading,
                    Convention { kind, stepped: true, ..convention },
                    document,
                )
                .map_err(|fault| fault.within(quoted(heading)))?
            };
            slots.push((*column, slot));
            for (column, heading, quantity) in self.values.iter().filter(is_side) {
                slots.push((*column, sink.beside(slot, (heading, *quantity), document.options)));
            }
        }
        Ok(slots)
    }
}

/// The columns that hold traffic in one direction, or in none that they name: of each width and
/// kind the likeliest, or only the one that the user has chosen.
fn best_values(
    columns: &[(usize, String, Quantity)],
    way: Option<Direction>,
    options: &Options,
    of_loads: bool,
) -> Vec<(usize, String, Quantity)> {
    let own = match way {
        Some(Direction::Out) => OUT_OCTETS,
        Some(Direction::In) => IN_OCTETS,
        None => OCTETS,
    };
    let fitting = columns.iter().filter_map(|(column, heading, quantity)| {
        let rank = |column: Column| {
            column
                .rank_of(heading, options)
                .or_else(|| column.rank_of(split_heading(heading).0, options))
        };
        let rank = rank(own).or_else(|| rank(LOAD).filter(|_| of_loads && way.is_none()));
        let (rank, meaning) = match *quantity {
            Quantity::Traffic(meaning) => (rank.unwrap_or(usize::MAX), meaning),
            Quantity::Unknown(meaning) => (rank?, meaning),
            _ => return None,
        };
        (meaning.direction == way).then_some((rank, meaning, *column, heading))
    });
    let mut fitting: Vec<_> = fitting.collect();
    fitting.sort_by_cached_key(|&(rank, meaning, _, heading)| {
        (rank > 0, is_statistic(heading), meaning.width != Some(64), rank)
    });
    let sort = |meaning: &Meaning| {
        (meaning.width == Some(32), meaning.kind.is_some_and(|kind| kind != CounterKind::Counts))
    };
    let mut kept: Vec<(usize, Meaning, usize, &String)> = Vec::new();
    for one in fitting {
        if !kept.iter().any(|(rank, other, ..)| *rank == 0 || sort(other) == sort(&one.1)) {
            kept.push(one);
        }
    }
    kept.into_iter()
        .map(|(_, meaning, k, heading)| (k, heading.clone(), Quantity::Traffic(meaning)))
        .collect()
}

/// Whether a column may hold the traffic of a direction for which the user has chosen none. One
/// that states no unit counts only if what was sent, or received, `lacks` a column.
fn is_rival(quantity: Quantity, lacks: [bool; 2], options: &Options) -> bool {
    let (Quantity::Traffic(meaning) | Quantity::Unknown(meaning)) = quantity else { return false };
    meaning.direction.is_some_and(|way| {
        let own = if way == Direction::In { IN_OCTETS } else { OUT_OCTETS };
        (meaning.unit.is_some() || lacks[usize::from(way == Direction::In)])
            && !options.columns.iter().any(|renaming| key(&renaming.ours) == key(own.name))
    })
}

/// The pairs of `a=x,b=y`. The `influx` client does not escape a comma in a value.
fn tags(cell: &str) -> Vec<(String, String)> {
    let mut tags: Vec<(String, String)> = Vec::new();
    for part in cell.replace("\\ ", " ").replace("\\,", ",").split(',') {
        match (part.split_once('='), tags.last_mut()) {
            (Some((name, value)), _) => tags.push((name.into(), value.into())),
            (None, Some((_, value))) => value.extend([",", part]),
            (None, None) => {}
        }
    }
    tags
}
