//! Several series of one counter: its two widths, the copies of two pollers, and the pieces before
//! and after a label changed. They become one, or are refused if they cannot be of one counter.

use std::collections::BTreeSet;

use super::labels::{INTERFACE, PART, REPLICA};
use super::series::Series;
use crate::error::{Fault, Parsed, listed, quoted};
use crate::options::{Direction, Options};
use crate::table::columns::key;

/// What merging has left out, for the notes.
#[derive(Default)]
pub(super) struct Merged {
    lesser_metrics: BTreeSet<String>,
    copy_labels: BTreeSet<String>,
    copied: Vec<String>,
}

impl Merged {
    pub(super) fn notes(self) -> Vec<String> {
        let mut notes = Vec::new();
        if !self.lesser_metrics.is_empty() {
            let metrics = listed(self.lesser_metrics);
            notes.push(format!("not used where an interface has a better counter too: {metrics}"));
        }
        if !self.copied.is_empty() {
            notes.push(format!(
                "series that differ in {} are copies of one counter, and count once: {}",
                listed(self.copy_labels),
                listed(self.copied)
            ));
        }
        notes
    }

    /// One series for `all`, which is not empty.
    pub(super) fn one_of(&mut self, mut all: Vec<Series>) -> Parsed<Series> {
        all.sort_by_cached_key(|series| {
            (!series.moves(), grade(series), std::cmp::Reverse(series.len()))
        });
        let mut all = all.into_iter();
        let Some(mut best) = all.next() else { return Err(Fault::new("there are no counters")) };
        for other in all {
            if grade(&other) != grade(&best) {
                self.lesser_metrics.insert(quoted(&other.metric));
                continue;
            }
            match compare(&best, &other) {
                Relation::Different => return Err(refusal(&best, &other)),
                Relation::Copies => {
                    self.copy_labels
                        .extend(differences(&best, &other).iter().map(|d| quoted(&d.0)));
                    self.copied
                        .extend(Some(best.label()).filter(|l| self.copied.last() != Some(l)));
                }
                Relation::InTurn => {}
            }
            fill_gaps(&mut best, other);
        }
        Ok(best)
    }
}

/// Counts of 64 bits come first, and rates, which others have smoothed, last.
fn grade(series: &Series) -> (bool, bool, bool) {
    let counts = series.is_counts();
    (!counts, counts && series.width() == Some(32), counts && series.bits == 1.0)
}

#[derive(PartialEq)]
pub(super) enum Relation {
    /// They cover different times.
    InTurn,
    Copies,
    Different,
}

/// The times and values of a series.
fn samples(series: &Series) -> Vec<(i64, f64)> {
    let polls = series.polls.iter().map(|&poll| (poll.time, series.amount(poll)));
    polls.chain(series.spans.iter().map(|span| (span.end, span.rate))).collect()
}

pub(super) fn compare(a: &Series, b: &Series) -> Relation {
    let (own, other) = (samples(a), samples(b));
    // Each sample of `b` that `a` has one near to, with the place of that.
    let reach = a.period().or(b.period()).unwrap_or(0) as u64 / 4 * 3;
    let nearest = |&(time, value): &(i64, f64)| {
        let next = own.partition_point(|&(own, _)| own < time);
        let places = next.saturating_sub(1)..own.len().min(next + 1);
        let place = places.min_by_key(|&k| own[k].0.abs_diff(time))?;
        let within = a.spans.get(place).map_or(reach, |span| span.end.abs_diff(span.start) / 2);
        (own[place].0.abs_diff(time) <= within).then_some((place, time, value))
    };
    let pairs: Vec<_> = other.iter().filter_map(nearest).collect();
    if pairs.is_empty() || grade(a) != grade(b) {
        return Relation::InTurn;
    }
    // Two ports or two queues may well carry the same.
    let options = Options::default();
    let parts = |(name, values): &(String, [String; 2])| {
        values.iter().all(|value| !value.is_empty())
            && (PART.rank_of(name, &options).is_some() || key(name) == "ifindex" && pairs.len() > 1)
    };
    if (a.moves() || b.moves())
        && differences(a, b).iter().any(parts)
        && !is_stale(a)
        && !is_stale(b)
    {
        return Relation::Different;
    }
    let close = |x: f64, y: f64, share: f64| (x - y).abs() <= share * x.max(y);
    let same = if a.is_counts() {
        // A copy is at most a few polls behind or ahead.
        let near = |&&(k, _, value): &&(usize, i64, f64)| {
            let around = own[k.saturating_sub(5)..own.len().min(k + 6)].windows(2);
            let step = around.map(|two| two[1].1 - two[0].1).fold(0.0, f64::max);
            (value - own[k].1).abs() <= 2.0 * step
        };
        let steps =
            || pairs.windows(2).filter(|p| p[1].2 >= p[0].2 && own[p[1].0].1 >= own[p[0].0].1);
        let gained = steps().fold((0.0, 0.0), |sum, p| {
            (sum.0 + own[p[1].0].1 - own[p[0].0].1, sum.1 + p[1].2 - p[0].2)
        });
        let replicas = differences(a, b).iter().any(|d| REPLICA.rank_of(&d.0, &options).is_some());
        10 * pairs.iter().filter(near).count() >= 8 * pairs.len()
            && close(gained.0, gained.1, if replicas { 0.4 } else { 0.1 })
    } else {
        let sums =
            pairs.iter().fold((0.0, 0.0), |sum, &(k, _, value)| (sum.0 + own[k].1, sum.1 + value));
        close(sums.0, sums.1, 0.05)
    };
    if same { Relation::Copies } else { Relation::Different }
}

/// Whether a series ends in repeats, as one does for a while after its index has changed.
fn is_stale(series: &Series) -> bool {
    series.convention.stepped && matches!(series.polls[..], [.., a, b] if a.value == b.value)
}

/// The labels in which two series differ, with the value of each.
fn differences(a: &Series, b: &Series) -> Vec<(String, [String; 2])> {
    let [own, other] = [a, b].map(|series| {
        let (port, mut labels) = (&series.identity.port, series.identity.labels.clone());
        let named = [("metric", Some(&*series.metric)), ("file", port.file.as_deref())];
        labels.extend(named.map(|(name, value)| (name.into(), value.unwrap_or_default().into())));
        labels.push(("their names".into(), series.label()));
        labels
    });
    let value = |labels: &[(String, String)], name: &str| {
        labels.iter().find(|label| label.0 == name).map(|label| label.1.clone()).unwrap_or_default()
    };
    let names: BTreeSet<_> = own.iter().chain(&other).map(|label| &label.0).collect();
    let both =
        names.into_iter().map(|name| (name.clone(), [value(&own, name), value(&other, name)]));
    both.filter(|(_, [a, b])| a != b).collect()
}

fn refusal(a: &Series, b: &Series) -> Fault {
    let differences = differences(a, b);
    let shown = differences.iter().map(|(name, [a, b])| format!("{} ({a}, {b})", quoted(name)));
    let options = Options::default();
    let own = |name: &str| ["metric", "file", "their names"].contains(&name);
    let labels = || differences.iter().map(|d| &*d.0).filter(|name| !own(name));
    let of_interface = labels().find(|name| INTERFACE.rank_of(name, &options).is_some());
    let advice = match of_interface.or(labels().next()) {
        Some(name) if INTERFACE.rank_of(name, &options).is_some() => {
            format!("pass --column interface={name}")
        }
        Some(name) if PART.rank_of(name, &options).is_some() => {
            "these are parts of its traffic; export the interface's own counters".into()
        }
        Some(name) => {
            format!("if that names the device, pass --column device={name}; else export only one")
        }
        None if differences.iter().any(|d| d.0 == "metric") => {
            let way = if a.direction == Direction::In { "in" } else { "out" };
            format!("choose one, as with --column {way}_octets={}", a.metric)
        }
        None => "leave one out".into(),
    };
    Fault::new(format!(
        "{} has two series with different readings, which differ in {}; {advice}",
        a.label(),
        listed(shown)
    ))
}

/// Gives `best` what `other` has for the times at which it has nothing.
fn fill_gaps(best: &mut Series, other: Series) {
    let reach = best.period().or(other.period()).unwrap_or(0) / 4 * 3;
    let alone = |time: i64| {
        let next = best.polls.partition_point(|poll| poll.time < time.saturating_sub(reach));
        best.polls.get(next).is_none_or(|poll| poll.time > time.saturating_add(reach))
    };
    let polls: Vec<_> = other.polls.into_iter().filter(|poll| alone(poll.time)).collect();
    let uncovered = |middle: i64| {
        let next = best.spans.partition_point(|span| span.end < middle);
        best.spans.get(next).is_none_or(|span| span.start > middle)
    };
    let spans: Vec<_> =
        other.spans.into_iter().filter(|s| uncovered(s.start.midpoint(s.end))).collect();
    best.polls.extend(polls);
    best.polls.sort_by_key(|poll| poll.time);
    best.spans.extend(spans);
    best.spans.sort_by_key(|span| span.end);
    best.restarts.extend(other.restarts);
    best.speed = best.speed.or(other.speed);
    best.identity.bundle = best.identity.bundle.take().or(other.identity.bundle);
}
