//! The largest demands, with their ranges and their course in time.

use maud::{Markup, html};

use super::chart::{at, line};
use super::demand_series::{Band, DemandSeries};
use super::statistics::Statistics;
use super::words::{metric, name, percent};

const SHOWN: usize = 12;

pub(super) fn section(statistics: &Statistics) -> Markup {
    let tables = match &statistics.sites {
        Some(sites) => vec![("Between sites", sites), ("Between routers", &statistics.routers)],
        None => vec![("Demand", &statistics.routers)],
    };
    let (shown, first) = (SHOWN / tables.len(), tables[0].1);
    let leading: f64 = first.leading(shown).iter().map(|&pair| first.means[pair]).sum();
    html! {
        h2 { "The largest demands" }
        @if leading == 0.0 { p { "There is no traffic." } } @else {
            p.note {
                (if tables.len() > 1 { "Those between sites" } else { "These" })
                " carry " (percent(leading / first.means.iter().sum::<f64>()))
                " of the traffic. The ranges are meant to hold the true values for "
                (percent(statistics.level)) " of all traffic."
                @if first.intervals > 1 { " Each course has a scale of its own, from zero." }
            }
            table.demands { @for (heading, series) in tables { (rows(heading, series, shown)) } }
        }
    }
}

fn rows(heading: &str, series: &DemandSeries, shown: usize) -> Markup {
    let (pairs, is_series) = (series.leading(shown), series.intervals > 1);
    let bands = pairs.iter().filter_map(|&pair| series.mean(pair));
    let widest = bands.fold(0.0, |most: f64, band| most.max(band[2]));
    html! { tbody {
        tr {
            th { (heading) } th.number { @if is_series { "Mean" } @else { "Estimate" } }
            th.number { "Likely range" }
            th.course { @if is_series { "In time" } }
        }
        @for &pair in &pairs { tr {
            td { (name(&series.name(pair))) }
            td.number { b { (metric(series.means[pair])) } }
            @if let Some((band, course)) = series.mean(pair).zip(series.course(pair)) {
                td.number { (metric(band[0])) " – " (metric(band[2])) }
                td.course { @if is_series { (sparkline(&course)) } @else { (whisker(band, widest)) } }
            } @else {
                td.note colspan="2" { "not followed, since it began small" }
            }
        } }
    } }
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
