//! The largest demands, with their ranges and their course in time.

use anyhow::Result;
use maud::{Markup, html};
use tm_core::ColumnValues;
use tm_core::vector::largest;
use tm_net::Estimate;

use super::Facts;
use super::chart::{at, line};
use super::words::{metric, name, percent, time};

const SHOWN: usize = 12;
/// The demands that are followed through time: this many of the first interval's largest.
const FOLLOWED: usize = 1 << 14;
/// A longer series is averaged down to this many points.
const POINTS: usize = 168;

/// The low end of a range, the estimate and the high end.
type Band = [f64; 3];

pub(super) struct Courses {
    pub(super) level: f64,
    intervals: usize,
    /// In rising order.
    followed: Vec<usize>,
    /// For each point in time, how many intervals it holds, and their sum for each demand.
    points: Vec<(f64, Vec<Band>)>,
}

impl Courses {
    pub(super) fn new(intervals: usize, level: f64) -> Self {
        Self { level, intervals, followed: Vec::new(), points: Vec::new() }
    }

    pub(super) fn add(
        &mut self,
        interval: usize,
        estimate: &Estimate,
        demands: &[f64],
    ) -> Result<()> {
        if self.points.is_empty() {
            self.followed = largest(demands, FOLLOWED);
            self.followed.sort_unstable();
            self.points =
                vec![(0.0, vec![[0.0; 3]; self.followed.len()]); self.intervals.min(POINTS)];
        }
        let range = estimate.range(self.level)?;
        let (low, high) = (range.low().to_dense(), range.high().to_dense());
        let (count, sums) =
            &mut self.points[interval * self.intervals.min(POINTS) / self.intervals];
        *count += 1.0;
        for (sum, &pair) in sums.iter_mut().zip(&self.followed) {
            *sum = [sum[0] + low[pair], sum[1] + demands[pair], sum[2] + high[pair]];
        }
        Ok(())
    }

    fn course(&self, pair: usize) -> Option<Vec<Band>> {
        let place = self.followed.binary_search(&pair).ok()?;
        Some(self.points.iter().map(|(count, sums)| sums[place].map(|sum| sum / count)).collect())
    }

    /// The mean of a demand's band, if it was followed.
    pub(super) fn mean(&self, pair: usize) -> Option<Band> {
        let place = self.followed.binary_search(&pair).ok()?;
        let sum = |end: usize| self.points.iter().map(|(_, sums)| sums[place][end]).sum::<f64>();
        Some([0, 1, 2].map(|end| sum(end) / self.intervals as f64))
    }
}

/// The largest demands on average, largest first.
pub(super) fn leading(facts: &Facts) -> Vec<usize> {
    largest(&facts.means, SHOWN).into_iter().filter(|&pair| facts.means[pair] > 0.0).collect()
}

pub(super) fn section(facts: &Facts) -> Markup {
    let (pairs, courses, subject) = (leading(facts), &facts.courses, facts.subject);
    let share =
        pairs.iter().map(|&pair| facts.means[pair]).sum::<f64>() / facts.means.iter().sum::<f64>();
    let is_series = courses.intervals > 1;
    let widest = pairs
        .iter()
        .filter_map(|&pair| courses.mean(pair))
        .fold(0.0, |most: f64, band| most.max(band[2]));
    html! {
        h2 { "The largest demands" }
        @if pairs.is_empty() { p { "There is no traffic." } } @else {
            p.note {
                "These carry " (percent(share)) " of the traffic. The ranges are meant to hold the true values for "
                (percent(courses.level))
                " of all traffic."
                @if is_series { " Each course has a scale of its own, from zero." }
            }
            table.demands {
                thead { tr {
                    th { "Demand" } th.number { @if is_series { "Mean" } @else { "Estimate" } }
                    th.number { "Likely range" }
                    th.course { @if is_series { "In time" } }
                } }
                tbody { @for &pair in &pairs { tr {
                    td { (name(&subject.pair_name(pair))) }
                    td.number { b { (metric(facts.means[pair])) } }
                    @if let Some((band, course)) = courses.mean(pair).zip(courses.course(pair)) {
                        td.number { (metric(band[0])) " – " (metric(band[2])) }
                        td.course { @if is_series { (sparkline(&course)) } @else { (whisker(band, widest)) } }
                    } @else {
                        td.note colspan="2" { "not followed, since it began small" }
                    }
                } } }
            }
            @if let (Some(first), Some(last), true) = (subject.time(0), subject.time(courses.intervals - 1), is_series) {
                p.note.end { "From " (time(first)) " to " (time(last)) }
            }
        }
    }
}

fn strip(label: &str, marks: Markup) -> Markup {
    html! { svg.strip viewBox="0 0 200 30" preserveAspectRatio="none" role="img" { title { (label) } (marks) } }
}

fn sparkline(course: &[Band]) -> Markup {
    let top = course.iter().fold(f64::MIN_POSITIVE, |top, band| top.max(band[2]));
    let edge = |end: usize| {
        let point = move |(k, band): (usize, &Band)| {
            [200.0 * k as f64 / (course.len() - 1) as f64, 29.0 - 28.0 * band[end] / top]
        };
        course.iter().enumerate().map(point)
    };
    let marks = html! {
        path.grid d="M0 29.5H200" {}
        path.band d=(line(edge(2).chain(edge(0).rev()))) {}
        path.curve d=(line(edge(1))) {}
    };
    strip(&format!("The estimate and its range in time, from 0 to {}", metric(top)), marks)
}

fn whisker(band: Band, widest: f64) -> Markup {
    let [low, middle, high] = band.map(|value| at(1.0 + 198.0 * value / widest));
    let marks = html! {
        path.grid d="M0 15H200" {}
        rect.band x=(low) y="8" width=(at(high - low)) height="14" {}
        path.curve d=(line([[middle, 5.0], [middle, 25.0]])) {}
    };
    strip(&format!("The estimate in its range, on a scale from 0 to {}", metric(widest)), marks)
}
