//! A NumPy array as demands, loads, a matrix or a vector.

use sprs::CsMat;
use tm_net::{Layout, Loads};

use super::format::Format;
use crate::document::Document;
use crate::error::{Fault, Parsed, refuse};
use crate::series::DemandSink;
use crate::sparse::{Entry, KeptColumns, assemble};
use crate::syntax::npy::{self, Array};

pub(super) struct Npy;

impl Format for Npy {
    fn name(&self) -> &'static str {
        "a NumPy array"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        document.bytes.starts_with(npy::MAGIC)
    }

    fn demands(&self, document: &Document<'_>, sink: &mut DemandSink<'_>) -> Parsed<()> {
        let array = Array::parse(&document.bytes)?;
        let value = array.numbers()?;
        let (intervals, n) = match array.shape[..] {
            [rows, columns] if rows == columns && rows > 0 => (1, rows),
            [intervals, rows, columns] if rows == columns && array.len > 0 => (intervals, rows),
            _ => refuse!(
                "the array has shape {:?}; demands are nodes × nodes or intervals × nodes × nodes",
                array.shape
            ),
        };
        sink.numbered_nodes(n)?;
        let [by_time, by_source, by_target] =
            if array.fortran { [1, intervals, intervals * n] } else { [n * n, n, 1] };
        for t in 0..intervals {
            let mut matrix = Vec::with_capacity(n * n);
            for target in 0..n {
                let first = t * by_time + target * by_target;
                matrix.extend((0..n).map(|source| value(first + source * by_source)));
            }
            let interval =
                if intervals > 1 { sink.unlabelled_interval() } else { sink.interval(None) };
            sink.add_matrix(interval, matrix);
        }
        Ok(())
    }

    fn matrix(&self, document: &Document<'_>, keep: KeptColumns<'_>) -> Parsed<CsMat<f64>> {
        let array = Array::parse(&document.bytes)?;
        let [rows, columns] = array.shape[..] else {
            refuse!("the array has shape {:?}, and a matrix is needed", array.shape);
        };
        let entry = |(k, value)| Entry { row: k / columns, column: k % columns, value, line: None };
        let values = array.in_c_order()?.into_iter().enumerate();
        assemble((rows, columns), keep, values.filter(|&(_, value)| value != 0.0).map(entry))
    }

    fn vector(&self, document: &Document<'_>) -> Parsed<Vec<f64>> {
        let array = Array::parse(&document.bytes)?;
        if array.len == 0 || array.shape.iter().filter(|&&size| size > 1).count() > 1 {
            refuse!("the array has shape {:?}, and a vector is needed", array.shape);
        }
        let vector = array.in_c_order()?;
        if let Some(place) = vector.iter().position(|value| !value.is_finite()) {
            refuse!("entry {place} (counting from 0) is {}, not a finite number", vector[place]);
        }
        Ok(vector)
    }
}

/// Loads in the order of the `layout`'s rows, with or without the node totals. NaN is missing.
/// The intervals of a series are labelled from 0.
pub(crate) fn loads(document: &Document<'_>, layout: &Layout) -> Parsed<Loads> {
    let (array, links, rows) = (Array::parse(&document.bytes)?, layout.links(), layout.rows());
    let width = match array.shape[..] {
        [width] | [(1..), width] if width > 0 && [links, rows].contains(&width) => width,
        _ => refuse!(
            "the array has shape {:?}; the loads of an interval are those of the {links} links, or {rows} with the node totals",
            array.shape
        ),
    };
    let values = array.in_c_order()?;
    if values.iter().all(|value| value.is_nan()) {
        refuse!("every load is missing");
    }
    let mut loads = Loads::new(rows);
    for (interval, values) in values.chunks(width).enumerate() {
        loads.add_interval((array.shape.len() > 1).then(|| interval.to_string()));
        for (row, &load) in values.iter().enumerate().filter(|(_, load)| !load.is_nan()) {
            let name = &layout.names()[row];
            let fault = |error| Fault::new(format!("{name} in interval {interval}: {error}"));
            loads.set(interval, row, Some(load)).map_err(fault)?;
        }
    }
    Ok(loads)
}
