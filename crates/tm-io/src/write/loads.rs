//! Loads as native CSV.

use std::path::Path;

use tm_net::Loads;

use super::csv::CsvWriter;
use crate::error::Error;
use crate::names::split_pair;
use crate::table::columns::{LINK, LOAD, SOURCE, TARGET, TIME};

/// The source and the target of the link or the total called `name`, if those are enough to name it.
pub fn split_link_name(name: &str) -> Option<(&str, &str)> {
    split_pair(name).filter(|(_, target)| !target.contains('#'))
}

/// Writes loads whose rows have these `names`, to standard output if `path` is `None`.
///
/// Long rows have `source,target` if that names every link, else `link`. A missing load has
/// no long row, and an empty wide cell unless it is missing throughout.
///
/// # Errors
/// A failed write, or names that are not one for each row.
pub fn write_loads(
    path: Option<&Path>,
    names: &[String],
    loads: &Loads,
    wide: bool,
) -> Result<(), Error> {
    if names.len() != loads.rows() {
        return Err(Error::misuse(path, "the loads belong to another network"));
    }
    let measured = |&row: &usize| (0..loads.intervals()).any(|t| loads.get(t, row).is_some());
    let rows: Vec<usize> = (0..names.len()).filter(measured).collect();
    let ends: Option<Vec<_>> = rows.iter().map(|&row| split_link_name(&names[row])).collect();
    let timed = loads.intervals() > 1 || loads.times().iter().any(Option::is_some);
    let header = match (wide, &ends) {
        (true, _) => rows.iter().map(|&row| names[row].as_str()).collect(),
        (false, Some(_)) => vec![SOURCE.name, TARGET.name, LOAD.name],
        (false, None) => vec![LINK.name, LOAD.name],
    };
    let mut csv = CsvWriter::create(path, timed.then_some(TIME.name).into_iter().chain(header))?;
    for (interval, label) in loads.times().iter().enumerate() {
        let label = timed.then(|| label.clone().unwrap_or_else(|| interval.to_string()));
        if wide {
            csv.time(label.as_deref());
            rows.iter().for_each(|&row| _ = csv.number(loads.get(interval, row)));
            csv.end_row()?;
            continue;
        }
        for (place, &row) in rows.iter().enumerate() {
            let Some(load) = loads.get(interval, row) else { continue };
            csv.time(label.as_deref());
            match &ends {
                Some(ends) => csv.text(ends[place].0).text(ends[place].1),
                None => csv.text(&names[row]),
            };
            csv.number(load).end_row()?;
        }
    }
    csv.finish()
}
