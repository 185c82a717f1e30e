//! The apostrophe that keeps a spreadsheet from taking text for a formula.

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
