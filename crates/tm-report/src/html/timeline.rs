//! The fit over time, with the events on it.

use maud::{Markup, html};
use tm_net::{EventKind, LoadFit};

use super::chart::{at, legend, line};
use super::inputs::Inputs;
use super::words::{percent, sentence, time};
use crate::findings::EventFindings;

/// The picture is drawn wide or narrow, as the page allows, so that its text keeps its size.
const WIDTHS: [(&str, f64); 2] = [("wide", 1000.0), ("narrow", 480.0)];
const HEIGHT: f64 = 190.0;
const LEFT: f64 = 56.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 26.0;
/// The axis spans these powers of ten; a smaller miss sits on its edge.
const DECADES: [i32; 2] = [-4, 0];
/// A line has at most so many points, each the worst of its intervals.
const MOST_POINTS: usize = 500;
const MOST_BANDS: usize = 400;

/// How closely each interval's loads are met.
#[derive(Default)]
pub(super) struct FitSeries {
    misses: Vec<f64>,
    allowed: f64,
}

impl FitSeries {
    pub(super) fn add(&mut self, fit: LoadFit) {
        self.misses.push(fit.miss);
        self.allowed = fit.allowed;
    }

    pub(super) fn section(&self, inputs: Inputs, findings: &EventFindings) -> Markup {
        let has = |is_unexplained: bool| {
            findings
                .events
                .iter()
                .any(|event| (event.kind == EventKind::Unexplained) == is_unexplained)
        };
        let key = [
            ("miss", "worst load", true),
            ("allowed", "within the noise", true),
            ("explained", "event", has(false)),
            ("unexplained", "unexplained", has(true)),
        ];
        let notes: Vec<_> =
            findings.transit_line().into_iter().chain(findings.hashing_line()).collect();
        html! {
            h2 { "Fit over time" }
            @if self.misses.len() > 1 {
                p.note {
                    "For each interval, the load that the demands miss most for its size. Up to "
                    (percent(self.allowed)) " is within the counters' noise."
                }
                @for (class, width) in WIDTHS { (self.picture(inputs, findings, class, width)) }
                (legend(key.into_iter().filter(|entry| entry.2).map(|(class, meaning, _)| (class, meaning))))
            }
            @if findings.events.is_empty() { p.clear { "No event: one routing holds throughout." } }
            ul.events {
                @for line in findings.lines(false) { li.unexplained { (sentence(&line)) } }
                @for line in findings.lines(true) { li.explained { (sentence(&line)) } }
                @for line in &notes { li { (sentence(line)) } }
            }
        }
    }

    fn picture(&self, inputs: Inputs, findings: &EventFindings, class: &str, width: f64) -> Markup {
        let (all, right) = (self.misses.len(), width - 8.0);
        let x = |interval: f64| at(LEFT + (right - LEFT) * interval / all as f64);
        let [low, high] = DECADES.map(f64::from);
        let y = |miss: f64| {
            at(BOTTOM - (BOTTOM - TOP) * (miss.log10().clamp(low, high) - low) / (high - low))
        };
        let step = all.div_ceil(MOST_POINTS);
        let point = |(place, misses): (usize, &[f64])| {
            [
                x((place * step) as f64 + 0.5 * misses.len() as f64),
                y(misses.iter().copied().fold(0.0, f64::max)),
            ]
        };
        let label = |interval: usize| {
            inputs.time(interval).map_or(format!("interval {}", interval + 1), time)
        };
        html! { svg class={ "picture " (class) } viewBox={ "0 0 " (width) " " (HEIGHT) } role="img" aria-label="The fit over time" {
            @for event in findings.events.iter().take(MOST_BANDS) {
                @let [from, to] = [event.intervals.start, event.intervals.end].map(|k| x(k as f64));
                rect class=(if event.kind == EventKind::Unexplained { "unexplained" } else { "explained" })
                    x=(from) y=(TOP) width=(at((to - from).max(1.5))) height=(BOTTOM - TOP) { title { (findings.sentence(event)) } }
            }
            @for miss in (DECADES[0]..=DECADES[1]).map(|decade| 10_f64.powi(decade)) {
                path.grid d=(line([[LEFT, y(miss)], [right, y(miss)]])) {}
                text.end x=(LEFT - 7.0) y=(y(miss) + 4.0) { ((miss * 1e4).round() / 1e2) "%" }
            }
            path.allowed d=(line([[LEFT, y(self.allowed)], [right, y(self.allowed)]])) {}
            path.miss d=(line(self.misses.chunks(step).enumerate().map(point))) {}
            text x=(LEFT) y=(HEIGHT - 6.0) { (label(0)) }
            text.end x=(right) y=(HEIGHT - 6.0) { (label(all - 1)) }
        } }
    }
}
