//! The matrix as a picture.

use maud::{Markup, html};
use tm_core::vector::largest;

use super::chart::{WIDTH, at, legend, picture};
use super::statistics::Statistics;
use super::words::{metric, shortened};
use crate::words::count;

/// The most rows. Beyond that many nodes, the last `POOLS` rows pool the smaller ones.
const ROWS: usize = 28;
const POOLS: usize = 8;
/// Each shade is half a decade.
const SHADES: usize = 7;
const LONGEST_LABEL: usize = 13;

/// The nodes of one row and column.
struct Group {
    label: String,
    nodes: Vec<usize>,
}

/// The nodes from the busiest down, with the smaller ones in pools of growing size.
fn groups(statistics: &Statistics) -> Vec<Group> {
    let names = statistics.inputs.network.nodes().names();
    let n = names.len();
    let mut totals = vec![0.0; n];
    for (pair, demand) in statistics.means.iter().enumerate() {
        totals[pair % n] += demand;
        totals[pair / n] += demand;
    }
    let order = largest(&totals, n);
    let mut ends: Vec<_> = (0..=if n <= ROWS { n } else { ROWS - POOLS }).collect();
    for left in (1..=POOLS).rev().filter(|_| n > ROWS) {
        let start = ends[ends.len() - 1];
        let end = start as f64 * (n as f64 / start as f64).powf(1.0 / left as f64);
        ends.push((end.round() as usize).clamp(start + 1, n + 1 - left));
    }
    let group = |ends: &[usize]| {
        let nodes = order[ends[0]..ends[1]].to_vec();
        let label =
            if let [only] = nodes[..] { names[only].clone() } else { count(nodes.len(), "node") };
        Group { label, nodes }
    };
    ends.windows(2).map(group).collect()
}

pub(super) fn section(statistics: &Statistics) -> Markup {
    let (groups, nodes) = (groups(statistics), statistics.inputs.network.nodes());
    let mean = |from: &Group, to: &Group| {
        let sum = |&target: &usize| {
            from.nodes.iter().map(|&s| statistics.means[nodes.pair(s, target)]).sum::<f64>()
        };
        to.nodes.iter().map(sum).sum::<f64>() / (from.nodes.len() * to.nodes.len()) as f64
    };
    let cells: Vec<Vec<_>> =
        groups.iter().map(|from| groups.iter().map(|to| mean(from, to)).collect()).collect();
    let most = cells.iter().flatten().fold(0.0, |most: f64, &cell| most.max(cell));
    // The lower edge of each shade but the palest: 1, 3, 10, 30 and so on.
    let top = if most > 0.0 { (2.0 * most.log10()).floor() as i32 } else { 0 };
    let edge =
        |half: i32| 10_f64.powi(half.div_euclid(2)) * [1.0, 3.0][half.rem_euclid(2) as usize];
    let edges: Vec<_> = (top + 2 - SHADES as i32..=top).map(edge).collect();
    let shade = |value: f64| format!("h{}", edges.partition_point(|&edge| edge <= value));

    let labels: Vec<_> =
        groups.iter().map(|group| shortened(&group.label, LONGEST_LABEL)).collect();
    let margin =
        16.0 + 7.6 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0) as f64;
    let size = ((WIDTH - margin) / groups.len() as f64).min(56.0);
    let start = |place: usize| margin + size * place as f64;
    let content = html! {
        @for (place, label) in labels.iter().enumerate() {
            @let middle = at(start(place) + size / 2.0 + 4.0);
            text.end x=(at(margin - 6.0)) y=(middle) { (label) }
            text transform={ "translate(" (middle) " " (at(margin - 6.0)) ") rotate(-90)" } { (label) }
        }
        @for (row, from) in groups.iter().enumerate() { @for (column, to) in groups.iter().enumerate() {
            @let value = cells[row][column];
            rect class=(if value > 0.0 { shade(value) } else { "empty".into() })
                x=(at(start(column))) y=(at(start(row))) width=(at(size - 1.0)) height=(at(size - 1.0)) rx="1.5" {
                title { (shortened(&from.label, 40)) " → " (shortened(&to.label, 40)) ": " (metric(value)) }
            }
        } }
    };
    let steps = edges.iter().map(|&edge| (shade(edge), metric(edge)));
    html! {
        h2 { "Who sends to whom" }
        p.note {
            "The mean demand from each row to each column, busiest nodes first."
            @if nodes.len() > ROWS { " Smaller nodes are pooled, and a pool shows the mean of its pairs." }
        }
        (picture(start(groups.len()), "Heat map of the demand matrix", content))
        (legend([("h0".to_owned(), "less".to_owned())].into_iter().chain(steps)))
    }
}
