//! A NumPy array as demands, a matrix or a vector.

use sprs::CsMat;

use super::format::Format;
use crate::document::Document;
use crate::error::{Parsed, refuse};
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
