//! Loads and tables as arrays.

use tm_run::{Cell, NamedLoads, Table};

use crate::outcome::{Outcome, Parts};

/// Intervals × rows, with NaN for what is missing.
pub(crate) fn loads(NamedLoads { names, loads, .. }: NamedLoads) -> Parts {
    let values = (0..loads.intervals()).flat_map(|interval| loads.interval(interval));
    let ends = || names.iter().map(|name| tm_io::split_link_name(name));
    vec![
        ("loads", Outcome::Numbers(values.map(|load| load.unwrap_or(f64::NAN)).collect())),
        ("times", Outcome::Texts(loads.times().to_vec())),
        ("sources", Outcome::Texts(ends().map(|ends| Some(ends?.0.into())).collect())),
        ("targets", Outcome::Texts(ends().map(|ends| Some(ends?.1.into())).collect())),
        ("rows", Outcome::names(&names)),
    ]
}

pub(crate) fn columns(table: &Table) -> Outcome {
    let column = |(place, &name)| {
        let (mut texts, mut numbers, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        for row in &table.rows {
            let cell: &Cell = &row.cells[place];
            match cell {
                Cell::Text(text) | Cell::Time(text) => {
                    texts.push(Some(text.clone()).filter(|text| !text.is_empty()));
                }
                Cell::Number(value) | Cell::Share(value) => numbers.push(value.unwrap_or(f64::NAN)),
                Cell::Flag(flag) => flags.push(*flag),
            }
        }
        match (numbers.is_empty(), flags.is_empty()) {
            (false, _) => (name, Outcome::Numbers(numbers)),
            (_, false) => (name, Outcome::Flags(flags)),
            _ => (name, Outcome::Texts(texts)),
        }
    };
    Outcome::Parts(table.header.iter().enumerate().map(column).collect())
}
