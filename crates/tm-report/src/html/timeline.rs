//! The fit over time, with the events on it.

use maud::{Markup, html};
use tm_net::{EventKind, LoadFit};

use super::chart::{at, legend, line};
use super::inputs::Inputs;
use super::time_axis::time_axis;
use super::words::{metric, percent, sentence, shortened};
use crate::findings::EventFindings;

/// The picture is drawn wide or narrow, as the page allows, so that its text keeps its size.
const WIDTHS: [(&str, f64); 2] = [("wide", 1000.0), ("narrow", 480.0)];
const LEFT: f64 = 60.0;
/// The top and the bottom of the two plots.
const TRAFFIC: [f64; 2] = [8.0, 62.0];
const MISS: [f64; 2] = [84.0, 180.0];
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
    /// All traffic together.
    totals: Vec<f64>,
}

impl FitSeries {
    pub(super) fn add(&mut self, fit: LoadFit, total: f64) {
        self.totals.push(total);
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
            ("area", "all traffic", true),
            ("miss", "worst miss", true),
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
                    "Above, all traffic. Below, the load that the demands miss most for its size. Up to "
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
        let x = |interval: f64| {
            at(LEFT + (right - LEFT) * (interval / (all - 1) as f64).clamp(0.0, 1.0))
        };
        let step = all.div_ceil(MOST_POINTS);
        let peaks = |values: &[f64], y: &dyn Fn(f64) -> f64| -> Vec<_> {
            let point = |(place, part): (usize, &[f64])| {
                let middle = (place * step) as f64 + 0.5 * (part.len() - 1) as f64;
                [x(middle), y(part.iter().copied().fold(0.0, f64::max))]
            };
            values.chunks(step).enumerate().map(point).collect()
        };
        let [low, high] = DECADES.map(f64::from);
        let of_miss = |miss: f64| {
            at(MISS[1] - (MISS[1] - MISS[0]) * (miss.log10().clamp(low, high) - low) / (high - low))
        };
        let most = self.totals.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let of_total = |total: f64| at(TRAFFIC[1] - (TRAFFIC[1] - TRAFFIC[0]) * total / most);
        let traffic = peaks(&self.totals, &of_total);
        let level = |y: f64, label: String| {
            html! {
                path.grid d=(line([[LEFT, y], [right, y]])) {}
                text.end x=(LEFT - 7.0) y=(at(y + 4.0)) { (label) }
            }
        };
        html! { svg class={ "picture " (class) } viewBox={ "0 0 " (width) " " (MISS[1] + 24.0) } role="img" aria-label="The traffic and the fit over time" {
            @for event in findings.events.iter().take(MOST_BANDS) {
                @let [from, to] = [event.intervals.start, event.intervals.end].map(|k| x(k as f64 - 0.5));
                rect class=(if event.kind == EventKind::Unexplained { "unexplained" } else { "explained" })
                    x=(from) y=(TRAFFIC[0]) width=(at((to - from).max(1.5))) height=(MISS[1] - TRAFFIC[0]) {
                    title { (shortened(&findings.sentence(event), 200)) }
                }
            }
            (time_axis(inputs, [LEFT, right], [TRAFFIC[0], MISS[1]]))
            @for total in [0.0, most] { (level(of_total(total), metric(total))) }
            path.area d=(line([[LEFT, TRAFFIC[1]]].into_iter().chain(traffic).chain([[right, TRAFFIC[1]]]))) {}
            @for miss in (DECADES[0]..=DECADES[1]).map(|decade| 10_f64.powi(decade)) {
                (level(of_miss(miss), format!("{}%", (miss * 1e4).round() / 1e2)))
            }
            path.allowed d=(line([LEFT, right].map(|x| [x, of_miss(self.allowed)]))) {}
            path.miss d=(line(peaks(&self.misses, &of_miss))) {}
        } }
    }
}
