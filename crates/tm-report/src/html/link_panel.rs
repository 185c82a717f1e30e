//! What a click on a link opens: its load over time and its demands.
//!
//! Each panel is hidden until it is the target of the page's address, which takes no script.

use std::collections::HashMap;
use std::fmt::Write;

use maud::{Markup, PreEscaped, html};

use super::chart::{at, line, round_up};
use super::failures::FailureAnalysis;
use super::inputs::Inputs;
use super::link_study::LinkStudy;
use super::statistics::Statistics;
use super::time_axis::time_axis;
use super::words::{metric, name, percent, shortened};
use crate::words::count;

/// The plot's left and right, top and bottom, in a picture of `SIZE`.
const SIDES: [f64; 2] = [54.0, 492.0];
const ENDS: [f64; 2] = [8.0, 178.0];
const SIZE: &str = "0 0 500 202";
/// A line's heights are whole numbers up to this, which keeps its data short.
const LEVELS: f64 = 170.0;
/// The points in time of a link that is not among the fullest.
const FEW_POINTS: usize = 48;
/// So many are printed.
const PRINTED: usize = 4;

/// The panels for which the page has room.
#[derive(Default)]
pub(super) struct Panels<'a> {
    /// Fullest first.
    pub(super) studies: &'a [LinkStudy],
    ranks: HashMap<usize, usize>,
    panels: String,
    /// The frames of the plots, which many share.
    frames: HashMap<String, usize>,
    definitions: String,
}

impl<'a> Panels<'a> {
    /// Those of the first `studies` that take at most `room` bytes.
    pub(super) fn new(
        statistics: &Statistics,
        analysis: &FailureAnalysis,
        studies: &'a [LinkStudy],
        room: usize,
    ) -> Self {
        let mut all = Self::default();
        for (rank, study) in studies.iter().enumerate() {
            let panel = all.panel(statistics, analysis, study, rank).0;
            if all.bytes() + panel.len() > room {
                break;
            }
            all.panels += &panel;
            all.ranks.insert(study.link, rank);
            all.studies = &studies[..=rank];
        }
        all
    }

    pub(super) fn bytes(&self) -> usize {
        self.panels.len() + self.definitions.len()
    }

    pub(super) fn study(&self, link: usize) -> Option<&'a LinkStudy> {
        self.ranks.get(&link).map(|&rank| &self.studies[rank])
    }

    /// The address of a link's panel, if it has one.
    pub(super) fn address(&self, link: usize) -> Option<String> {
        self.ranks.contains_key(&link).then(|| format!("#l{link}"))
    }

    /// A link's name, which opens its panel.
    pub(super) fn link(&self, inputs: Inputs, link: usize) -> Markup {
        let name = name(inputs.link_name(link));
        html! { @match self.address(link) { Some(address) => a href=(address) { (name) }, None => (name), } }
    }

    pub(super) fn markup(&self, inputs: Inputs) -> Markup {
        html! { @if !self.studies.is_empty() { div.panels {
            svg.definitions aria-hidden="true" {
                @if inputs.loads.intervals() > 1 { g #times { (time_axis(inputs, SIDES, ENDS)) } }
                (PreEscaped(&self.definitions))
            }
            (PreEscaped(&self.panels))
            // No element has this name, so the page stays where it is.
            a.close href="#closed" aria-label="Close" { "×" }
        } } }
    }

    fn panel(
        &mut self,
        statistics: &Statistics,
        analysis: &FailureAnalysis,
        study: &LinkStudy,
        rank: usize,
    ) -> Markup {
        let (inputs, link) = (analysis.inputs, study.link);
        let (own, cause) = (&analysis.links()[link], analysis.cause(link));
        html! { aside.printed[rank < PRINTED] id={ "l" (link) } {
            h2 { (name(inputs.link_name(link))) }
            p {
                "Peak " b { (analysis.level(link, analysis.normal[link])) }
                @if let Some(capacity) = own.capacity { " of " (metric(capacity)) }
                @if let Some(cause) = cause {
                    ", and " b.over[own.fullness(analysis.worst[link]) > 1.0] { (analysis.level(link, analysis.worst[link])) }
                    " if " (name(analysis.circuits[cause].name())) " fails"
                }
                "."
            }
            @if inputs.loads.intervals() > 1 { (self.plot(statistics, analysis, study)) }
            (demands(statistics, study))
        } }
    }

    fn plot(
        &mut self,
        statistics: &Statistics,
        analysis: &FailureAnalysis,
        study: &LinkStudy,
    ) -> Markup {
        let (loads, link) = (analysis.inputs.loads, study.link);
        let (all, course) = (loads.intervals(), statistics.links.course(link));
        let points = course.len().min(if study.is_full { usize::MAX } else { FEW_POINTS });
        let estimated = peaks(points, course.len(), course.enumerate());
        let measured = peaks(points, all, (0..all).filter_map(|k| Some((k, loads.get(k, link)?))));
        let failed = study.failed.as_ref().map(|loads| {
            peaks(points, all, analysis.intervals.iter().copied().zip(loads.iter().copied()))
        });
        let lines = [&estimated, &measured].into_iter().chain(&failed);
        let most = lines.flatten().flatten().copied().fold(0.0, f64::max);
        let (frame, top) =
            self.frame(analysis.links()[link].capacity.filter(|&capacity| capacity > 0.0), most);
        // Where the counter only repeats the estimate, a small panel saves its room.
        let differs = |(a, b): (&Option<f64>, &Option<f64>)| {
            a.zip(*b).is_none_or(|(a, b)| (a - b).abs() > 0.03 * top)
        };
        let is_measured = measured.iter().any(Option::is_some)
            && (study.is_full || measured.iter().zip(&estimated).any(differs));
        html! {
            svg viewBox=(SIZE) {
                use href={ "#f" (frame) } {}
                g transform={ "matrix(" (format!("{:.3}", (SIDES[1] - SIDES[0]) / (points - 1) as f64)) " 0 0 -1 " (SIDES[0]) " " (ENDS[1]) ")" } {
                    path.area d={ (steps(&estimated, top, true)) "V0H0" } {}
                    @if is_measured { path.measured d=(steps(&measured, top, false)) {} }
                    @if let Some(failed) = &failed { path.failed d=(steps(failed, top, true)) {} }
                }
            }
            @if is_measured || failed.is_some() { p.legend {
                span { i.area {} "estimated, nothing failed" }
                @if is_measured { span { i.measured {} "measured" } }
                @if failed.is_some() { span { i.failed {} "in that failure" } }
            } }
        }
    }

    /// The number of the axes for loads up to `most`, and the load at their top.
    fn frame(&mut self, capacity: Option<f64>, most: f64) -> (usize, f64) {
        let unit = capacity.unwrap_or(1.0);
        // The capacity is in sight of any link that could come near it.
        let least = if capacity.is_some() && most > 0.4 * unit { 1.0 } else { 0.0 };
        let reach = if most > 0.0 { (most / unit).max(least) } else { 1.0 };
        let step = round_up(reach / 5.0);
        let ticks = (reach / step).ceil() as usize;
        let top = step * ticks as f64;
        let y = |value: f64| at(ENDS[1] - LEVELS * value / top);
        let label = |value: f64| {
            if capacity.is_some() { metric(100.0 * value) + "%" } else { metric(value) }
        };
        let axes = html! {
            use href="#times" {}
            @for value in (0..=ticks).map(|tick| step * tick as f64) {
                path.grid d=(line(SIDES.map(|x| [x, y(value)]))) {}
                text.end x=(SIDES[0] - 7.0) y=(at(y(value) + 4.0)) { (label(value)) }
            }
            @if capacity.is_some() && top >= 1.0 { path.limit d=(line(SIDES.map(|x| [x, y(1.0)]))) {} }
        };
        let next = self.frames.len();
        let number = *self.frames.entry(axes.0.clone()).or_insert_with(|| {
            self.definitions += &html! { g id={ "f" (next) } { (axes) } }.0;
            next
        });
        (number, top * unit)
    }
}

fn demands(statistics: &Statistics, study: &LinkStudy) -> Markup {
    let inputs = statistics.inputs;
    if study.demands.is_empty() {
        return html! { p.note { "It carries nothing while nothing fails." } };
    }
    let has_failure = study.failed.is_some();
    let total = study.demands.iter().map(|demand| demand.1[1]).sum::<f64>() + study.others.1[1];
    let figures = |[before, after]: [f64; 2]| {
        html! {
            @if has_failure { td { (if before > 0.0 { metric(before) } else { "–".into() }) } }
            td { (metric(after)) } td { (percent(after / total)) }
        }
    };
    html! {
        table {
            tr {
                th { @match study.interval {
                    _ if inputs.loads.intervals() == 1 => "Demand",
                    Some(interval) => { "At " (inputs.when(interval)) }
                    None => "On average",
                } }
                @if has_failure { th { "Before" } th { "In that failure" } } @else { th { "Nothing failed" } }
                th { "Share" }
            }
            @for &(pair, loads) in &study.demands { tr { td { (shortened(&statistics.routers.name(pair), 90)) } (figures(loads)) } }
            @if study.others.0 > 0 { tr.note { td { (count(study.others.0, "other")) } (figures(study.others.1)) } }
        }
        @if !study.sites.is_empty() { p.note {
            "By site: "
            @for (place, (pair, share)) in study.sites.iter().enumerate() { @if place > 0 { ", " } (name(pair)) " " b { (percent(*share)) } }
        } }
    }
}

/// The largest of `values` in each of so many `points`, among which `length` places are shared out.
fn peaks(
    points: usize,
    length: usize,
    values: impl Iterator<Item = (usize, f64)>,
) -> Vec<Option<f64>> {
    let mut peaks = vec![None; points];
    for (place, value) in values {
        let peak = &mut peaks[place * points / length];
        *peak = Some(peak.map_or(value, |peak: f64| peak.max(value)));
    }
    peaks
}

/// The path data of a line with a point at each whole x, which breaks at a gap unless it `bridges`.
fn steps(values: &[Option<f64>], top: f64, bridges: bool) -> String {
    let (mut data, mut last) = (String::new(), None);
    for (x, value) in values.iter().enumerate() {
        let y = value.map(|value| (LEVELS * value / top).round() as i64);
        let _ = match (last, y) {
            (Some((from, height)), Some(y)) if y < height => {
                write!(data, " {}{}", x - from, y - height)
            }
            (Some((from, height)), Some(y)) => write!(data, " {} {}", x - from, y - height),
            (None, Some(y)) => write!(data, "M{x} {y}l0 0"),
            (_, None) => Ok(()),
        };
        last = y.map(|y| (x, y)).or(last.filter(|_| bridges));
    }
    data
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_keeps_its_peaks_and_shows_its_gaps() {
        let values = peaks(4, 8, [(0, 1.0), (1, 3.0), (2, 2.0), (7, 5.0)].into_iter());
        assert_eq!(steps(&values, LEVELS, false), "M0 3l0 0 1-1M3 5l0 0");
        assert_eq!(steps(&values, LEVELS, true), "M0 3l0 0 1-1 2 3");
    }
}
