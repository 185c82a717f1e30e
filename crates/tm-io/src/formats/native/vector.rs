//! One number a line.

use std::path::Path;

use tm_core::ColumnValues;

use crate::document::Document;
use crate::error::{Error, Parsed, quoted, refuse};
use crate::syntax::npy;
use crate::write::{Output, has_extension, push_number, stream};

pub(super) fn read(document: &Document<'_>) -> Parsed<Vec<f64>> {
    let mut vector = Vec::new();
    for (line, text) in document.lines() {
        let text = text.trim();
        if text.is_empty() || text.starts_with(['#', '%']) {
            continue;
        }
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => vector.push(value),
            Ok(_) => refuse!(line => "{} is not a finite number", quoted(text)),
            Err(_) => refuse!(line => "{} is not a number; a vector has one a line", quoted(text)),
        }
    }
    if vector.is_empty() {
        refuse!("there are no numbers");
    }
    Ok(vector)
}

/// Writes one number a line, or a NumPy array if `path` ends in `.npy`. `None` is standard output.
///
/// # Errors
/// A failed write.
pub fn write_vector(path: Option<&Path>, vector: &dyn ColumnValues) -> Result<(), Error> {
    let mut output = Output::create(path)?;
    let binary = path.is_some_and(|path| has_extension(path, "npy"));
    if binary {
        output.put(&npy::header(&[vector.count()], false))?;
    }
    stream(
        |bytes| output.put(bytes),
        vector,
        1,
        |_, values, bytes| {
            if binary {
                return npy::push_values(bytes, values);
            }
            for &value in values {
                push_number(bytes, value);
                bytes.push(b'\n');
            }
        },
    )?;
    output.finish()
}
