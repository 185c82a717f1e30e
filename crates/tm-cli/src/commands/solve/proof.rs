//! What `tm solve` saves and says of its proof.

use anyhow::Result;
use tm_core::ColumnValues;
use tm_dual::{Settings, Solution, conflicting_rows};
use tm_io::{Output, SavedCertificate, Statement};
use tm_report::words::conflict;

pub(super) fn save(
    output: Output,
    statement: &Statement,
    settings: &Settings,
    solution: &Solution,
    x: &dyn ColumnValues,
) -> Result<()> {
    let mut saved = SavedCertificate::default();
    saved.status = solution.status.name().into();
    saved.problem = statement.clone();
    saved.tolerance = settings.tolerance;
    saved.residual_tolerance = settings.residual_tolerance;
    saved.relative_to_start = settings.relative_to_start;
    saved.answer = SavedCertificate::checksum(x);
    // JSON has no infinity, and any dual point gives a true bound.
    saved.dual = solution.dual.iter().map(|&y| if y.abs() <= 1e140 { y } else { 0.0 }).collect();
    saved.multipliers.clone_from(&solution.multipliers);
    saved.ray.clone_from(&solution.ray);
    Ok(saved.write(output)?)
}

/// The rows of a ray, counted from 1 and heaviest first, and a clause that names them.
pub(crate) fn conflict_of(ray: &[f64]) -> (Vec<usize>, String) {
    let rows: Vec<_> = conflicting_rows(ray).into_iter().map(|row| row + 1).collect();
    let clause = conflict("row", &rows, usize::to_string);
    (rows, clause)
}
