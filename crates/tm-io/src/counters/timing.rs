//! Times that are not those of the polls: the steps of a query, and local clocks that change.

use tm_net::counters::SECOND;

use super::series::{Poll, Series};
use crate::error::listed;
use crate::time;

/// For so long Prometheus answers with the last sample of a series that has stopped.
const LOOK_BACK: i64 = 300 * SECOND;
const HOUR: i64 = 3600 * SECOND;

const RAW_SAMPLES: &str = "save the raw samples, as `/api/v1/query` gives them for `metric[1d]`";

/// Takes out the repeats with which a query ends a series, and returns warnings.
pub(super) fn check_steps(all: &mut [Series]) -> Vec<String> {
    let mut stepped: Vec<_> =
        all.iter_mut().filter(|series| series.convention.stepped && series.is_counts()).collect();
    let end = stepped.iter().filter_map(|series| series.polls.last()).map(|poll| poll.time).max();
    let (mut cut, mut uneven, mut long) = (Vec::new(), Vec::new(), false);
    for series in &mut stepped {
        if drop_stale_repeats(series, end.unwrap_or(0)) {
            cut.push(series.label());
        }
        if beats(&series.polls) {
            uneven.push(series.label());
            long |= series.polls.len() > 24;
        }
    }
    let mut warnings = Vec::new();
    if !cut.is_empty() {
        warnings.push(format!(
            "series stop after repeating their last sample, as Prometheus does for 5 minutes; the \
             repeats are missing, and not zero: {}",
            listed(cut)
        ));
    }
    // Among very many short series, a few swing by chance.
    if !uneven.is_empty() && (long || 10 * uneven.len() >= stepped.len()) {
        warnings.push(format!(
            "rates swing in a fixed pattern, as when the step of a query is no multiple of the \
             scrape interval; {RAW_SAMPLES}: {}",
            listed(uneven)
        ));
    }
    // Repeats are no news where a step is shorter than the scrape interval.
    let stops = |polls: &[Poll]| {
        let (before, tail) = polls.split_at(polls.len() - stale_tail(polls));
        before.chunk_by(|a, b| a.value == b.value).all(|run| run.len() <= tail.len())
    };
    let moving = || stepped.iter().filter(|series| series.moves());
    if moving().count() > 0 && moving().all(|series| stops(&series.polls)) {
        warnings.push(format!(
            "all counts stand still at the end, which is read as no traffic; if scraping had \
             stopped, {RAW_SAMPLES}"
        ));
    }
    warnings
}

/// How many polls at the end repeat the last change, if they do so within the look-back.
fn stale_tail(polls: &[Poll]) -> usize {
    let Some(last) = polls.last() else { return 0 };
    let same = polls.iter().rev().take_while(|poll| poll.value == last.value).count();
    let recent = last.time.saturating_sub(polls[polls.len() - same].time) <= LOOK_BACK;
    if same < polls.len() && recent { same - 1 } else { 0 }
}

/// Drops the stale tail before each silence, and before an end that is earlier than `end`.
fn drop_stale_repeats(series: &mut Series, end: i64) -> bool {
    let Some(period) = series.period() else { return false };
    let adjacent = |a: i64, b: i64| b.saturating_sub(a) / 3 < period / 2;
    let mut kept = Vec::with_capacity(series.polls.len());
    for run in series.polls.chunk_by(|a, b| adjacent(a.time, b.time)) {
        let stops = end.saturating_sub(run[run.len() - 1].time) >= period;
        kept.extend(&run[..run.len() - if stops { stale_tail(run) } else { 0 }]);
    }
    std::mem::replace(&mut series.polls, kept).len() > series.polls.len()
}

/// Whether the rates from change to change differ far less from those a few steps back than from
/// their neighbours.
fn beats(polls: &[Poll]) -> bool {
    let mut changes = polls.to_vec();
    changes.dedup_by_key(|poll| poll.value);
    let rate = |two: &[Poll]| {
        Some(
            two[1].value.checked_sub(two[0].value)? as f64
                / two[1].time.abs_diff(two[0].time) as f64,
        )
    };
    let rates: Vec<f64> = changes.windows(2).filter_map(rate).collect();
    let apart = |lag: usize| {
        let differences = rates.iter().zip(&rates[lag..]).map(|(a, b)| (a - b).abs() / (a + b));
        differences.sum::<f64>() / (rates.len() - lag) as f64
    };
    let mut lags = (2..=12).take_while(|lag| 2 * lag <= rates.len());
    lags.any(|lag| apart(lag) < 0.35 * apart(1)) && apart(1) > 0.005
}

/// A warning if times that were taken as UTC skip or repeat an hour just when clocks are changed.
pub(super) fn check_clock_changes(all: &[Series]) -> Option<String> {
    let change = |series: &Series| {
        let period = series.period().unwrap_or(HOUR);
        // Hourly polls that skip an hour lie on one grid with the others.
        let skips = |two: &&[Poll]| {
            let extra = two[1].time.saturating_sub(two[0].time).saturating_sub(period);
            extra.abs_diff(HOUR) < (period / 2).min(HOUR / 4) as u64
                && time::is_near_clock_change(two[0].time)
        };
        let skipped = series.polls.windows(2).find(skips).map(|two| two[0].time);
        skipped.or(series.went_back.filter(|&time| time::is_near_clock_change(time)))
    };
    let time = all.iter().filter(|series| series.local).find_map(change)?;
    Some(format!(
        "the times skip or repeat an hour near {}, as local times do when the clocks change. They \
         were read as UTC, so the rates there may be wrong; pass --time-zone",
        time::label(time)
    ))
}
