//! Convergence and the certificate.

use maud::{Markup, html};
use tm_dual::Check;

use super::chart::{Axis, Plot, dots, legend, line};
use super::inputs::Inputs;
use super::words::{metric, shortened};
use crate::summary::Summary;
use crate::trace::Trace;
use crate::words::count;

const MOST_POINTS: usize = 400;
/// Smaller errors are zero but for rounding, as the gap is before the first step.
const LEAST_ERROR: f64 = 1e-13;
const MOST_WARNINGS: usize = 20;

/// The run as its summary tells it, and the course of one solve.
pub(super) struct SolveRecord<'a> {
    pub(super) summary: &'a Summary,
    pub(super) trace: &'a Trace,
}

impl SolveRecord<'_> {
    pub(super) fn convergence(&self, inputs: Inputs) -> Markup {
        let checks = self.trace.last_solve();
        let stride = checks.len().div_ceil(MOST_POINTS).max(1);
        let course = |error: fn(&Check) -> f64| -> Vec<_> {
            let kept = checks
                .iter()
                .rev()
                .step_by(stride)
                .filter(|check| (LEAST_ERROR..f64::INFINITY).contains(&error(check)));
            kept.map(|check| [check.iteration as f64, error(check).log10()]).collect()
        };
        let curves = [
            ("trusted", course(|check| check.certificate.relative_residual)),
            ("second", course(|check| check.certificate.relative_gap)),
        ];
        if curves.iter().all(|curve| curve.1.is_empty()) {
            return html! { h2 { "Convergence" } p { "The solver took no step that could be shown." } };
        }
        let (last, goal) = (
            checks.last().map_or(1, |check| check.iteration.max(1)) as f64,
            self.trace.tolerance.log10(),
        );
        let decade = 10_f64.powf((last / 6.0).log10().floor().max(0.0));
        let step = decade
            * [1.0, 2.0, 5.0].into_iter().find(|k| last / (k * decade) <= 7.0).unwrap_or(10.0);
        let errors = curves.iter().flat_map(|curve| &curve.1).map(|point| point[1]);
        let plot = Plot {
            x: Axis { title: "Iteration", range: [0.0, last], step, label: metric },
            y: Axis::decades("Relative error", errors.chain([goal - 0.5, 0.0]), |e| {
                format!("1e{e}")
            }),
        };
        let marks = html! {
            path.guide d=(line([0.0, last].map(|x| plot.point([x, goal])))) {}
            @for (class, points) in &curves {
                @let points = || points.iter().map(|&point| plot.point(point));
                path class={ "trace " (class) } d=(line(points())) {}
                @if checks.len() <= 60 { path class={ "dots " (class) } d=(dots(points())) {} }
            }
        };
        html! {
            h2 { "Convergence" }
            p.note {
                @if inputs.loads.intervals() > 1 { "The solve of the busiest interval. " }
                "The dashed line is the tolerance."
                @if inputs.estimator.noise() > 0.0 { " The residual settles at the counters' own error." }
            }
            (plot.draw("The residual and the gap at each iteration", marks))
            (legend([("trusted", "residual: misfit of the loads"), ("second", "gap: distance from the optimum")]))
        }
    }

    pub(super) fn certificate(&self, inputs: Inputs) -> Markup {
        let figure = |value: f64, digits: usize| match value {
            _ if !value.is_finite() => "not finite".into(),
            0.0 => "0".into(),
            _ => format!("{value:.digits$e}"),
        };
        let rows = [
            ("Status", self.summary.status.replace('_', " ")),
            ("Prior", inputs.estimator.basis().to_string()),
            ("Method", format!("{}, {}", self.summary.method, count(self.summary.passes, "pass"))),
            ("Objective", figure(self.summary.objective, 6)),
            ("Proved gap to the optimum", figure(self.summary.gap, 1)),
            ("Worst relative gap", figure(self.summary.relative_gap, 1)),
            ("Worst relative residual", figure(self.summary.relative_residual, 1)),
        ];
        html! {
            h2 { "Certificate" }
            p.note {
                "It proves how well the model was solved. It does not prove the demands true: "
                "many matrices fit the same loads, and " code { "tm bounds" } " shows how far apart they lie."
            }
            table.facts { @for (label, value) in rows { tr { th { (label) } td { (value) } } } }
            @if !self.summary.warnings().is_empty() {
                details { summary { (count(self.summary.warnings().len(), "warning")) }
                    ul { @for warning in self.summary.warnings().iter().take(MOST_WARNINGS) { li { (shortened(warning, 600)) } } }
                }
            }
        }
    }
}
