//! The network, coloured by utilisation.

use maud::{Markup, html};

use super::chart::{BANDS, WIDTH, at, band_of, dots, legend, line, picture};
use super::failures::FailureAnalysis;
use super::words::{metric, shortened};
use crate::words::count;

/// The most height of a map whose nodes are all labelled, and of a larger one.
const HEIGHTS: [f64; 2] = [340.0, 480.0];
const MARGIN: [f64; 2] = [30.0, 24.0];
/// The most links that are drawn, and the most that say their name when pointed at.
const DRAWN: usize = 24_000;
const TITLED: usize = 400;
/// Up to this many nodes all are labelled, and beyond it the ends of the fullest links.
const LABELLED: usize = 40;

struct Map<'a> {
    analysis: &'a FailureAnalysis<'a>,
    points: Vec<[f64; 2]>,
    height: f64,
    /// If no link has a capacity, the load that stands in for it.
    largest_load: Option<f64>,
}

/// `normal` holds each link's peak with nothing failed.
pub(super) fn section(analysis: &FailureAnalysis, normal: &[f64]) -> Markup {
    let (links, worst) = (analysis.links(), analysis.worst());
    let sized = links.iter().filter(|link| link.utilisation(0.0).is_some()).count();
    let largest = normal[..links.len()]
        .iter()
        .chain(worst.iter().flatten())
        .fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
    let (points, height) = fitted(analysis.topology.drawing());
    let map = Map { analysis, points, height, largest_load: (sized == 0).then_some(largest) };
    let mut key: Vec<_> = match map.largest_load {
        Some(most) => (0..4)
            .map(|band| (format!("b{band}"), format!("to {}", metric(most * BANDS[band]))))
            .collect(),
        None => {
            let meanings = ["to 25%", "to 50%", "to 80%", "to 100%", "over capacity"];
            meanings
                .iter()
                .enumerate()
                .map(|(band, &text)| (format!("u{band}"), text.into()))
                .collect()
        }
    };
    key.extend(
        (0 < sized && sized < links.len()).then(|| ("unknown".into(), "no capacity given".into())),
    );
    html! {
        h2 { "How full the links are" }
        p.note {
            "Each link at its peak. The half of a line next to a node shows what leaves that node."
            @if sized == 0 { " The topology gives no capacities, so the colour is the load." }
            @if links.len() > DRAWN { " The fullest " (count(DRAWN, "link")) " are drawn." }
        }
        div.pair {
            figure { figcaption { "With nothing failed" } (map.draw(normal)) }
            @if let Some(worst) = &worst {
                figure { figcaption { "Each link after its worst single failure" } (map.draw(worst)) }
            }
        }
        (legend(key))
    }
}

/// The points moved into the picture, and its height.
fn fitted(points: Vec<[f64; 2]>) -> (Vec<[f64; 2]>, f64) {
    let [(west, east), (south, north)] = [0, 1].map(|axis| {
        points
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), p| (low.min(p[axis]), high.max(p[axis])))
    });
    let height = HEIGHTS[usize::from(points.len() > LABELLED)];
    let scale = ((WIDTH - 2.0 * MARGIN[0]) / (east - west))
        .min((height - 2.0 * MARGIN[1]) / (north - south));
    let scale = if scale.is_normal() { scale } else { 0.0 };
    let place = |[x, y]: [f64; 2]| {
        [WIDTH / 2.0 + scale * (x - (east + west) / 2.0), MARGIN[1] + scale * (north - y)]
    };
    (points.into_iter().map(place).collect(), 2.0 * MARGIN[1] + scale * (north - south))
}

impl Map<'_> {
    fn class(&self, link: usize, load: f64) -> String {
        match (self.analysis.links()[link].utilisation(load), self.largest_load) {
            (Some(utilisation), _) => format!("u{}", band_of(utilisation)),
            (None, Some(largest)) => format!("b{}", band_of(load / largest)),
            (None, None) => "unknown".into(),
        }
    }

    fn half(&self, link: usize) -> String {
        let link = &self.analysis.links()[link];
        let (from, to) = (self.points[link.source], self.points[link.target]);
        line([from, [(from[0] + to[0]) / 2.0, (from[1] + to[1]) / 2.0]])
    }

    fn draw(&self, loads: &[f64]) -> Markup {
        let (analysis, names) = (self.analysis, self.analysis.topology.nodes().names());
        let order = analysis.fullest(loads, DRAWN);
        let classes: Vec<_> =
            order.iter().map(|&link| (link, self.class(link, loads[link]))).collect();
        let (titled, rest) = classes.split_at(TITLED.min(order.len()));
        let content = html! {
            // The fullest come last, and so lie on top.
            g.links.dense[!rest.is_empty()] {
                @for run in rest.chunk_by(|a, b| a.1 == b.1).rev() {
                    path class=(run[0].1) d=(run.iter().map(|&(link, _)| self.half(link)).collect::<String>()) {}
                }
                @for (link, class) in titled.iter().rev() {
                    path class=(class) d=(self.half(*link)) { title {
                        (shortened(analysis.inputs.link_name(*link), 80)) ": " (analysis.level(*link, loads[*link]))
                    } }
                }
            }
            @if rest.is_empty() {
                @for (point, name) in self.points.iter().zip(names).take(2 * TITLED) {
                    circle.node cx=(at(point[0])) cy=(at(point[1])) r=(if names.len() > LABELLED { 2.5 } else { 5.0 }) {
                        title { (shortened(name, 80)) }
                    }
                }
            } @else { path.specks d=(dots(self.points.iter().copied().take(DRAWN))) {} }
            @for (label, [x, y]) in self.labels(&order) { text.middle.halo x=(at(x)) y=(at(y)) { (label) } }
        };
        picture(self.height, "Map of the network, coloured by how full each link is", content)
    }

    /// Labels above or below the ends of `links`, the first served first, where there is room.
    fn labels(&self, links: &[usize]) -> Vec<(String, [f64; 2])> {
        let names = self.analysis.topology.nodes().names();
        let links = links.iter().take(if names.len() > LABELLED { 5 } else { DRAWN });
        let ends =
            links.map(|&link| &self.analysis.links()[link]).flat_map(|l| [l.source, l.target]);
        let (mut placed, mut seen) = (Vec::<(String, [f64; 2])>::new(), vec![false; names.len()]);
        let reach = |label: &str| 3.7 * label.chars().count() as f64;
        for node in ends.filter(|&node| !std::mem::replace(&mut seen[node], true)) {
            let (label, [x, y]) = (shortened(&names[node], 16), self.points[node]);
            let x = x.clamp(reach(&label), WIDTH - reach(&label));
            let is_free = |&y: &f64| {
                placed.iter().all(|(other, p)| {
                    (p[1] - y).abs() > 13.0 || (p[0] - x).abs() > reach(other) + reach(&label)
                })
            };
            let sides =
                if y > self.height / 2.0 { [y + 19.0, y - 10.0] } else { [y - 10.0, y + 19.0] };
            if let Some(y) = sides.into_iter().find(is_free) {
                placed.push((label, [x, y]));
            }
        }
        placed
    }
}
