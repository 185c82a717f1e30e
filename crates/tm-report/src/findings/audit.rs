//! What the audit of the loads found, in words and JSON, for `tm estimate` and `tm check`.

use serde_json::{Value, json};

use tm_net::{Audit, Basis, Candidate, Estimator, Layout, Loads, Misfit, Noise, Suspect};

use crate::summary::Summary;
use crate::words::{amount, count, percent};

/// The most items of a list that are put in words. JSON has them all.
pub(crate) const SHOWN: usize = 8;

/// The first of `lines`, and one that counts the rest.
pub(crate) fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > SHOWN + 1 {
        let rest = lines.drain(SHOWN..).count();
        lines.push(format!("{rest} more, which the JSON lists"));
    }
    lines
}

/// A line for each of the first suspects, and one that counts the rest.
pub(crate) fn suspect_lines(audit: &Audit, layout: &Layout, loads: &Loads) -> Vec<String> {
    let reading = |&Candidate { row, reading, likely, .. }: &Candidate| {
        format!("{} reads {}, likely {}", layout.names()[row], amount(reading), amount(likely))
    };
    let line = |suspect: &Suspect| {
        let readings: Vec<_> = suspect.candidates.iter().take(SHOWN).map(reading).collect();
        let when = match (&suspect.intervals[..], &loads.times()[suspect.intervals[0]]) {
            _ if loads.intervals() == 1 => String::new(),
            ([_], Some(time)) => format!(" at {time}"),
            (all, _) => {
                format!(" (the mean of {} of {})", all.len(), count(loads.intervals(), "interval"))
            }
        };
        match suspect.candidates.len() {
            1 => format!("{}{when}", readings[0]),
            tied => format!(
                "one of {tied} counters that explain a fault equally well{when}: {}{}",
                readings.join("; or "),
                if tied > SHOWN { "; or another" } else { "" }
            ),
        }
    };
    let mut lines: Vec<_> = audit.suspects().iter().take(SHOWN).map(line).collect();
    let rest = audit.suspects().len() - lines.len();
    lines.extend((rest > 0).then(|| format!("{} more, which the JSON lists", rest)));
    lines
}

pub(crate) fn suspects_json(audit: &Audit, layout: &Layout, loads: &Loads) -> Value {
    let candidate = |&Candidate { row, reading, likely, .. }: &Candidate| json!({ "link": layout.names()[row], "reading": reading, "likely": likely });
    let suspect = |suspect: &Suspect| {
        let time = |interval: Option<&usize>| interval.and_then(|&k| loads.times()[k].as_deref());
        json!({
            "candidates": suspect.candidates.iter().map(candidate).collect::<Value>(),
            "intervals": suspect.intervals.len(),
            "first": time(suspect.intervals.first()),
            "last": time(suspect.intervals.last()),
        })
    };
    audit.suspects().iter().map(suspect).collect()
}

pub(crate) fn misfits_json(misfits: &[Misfit], layout: &Layout) -> Value {
    let keys = |&Misfit { row, load, modeled, .. }: &Misfit| json!({ "link": layout.names()[row], "load": load, "modeled": modeled });
    misfits.iter().map(keys).collect()
}

/// For each row, the number of intervals in which it has no reading.
pub(crate) fn gaps(loads: &Loads) -> Vec<usize> {
    let missing = |row| (0..loads.intervals()).filter(|&k| loads.get(k, row).is_none()).count();
    (0..loads.rows()).map(missing).collect()
}

/// The readings that are missing from counters which have some.
pub(crate) fn missing_readings(loads: &Loads) -> usize {
    gaps(loads).into_iter().filter(|&gaps| gaps < loads.intervals()).sum()
}

/// Says which prior and noise level an estimate rests on, and which counters it does without.
pub fn describe_estimate(
    estimator: &Estimator,
    layout: &Layout,
    loads: &Loads,
    stated: Noise,
    summary: &mut Summary,
) {
    let (audit, basis) = (estimator.audit(), estimator.basis());
    let suspects = suspect_lines(audit, layout, loads);
    summary.warn(suspects.iter().map(|line| format!("set aside: {line}")));
    summary.remark(format!("prior: {basis}"));
    let windows = estimator.bases();
    if windows.len() > 1 && !matches!(basis, Basis::Gravity(None) | Basis::Uniform | Basis::Given) {
        let plain = windows.iter().filter(|basis| matches!(basis, Basis::Gravity(_))).count();
        let all = windows.len();
        let rest = if plain > 0 { format!("; in {plain} it is gravity") } else { String::new() };
        summary.remark(format!(
            "that is the first of {all} windows, each with a prior of its own{rest}"
        ));
    }
    let (noise, missing) = (estimator.noise(), missing_readings(loads));
    if noise > 0.0 && stated == Noise::Auto {
        let level = percent(noise);
        summary.warn([format!(
            "the loads contradict each other as with a noise of {level}; the result is the best fit"
        )]);
    } else if noise > 0.0 {
        summary.remark(format!("noise: {} allowed for in each counter", percent(noise)));
    }
    if missing > 0 {
        let missing = count(missing, "missing load");
        summary.remark(format!("{missing} filled in; --fitted-loads FILE lists them"));
    }
    summary.detail("prior", basis.name());
    summary.detail("prior_description", basis.to_string());
    if let Basis::Series { exponent, .. } = basis {
        summary.detail("variance_exponent", exponent);
    }
    summary.detail("noise", noise);
    summary.detail("suspects", suspects_json(audit, layout, loads));
    summary.detail("missing_loads", missing);
}
