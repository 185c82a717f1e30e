//! Long `[time,]source,target[,demand][,error][,lower][,upper]`, and wide `time,A->B,…`

use tm_net::{MeasuredDemands, Nodes};

use crate::document::Document;
use crate::error::{Fault, Parsed, counted, quoted, refuse};
use crate::names::{NodeFinder, split_pair};
use crate::series::Intervals;
use crate::table::columns::{Column, DEMAND, SOURCE, TARGET, TIME};
use crate::table::{Row, Table, TimeColumn};

const LOWER: Column = Column::number("lower", "low min minimum atleast lowerbound");
const UPPER: Column = Column::number("upper", "high max maximum atmost upperbound");
const ERROR: Column = Column::number("error", "relativeerror relerror uncertainty");
/// The time of a row that holds in every interval.
const ALWAYS: &str = "*";

/// What one cell or row says.
struct Measurement {
    /// The number of its time label, unless it always holds.
    label: Option<usize>,
    pair: (usize, usize),
    bounds: [f64; 2],
    /// That of a sample, whose value is both bounds.
    error: Option<f64>,
    line: usize,
}

/// `align` finds the interval of the loads for each of the file's time labels.
pub(crate) fn read(
    document: &Document<'_>,
    nodes: &Nodes,
    align: impl FnOnce(&[Option<String>]) -> Vec<Option<usize>>,
) -> Parsed<MeasuredDemands> {
    let (measurements, labels) = measurements(document, &NodeFinder::new(nodes))?;
    if measurements.is_empty() {
        refuse!("there are no measured demands");
    }
    let intervals = align(&labels);
    let unmatched = intervals.iter().filter(|interval| interval.is_none()).count();
    if unmatched > 0 && unmatched == labels.len() {
        refuse!("none of its times is one of the loads");
    } else if unmatched > 0 {
        document
            .note(format!("left out {} that the loads do not have", counted(unmatched, "time")));
    }
    let mut measured = MeasuredDemands::new();
    for Measurement { label, pair, bounds: [lower, upper], error, line } in measurements {
        let interval = label.map(|label| intervals[label]);
        if interval != Some(None) {
            let place = |error| Fault::from(error).within(nodes.pair_name(pair.0, pair.1)).at(line);
            match error {
                Some(error) => measured.add_sample(interval.flatten(), pair, lower, error),
                None => measured.add(interval.flatten(), pair, lower, upper),
            }
            .map_err(place)?;
        }
    }
    Ok(measured)
}

fn measurements(
    document: &Document<'_>,
    nodes: &NodeFinder<'_>,
) -> Parsed<(Vec<Measurement>, Vec<Option<String>>)> {
    let mut table = Table::open(document, &[TIME, SOURCE, TARGET, DEMAND, ERROR, LOWER, UPPER])?;
    let time = TimeColumn::find(&mut table)?;
    let error_column = table.column(&ERROR)?;
    let error_in_percent = error_column.is_some_and(|column| table.is_percentage(column));
    // A bare number from 1 up might be a percentage, or an amount of traffic.
    let error_in = |row: &Row<'_>| {
        let Some(column) = error_column else { return Ok(None) };
        let (error, cell) = (row.share(column)?, row.text(column));
        if error.is_some_and(|error| {
            error < 0.0 || error >= 1.0 && !error_in_percent && !cell.contains('%')
        }) {
            refuse!("{} is no error; give a share of the demand, such as 10%", quoted(cell));
        }
        Ok(error)
    };
    let (mut intervals, mut labels, mut all) = (Intervals::default(), Vec::new(), Vec::new());
    let mut state = |row: &Row<'_>, pair, bounds, error| {
        let label = time.label(row)?.filter(|label| label != ALWAYS).map(|label| {
            let number = intervals.number(Some(&label));
            labels.extend((number == labels.len()).then(|| Some(label.into_owned())));
            number
        });
        all.push(Measurement { label, pair, bounds, error, line: row.line });
        Parsed::Ok(())
    };
    if table.unused().any(|(_, name)| split_pair(name).is_some()) {
        let pair = |(column, name): (usize, String)| match split_pair(&name) {
            Some((source, target)) => {
                Ok((column, (nodes.require(source)?, nodes.require(target)?)))
            }
            None => refuse!("column {} is neither the time nor a demand", quoted(&name)),
        };
        let pairs: Parsed<Vec<_>> = table.claim_rest(None).into_iter().map(pair).collect();
        let pairs = pairs.map_err(|fault| fault.at(table.line))?;
        table.for_each_row(|row| {
            let error = error_in(row)?;
            pairs.iter().try_for_each(|&(column, pair)| {
                row.number(column)?.map_or(Ok(()), |value| state(row, pair, [value; 2], error))
            })
        })?;
        return Ok((all, labels));
    }

    table.allow_short_rows();
    let (source, target) = (table.require(&SOURCE)?, table.require(&TARGET)?);
    let columns = [table.column(&LOWER)?, table.column(&UPPER)?, table.column(&DEMAND)?];
    if columns == [None; 3] {
        return Err(table.lacks(&DEMAND));
    }
    table.note_unused_columns();
    table.for_each_row(|row| {
        let pair = (nodes.require(row.text(source))?, nodes.require(row.text(target))?);
        let [lower, upper, value] = columns.map(|at| at.map_or(Ok(None), |at| row.number(at)));
        let error = error_in(row)?;
        match (lower?, upper?, value?) {
            (None, None, None) => Ok(()),
            (None, None, Some(value)) => state(row, pair, [value; 2], error),
            (_, _, None) if error.is_some() => {
                refuse!("an error goes with a demand, and a bound has none")
            }
            (lower, upper, None) => {
                state(row, pair, [lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY)], None)
            }
            _ => refuse!("the row has both a demand and a bound; give one or the other"),
        }
    })?;
    Ok((all, labels))
}
