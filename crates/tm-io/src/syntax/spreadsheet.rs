//! Formulas: what keeps a spreadsheet from taking text for one, and what a failed one leaves.

/// Whether `text` is written with an apostrophe in front: if a spreadsheet would take it for a
/// formula, or if a reader would take its own apostrophe for that guard.
pub(crate) fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Removes what makes a spreadsheet keep a cell as text: the apostrophe of `'=A`, or `="007"`.
pub(crate) fn unguard(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'\'', ..] if needs_guard(&cell[1..]) => &cell[1..],
        [b'=', b'"', inside @ .., b'"'] if !inside.contains(&b'"') => &cell[2..cell.len() - 1],
        _ => cell,
    }
}

/// What stands for a formula whose result a workbook does not hold.
pub(crate) const NO_RESULT: &str = "#UNCALCULATED!";

/// Whether a cell is what a spreadsheet shows for a formula that failed, such as `#DIV/0!`.
pub(crate) fn is_error_value(cell: &str) -> bool {
    cell == "#N/A" || cell.ends_with(['!', '?']) && !cell.contains(|c: char| c.is_lowercase())
}
