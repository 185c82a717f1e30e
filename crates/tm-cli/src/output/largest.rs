//! What a terminal shows of a long list of values.

use tm_report::words::{amount, count, printable};
use tm_run::Error;

use super::{SHOWN_ROWS, print};
use crate::terminal::say;

/// The largest values of a long result.
#[derive(Default)]
pub(crate) struct Largest {
    /// Largest first.
    rows: Vec<(f64, String)>,
    seen: usize,
}

impl Largest {
    pub(crate) fn offer(&mut self, value: f64, time: Option<&str>, name: impl FnOnce() -> String) {
        self.seen += 1;
        let place = self.rows.partition_point(|(kept, _)| *kept >= value);
        if place < SHOWN_ROWS {
            let label = time.map_or(String::new(), |time| format!("{time}  ")) + &name();
            self.rows.insert(place, (value, printable(&label)));
            self.rows.truncate(SHOWN_ROWS);
        }
    }

    pub(crate) fn print(&self, noun: &str) -> Result<(), Error> {
        let width = self.rows.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let lines = self
            .rows
            .iter()
            .map(|(value, label)| format!("{label:width$}  {:>15}\n", amount(*value)));
        print(&lines.collect::<String>())?;
        let (shown, all) = (self.rows.len(), count(self.seen, noun));
        say(format_args!(
            "These are the {shown} largest of {all}. For all of them, add -o FILE or use a pipe."
        ));
        Ok(())
    }
}
