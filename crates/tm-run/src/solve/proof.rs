//! What a solve saves and says of its proof.

use tm_core::ColumnValues;
use tm_dual::{Problem, Settings, Solution, conflicting_rows, pinned_columns};
use tm_io::{SavedCertificate, Statement};
use tm_report::words::conflict;

pub(super) fn of(
    statement: &Statement,
    settings: &Settings,
    solution: &Solution,
    x: &dyn ColumnValues,
) -> SavedCertificate {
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
    saved
}

/// What a ray proves, in the user's terms.
#[non_exhaustive]
pub struct Conflict {
    /// Names the rows or the side constraints, and the zeros of the prior that are to blame.
    pub clause: String,
    /// What would allow for it.
    pub advice: &'static str,
    /// The same as lists by their JSON keys. They count from 1, and rows come heaviest first.
    pub lists: Vec<(&'static str, Vec<usize>)>,
}

impl Conflict {
    /// `problem` has so many `rows`. Collective.
    pub fn of(problem: &Problem, rows: usize, ray: &[f64]) -> Self {
        const SHOWN: usize = 8;
        let from_one =
            |places: Vec<usize>| -> Vec<usize> { places.iter().map(|k| k + 1).collect() };
        let (noun, key, weights, mut advice) = if ray.len() > rows {
            ("side constraint", "conflicting_side_constraints", &ray[rows..], "drop or loosen one")
        } else {
            ("row", "conflicting_rows", ray, "--lambda or a larger --max-residual allows for that")
        };
        let (places, pinned) =
            (from_one(conflicting_rows(weights)), from_one(pinned_columns(problem, ray)));
        let mut clause = conflict(noun, &places, usize::to_string);
        if !pinned.is_empty() {
            let mut names: Vec<_> = pinned.iter().take(SHOWN).map(usize::to_string).collect();
            names.extend(
                (pinned.len() > SHOWN).then(|| format!("and {} more", pinned.len() - SHOWN)),
            );
            let noun = if pinned.len() == 1 { "column" } else { "columns" };
            clause += &format!(", as the prior is 0 in {noun} {}, and so is x", names.join(", "));
            advice = "give the prior a value above 0 there";
        }
        Self { clause, advice, lists: vec![(key, places), ("pinned_columns", pinned)] }
    }
}
