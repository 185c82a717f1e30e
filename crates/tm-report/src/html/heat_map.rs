//! The matrix as a picture.

use maud::{Markup, html};
use tm_core::vector::largest;

use super::chart::{WIDTH, at, legend, picture, width};
use super::demand_series::DemandSeries;
use super::words::{agree, brief, metric, shortened};
use crate::words::count;

/// The most rows. Beyond that many nodes, the last `POOLS` rows pool the smaller ones.
const ROWS: usize = 28;
const POOLS: usize = 8;
const SHADES: usize = 7;
const LONGEST_LABEL: usize = 18;
/// A cell of this size has room for its figure.
const FIGURED: f64 = 33.0;

/// The nodes of one row and column.
struct Group {
    label: String,
    nodes: Vec<usize>,
}

/// The nodes from the busiest down, with the smaller ones in pools of growing size. Those
/// without traffic, as transit routers are, are left out.
fn groups(names: &[String], means: &[f64], noun: &str) -> Vec<Group> {
    let n = names.len();
    let mut totals = vec![0.0; n];
    for (pair, demand) in means.iter().enumerate() {
        totals[pair % n] += demand;
        totals[pair / n] += demand;
    }
    let order = largest(&totals, totals.iter().filter(|&&total| total > 0.0).count());
    let n = order.len();
    let mut ends: Vec<_> = (0..=if n <= ROWS { n } else { ROWS - POOLS }).collect();
    for left in (1..=POOLS).rev().filter(|_| n > ROWS) {
        let start = ends[ends.len() - 1];
        let end = start as f64 * (n as f64 / start as f64).powf(1.0 / left as f64);
        ends.push((end.round() as usize).clamp(start + 1, n + 1 - left));
    }
    let group = |ends: &[usize]| {
        let nodes = order[ends[0]..ends[1]].to_vec();
        let label =
            if let [only] = nodes[..] { names[only].clone() } else { count(nodes.len(), noun) };
        Group { label, nodes }
    };
    ends.windows(2).map(group).collect()
}

/// The mean demands between the nodes of `series`, each of which is a `noun`.
pub(super) fn section(title: &str, series: &DemandSeries, noun: &str) -> Markup {
    let DemandSeries { nodes, means, .. } = series;
    let groups = groups(nodes.names(), means, noun);
    if groups.is_empty() {
        return html! { h2 { (title) } p { "There is no traffic." } };
    }
    let shown: usize = groups.iter().map(|group| group.nodes.len()).sum();
    let mean = |from: &Group, to: &Group| {
        let sum =
            |&target: &usize| from.nodes.iter().map(|&s| means[nodes.pair(s, target)]).sum::<f64>();
        to.nodes.iter().map(sum).sum::<f64>() / (from.nodes.len() * to.nodes.len()) as f64
    };
    let cells: Vec<Vec<_>> =
        groups.iter().map(|from| groups.iter().map(|to| mean(from, to)).collect()).collect();
    let most = cells.iter().flatten().fold(0.0, |most: f64, &cell| most.max(cell));
    // The lower edge of each shade but the palest: 1, 3, 10 and so on, or 1, 2, 5, 10 if most
    // cells lie within two decades.
    let small = cells.iter().flatten().filter(|&&cell| cell > 0.0 && cell < most / 100.0).count();
    let steps = if 5 * small < groups.len().pow(2) { &[1.0, 2.0, 5.0][..] } else { &[1.0, 3.0] };
    let decades = (-4..=0).map(|decade| 10_f64.powi(most.log10().floor() as i32 + decade));
    let mut edges: Vec<_> =
        decades.flat_map(|decade| steps.iter().map(move |step| step * decade)).collect();
    edges.retain(|&edge| edge <= most);
    edges.drain(..edges.len().saturating_sub(SHADES - 1));
    let depth = |value: f64| edges.partition_point(|&edge| edge <= value);
    let shade = |value: f64| format!("h{}", depth(value));

    let labels: Vec<_> =
        groups.iter().map(|group| shortened(&group.label, LONGEST_LABEL)).collect();
    let widest = labels.iter().map(|label| width(label)).fold(0.0, f64::max);
    // Long names on many rows would touch each other.
    let is_small = WIDTH - 12.0 * widest < 14.0 * groups.len() as f64;
    let margin = 8.0 + widest * if is_small { 10.0 } else { 12.0 };
    let size = ((WIDTH - margin) / groups.len() as f64).min(56.0);
    let start = |place: usize| margin + size * place as f64;
    let content = html! {
        g.small[is_small] { @for (place, label) in labels.iter().enumerate() {
            @let middle = at(start(place) + size / 2.0 + 4.0);
            text.end x=(at(margin - 6.0)) y=(middle) { (label) }
            text transform={ "translate(" (middle) " " (at(margin - 6.0)) ") rotate(-90)" } { (label) }
        } }
        @for (row, from) in groups.iter().enumerate() { @for (column, to) in groups.iter().enumerate() {
            @let value = cells[row][column];
            rect class=(if value > 0.0 { shade(value) } else { "empty".into() })
                x=(at(start(column))) y=(at(start(row))) width=(at(size - 1.0)) height=(at(size - 1.0)) rx="1.5" {
                title { (shortened(&from.label, 40)) " → " (shortened(&to.label, 40)) ": " (metric(value)) }
            }
            @if size >= FIGURED && value > 0.0 {
                text.figure.light[depth(value) > 3] x=(at(start(column) + size / 2.0 - 0.5)) y=(at(start(row) + size / 2.0 + 3.0)) { (brief(value)) }
            }
        } }
    };
    let steps = edges.iter().map(|&edge| (shade(edge), metric(edge)));
    html! {
        h2 { (title) }
        p.note {
            "The mean demand from each row to each column, the busiest first."
            @if shown > ROWS { " Smaller " (noun) "s are pooled, and a pool shows the mean of its pairs." }
            @if shown < nodes.len() {
                " Left out: " (count(nodes.len() - shown, noun)) " with no traffic of " (agree(nodes.len() - shown, "its", "their")) " own."
            }
        }
        (picture(start(groups.len()), "Heat map of the demand matrix", content))
        (legend([("h0".to_owned(), "less".to_owned())].into_iter().chain(steps)))
    }
}
