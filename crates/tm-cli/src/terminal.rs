//! Lines for the person at the terminal.

use std::fmt::Display;
use std::io::Write;

use tm_report::words::printable;

/// Writes a line to standard error. On a cluster, rank 0 speaks for all.
pub(crate) fn say(line: impl Display) {
    if crate::cluster::is_first() {
        say_on_any_rank(line);
    }
}

/// Users' names may hold control characters, which are shown escaped.
pub(crate) fn say_on_any_rank(line: impl Display) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(std::io::stderr(), "{}", printable(&line.to_string()));
}
