//! Long `[time,]source,target,load` or `[time,]link,load`, and wide `time,A->B,…`

use std::collections::BTreeSet;

use tm_net::{Layout, Loads};

use crate::document::Document;
use crate::error::{Fault, Parsed, counted, listed, refuse};
use crate::limits::{check_cells, check_memory};
use crate::names::{RowFinder, split_pair};
use crate::options::Options;
use crate::series::Intervals;
use crate::table::columns::{LINK, LOAD, SOURCE, TARGET, TIME};
use crate::table::{LinkColumns, Table, TimeColumn};
use crate::time::{RepeatedHour, clock_change_advice};

pub(crate) fn read(document: &Document<'_>, layout: &Layout) -> Parsed<Loads> {
    let finder = RowFinder::new(layout);
    let columns = [TIME, SOURCE, TARGET, LINK, LOAD];
    let mut table = Table::open_wide(document, &columns, |name| !layout.find(name).is_empty())?;
    let time = TimeColumn::find(&mut table)?;
    let mut series = Series {
        layout,
        options: document.options,
        bytes: document.text.len(),
        cells: 0,
        intervals: Intervals::default(),
        loads: Loads::new(layout.rows()),
        stated: Vec::new(),
    };
    let mut hours = RepeatedHour::new(document.options)?;
    let mut idle = BTreeSet::new();
    if let Some(link) = LinkColumns::find(&mut table)? {
        let load = table.require(&LOAD)?;
        table.take_units_of(load)?;
        table.note_unused_columns();
        let mut name = String::new();
        table.for_each_row(|row| {
            let (label, (ends, own)) = (time.label(row)?, link.cells(row));
            let link = match finder.find_link(ends, own, &mut name) {
                Err(name)
                    if may_be_idle(layout, &finder, &name)
                        && row.number(load)?.is_none_or(|load| load == 0.0) =>
                {
                    idle.insert(name);
                    return Ok(());
                }
                found => found.or_else(|name| finder.require(&name))?,
            };
            let interval = series.interval(hours.label(label, [link; 2]).as_deref())?;
            series.set(interval, link, row.number(load)?)
        })?;
    } else {
        let columns = wide_columns(&mut table, layout, &finder, &mut idle)?;
        table.for_each_row(|row| {
            let interval = series.interval(hours.label(time.label(row)?, [0; 2]).as_deref())?;
            columns.iter().try_for_each(|&(at, link)| series.set(interval, link, row.number(at)?))
        })?;
    }
    if !idle.is_empty() {
        let links = counted(idle.len(), "idle link");
        document.note(format!("left out {links} that the routing does not list: {}", listed(idle)));
    }
    let loads = series.loads;
    if (0..loads.intervals()).all(|interval| loads.interval(interval).all(|load| load.is_none())) {
        refuse!("every load is missing");
    }
    let Some(order) = series.intervals.order(document.options) else { return Ok(loads) };
    let mut sorted = Loads::new(loads.rows());
    for old in order {
        let new = sorted.add_interval(loads.times()[old].clone());
        loads.interval(old).enumerate().try_for_each(|(row, load)| sorted.set(new, row, load))?;
    }
    Ok(sorted)
}

/// Whether `name` may be a link that carries nothing, for which a routing table has no row.
fn may_be_idle(layout: &Layout, finder: &RowFinder<'_>, name: &str) -> bool {
    layout.ends(0).is_none() && !name.is_empty() && finder.find(name).is_empty()
}

/// The place of each column of a wide table, and its row in the layout, but for the `idle` links.
fn wide_columns(
    table: &mut Table<'_>,
    layout: &Layout,
    finder: &RowFinder<'_>,
    idle: &mut BTreeSet<String>,
) -> Parsed<Vec<(usize, usize)>> {
    let is_link = |name: &str| split_pair(name).is_some() || !finder.find(name).is_empty();
    if !table.unused().any(|(_, name)| is_link(name)) {
        return Err(table.lacks(&SOURCE));
    }
    table.skip_remarks(is_link);
    let mut columns = table.claim_rest_among(None, |name| !finder.find(name).is_empty());
    let mut unlisted: Vec<_> = columns
        .iter()
        .filter(|(_, name)| may_be_idle(layout, finder, name))
        .map(|column| column.0)
        .collect();
    if !unlisted.is_empty() {
        table.for_each_row(|row| {
            unlisted.retain(|&place| matches!(row.number(place), Ok(None | Some(0.0))));
            Ok(())
        })?;
    }
    idle.extend(
        columns.extract_if(.., |(place, _)| unlisted.contains(place)).map(|column| column.1),
    );
    let columns = columns.into_iter().map(|(place, name)| Ok((place, finder.require(&name)?)));
    columns.collect::<Parsed<_>>().map_err(|fault| fault.at(table.line))
}

/// Loads as they are collected.
struct Series<'a> {
    layout: &'a Layout,
    options: &'a Options,
    /// The size of the file or of its first block, and the cells that it has had so far.
    bytes: usize,
    cells: usize,
    intervals: Intervals,
    loads: Loads,
    /// Whether the file has had a cell for each load, even an empty one.
    stated: Vec<bool>,
}

impl Series<'_> {
    fn interval(&mut self, label: Option<&str>) -> Parsed<usize> {
        let interval = self.intervals.number(label);
        if interval == self.loads.intervals() {
            let (intervals, rows) = (interval + 1, self.layout.rows());
            let cells = intervals as u128 * rows as u128;
            let what = || format!("{intervals} different times and {rows} links and totals");
            check_cells(cells, self.cells.max(self.bytes / 8), what)?;
            // The table doubles as it grows.
            check_memory(27 * cells, self.options, what)?;
            self.loads.add_interval(label.map(str::to_owned));
            self.stated.resize(intervals * rows, false);
        }
        Ok(interval)
    }

    fn set(&mut self, interval: usize, row: usize, load: Option<f64>) -> Parsed<()> {
        let name = &self.layout.names()[row];
        self.cells += 1;
        if std::mem::replace(&mut self.stated[interval * self.layout.rows() + row], true) {
            let when = self.intervals.mention(interval);
            let hint = match self.loads.times()[interval].as_deref() {
                None => "; a series needs a `time` column",
                label => clock_change_advice(label, self.options),
            };
            refuse!("the load of {name} is repeated{when}{hint}");
        }
        self.loads.set(interval, row, load).map_err(|error| Fault::new(format!("{name}: {error}")))
    }
}
