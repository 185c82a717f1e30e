//! Measured against modelled loads, and the counters that were set aside.

use std::collections::BTreeSet;

use maud::{Markup, html};
use tm_core::vector::largest;
use tm_net::Suspect;

use super::chart::{Axis, Plot, dots, legend, line};
use super::inputs::Inputs;
use super::words::{metric, name, percent, time};
use crate::findings::missing_readings;
use crate::words::count;

/// Dots are this many to a decade, and those that coincide are drawn once.
const GRID: f64 = 64.0;
/// The plot spans at most this many decades; smaller loads sit on its edge.
const DECADES: f64 = 6.0;
const MOST_DOTS: usize = 20_000;
/// A counter that is missed by less than this share is not worth a look.
const NOTICEABLE: f64 = 1e-3;
const SHOWN: usize = 8;

#[derive(Default)]
pub(super) struct Fit {
    /// For each row, over its trusted readings, Σ|modelled − measured| and Σ measured.
    sums: Vec<(f64, f64)>,
    /// The logarithms of (measured, modelled), of trusted and of suspect readings.
    dots: [BTreeSet<[i32; 2]>; 2],
}

impl Fit {
    pub(super) fn add(&mut self, inputs: Inputs, interval: usize, modelled: &[f64]) {
        self.sums.resize(modelled.len(), (0.0, 0.0));
        let timeline = inputs.estimator.timeline();
        let rerouted = timeline.map_or(&[][..], |timeline| timeline.rerouted_within(interval));
        for (row, (reading, &load)) in inputs.loads.interval(interval).zip(modelled).enumerate() {
            let Some(reading) = reading.filter(|_| rerouted.binary_search(&row).is_err()) else {
                continue;
            };
            let is_suspect = inputs.estimator.audit().trusted(interval, row).is_none();
            if !is_suspect {
                let (missed, read) = self.sums[row];
                self.sums[row] = (missed + (load - reading).abs(), read + reading);
            }
            if reading > 0.0 || is_suspect {
                let dot = [reading, load].map(|load| (GRID * load.log10()).round() as i32);
                self.dots[usize::from(is_suspect)].insert(dot);
            }
        }
    }

    /// How far the modelled loads are from the trusted readings, relative to those.
    pub(super) fn error(&self) -> f64 {
        let (missed, read) = self.sums.iter().fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        if read > 0.0 { missed / read } else { 0.0 }
    }

    pub(super) fn section(&self) -> Markup {
        let exponents = || self.dots.iter().flatten().flatten().map(|&step| f64::from(step) / GRID);
        let floor = exponents().fold(-300.0, f64::max).ceil() - DECADES;
        let axis = |title| {
            Axis::decades(title, exponents().map(|e| e.max(floor)), |e| metric(10_f64.powf(e)))
        };
        let plot = Plot { x: axis("Measured"), y: axis("Modelled") };
        let spots = |kind: usize| {
            let spot = |dot: &[i32; 2]| plot.point(dot.map(|step| f64::from(step) / GRID));
            let all = self.dots[kind].iter();
            dots(all.step_by(self.dots[kind].len().div_ceil(MOST_DOTS).max(1)).map(spot))
        };
        let marks = html! {
            path.guide d=(line(plot.x.range.map(|end| plot.point([end, end])))) {}
            path.dots.trusted d=(spots(0)) {}
            path.dots.suspect d=(spots(1)) {}
        };
        let key = [("trusted", "used"), ("suspect", "set aside")];
        html! {
            h2 { "Measured against modelled loads" }
            p.note {
                "A dot is one counter in one interval. On the diagonal, the demands explain it. "
                "Over all that were used, the two differ by " (percent(self.error())) "."
            }
            (plot.draw("Modelled against measured loads", marks))
            (legend(key.into_iter().take(1 + usize::from(!self.dots[1].is_empty()))))
        }
    }
}

pub(super) fn suspects(inputs: Inputs, fit: &Fit) -> Markup {
    let share = |&(missed, read): &(f64, f64)| if read > 0.0 { missed / read } else { 0.0 };
    let misfits: Vec<_> = fit.sums.iter().map(share).collect();
    let mut worst = largest(&misfits, SHOWN / 2);
    worst.retain(|&row| misfits[row] >= NOTICEABLE);
    let (audit, missing) = (inputs.estimator.audit(), missing_readings(inputs.loads));
    let when = |suspect: &Suspect| match (&suspect.intervals[..], inputs.loads.intervals()) {
        (some, all) if some.len() == all => "throughout".into(),
        (&[only], _) => inputs.time(only).map_or("once".into(), time),
        (some, _) => count(some.len(), "interval"),
    };
    html! {
        h2 { "Suspect counters" }
        p.note {
            @match audit.noise() {
                Some(..1e-6) => "What enters a node must leave it, and by these counters it does.",
                Some(noise) => {
                    "What enters a node must leave it. By that test the counters are typically off by "
                    (percent(noise)) "."
                }
                None => "Without node totals the counters cannot be checked against each other.",
            }
            @if missing > 0 { " The estimate fills in " (count(missing, "missing reading")) "." }
        }
        @if audit.suspects().is_empty() {
            @if audit.noise().is_some() { p.clear { "No counter stands out." } }
        } @else {
            table {
                thead { tr { th { "Set aside" } th.number { "Reads" } th.number { "Likely" } th { "When" } } }
                @for suspect in audit.suspects().iter().take(SHOWN) { tbody {
                    @for (place, candidate) in suspect.candidates.iter().take(SHOWN).enumerate() { tr {
                        td { @if place > 0 { span.note { "or " } } (name(inputs.link_name(candidate.row))) }
                        td.number { (metric(candidate.reading)) } td.number { b { (metric(candidate.likely)) } }
                        td { @if place == 0 { (when(suspect)) } }
                    } }
                } }
            }
            @if audit.suspects().len() > SHOWN {
                p.note { (audit.suspects().len() - SHOWN) " more are left out here; " code { "--summary" } " lists all." }
            }
        }
        @if !worst.is_empty() { table {
            thead { tr { th { "Used, but fitted least well" } th.number { "Missed by" } } }
            tbody { @for row in worst {
                tr { td { (name(inputs.link_name(row))) } td.number { (percent(misfits[row])) } }
            } }
        } }
    }
}
