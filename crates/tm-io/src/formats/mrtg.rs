//! MRTG's log of one port. After a line with the latest counts come `time in out max-in max-out`,
//! the newest first: bytes a second, each since the time of the next line.

use std::time::Duration;

use tm_net::counters::SECOND;

use super::format::Format;
use crate::counters::value::Value;
use crate::counters::{Convention, CounterSink};
use crate::document::Document;
use crate::error::{Parsed, counted, quoted, refuse};
use crate::number::Unit;

/// MRTG keeps two days in steps of so many seconds, and the rest in coarser ones.
const STEP: i64 = 300;
const FIRST_COARSE_STEP: i64 = 1800;

pub(super) struct Log;

fn numbers<const N: usize>(line: &str) -> Option<[i128; N]> {
    let numbers = line.split_whitespace().map(|word| word.parse().ok());
    let numbers: [i128; N] = numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
    (100_000_000..100_000_000_000).contains(&numbers[0]).then_some(numbers)
}

impl Format for Log {
    fn name(&self) -> &'static str {
        "an MRTG log"
    }

    fn recognises(&self, document: &Document<'_>) -> bool {
        let mut lines = document.text.lines().take(10).filter(|line| !line.trim().is_empty());
        lines.next().and_then(numbers::<3>).and(lines.next().and_then(numbers::<5>)).is_some()
    }

    fn holds_counters(&self) -> bool {
        true
    }

    fn counters(&self, document: &Document<'_>, sink: &mut CounterSink) -> Parsed<()> {
        let (mut rows, mut is_first) = (Vec::<(i64, [i128; 4])>::new(), true);
        document.for_each_line(|text, _| {
            match numbers::<5>(text) {
                _ if std::mem::take(&mut is_first) => {}
                Some([time, ..]) if rows.last().is_some_and(|last| time > last.0.into()) => {
                    refuse!("the times of an MRTG log run backward, and this one does not")
                }
                Some([time, a, b, c, d]) => rows.push((time as i64, [a, b, c, d])),
                None => refuse!("{} is not `time in out max-in max-out`", quoted(text)),
            }
            Ok(())
        })?;
        // A new log is filled with zeros for the years before it, and so is a part of its first step.
        let logged = rows.iter().rposition(|row| row.1 != [0; 4]).map_or(0, |last| last + 1);
        let padded = logged < rows.len();
        let logged = if logged == 0 {
            rows.len().min(1)
        } else {
            logged - usize::from(padded && logged > 1 && is_partial(rows[logged - 1].1))
        };
        let step = |k: usize| {
            let pair = rows.get(k..k + 2).or_else(|| rows.get(k.checked_sub(1)?..=k));
            pair.map_or(STEP, |two| two[0].0 - two[1].0)
        };
        let wanted = sink.interval().map_or(0, |interval| interval / SECOND);
        let finest = (0..logged).map(step).filter(|&step| step > 0).min().unwrap_or(0);
        let is_fine = |&k: &usize| step(k) < FIRST_COARSE_STEP || step(k) <= wanted.max(finest);
        let (fine, coarse): (Vec<_>, Vec<_>) =
            (0..logged).filter(|&k| step(k) > 0).partition(is_fine);
        if let Some(&first) = coarse.first() {
            let (rows, minutes) = (counted(coarse.len(), "older row"), step(first) / 60);
            document.note(format!("left out {rows}, of {minutes} minutes or more each; a longer --interval takes them in"));
        }
        if fine.iter().any(|&k| rows[k].1 == [0; 4]) {
            document.note("rows of zeros were read as no traffic; with `unknaszero`, MRTG logs a failed poll so too");
        }
        // The newest rows end whenever MRTG ran, and the others on multiples of 5 minutes.
        let is_uneven = fine.iter().any(|&k| step(k) < STEP) && finest < FIRST_COARSE_STEP;
        let interval = is_uneven.then_some(Duration::from_secs(STEP as u64));
        let convention = Convention { interval, ..Convention::rates(Unit::BYTE) };
        for (column, legend) in [(1, "out"), (0, "in")] {
            let slot = sink.legend(legend, convention, document)?;
            for &k in &fine {
                let (end, rates) = rows[k];
                sink.add_rate(
                    slot,
                    (end - step(k)) * SECOND,
                    end * SECOND,
                    Value::Whole(rates[column]),
                );
            }
        }
        Ok(())
    }
}

/// Whether a row's means are below its peaks, as when only a part of its step was polled.
fn is_partial([mean_in, mean_out, peak_in, peak_out]: [i128; 4]) -> bool {
    mean_in < peak_in || mean_out < peak_out
}
