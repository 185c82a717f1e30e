//! Markdown tables, printed a row at a time.

/// Prints a title and the header row.
pub(crate) fn header(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub(crate) fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// A time to three digits.
pub(crate) fn seconds(time: f64) -> String {
    let (value, unit) = if time < 1.0 { (1e3 * time, "ms") } else { (time, "s") };
    let decimals = if value < 10.0 { 2 } else { usize::from(value < 100.0) };
    format!("{value:.decimals$} {unit}")
}
