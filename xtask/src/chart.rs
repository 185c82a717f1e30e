//! Line charts with logarithmic axes, as SVG.

use std::fmt::Write;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 300.0;
/// The plot's left, top, right and bottom edges within a panel.
const FRAME: [f64; 4] = [70.0, 34.0, 600.0, 254.0];
/// Okabe and Ito's colours, which stay apart for colour-blind readers. Dashes tell repeats apart.
const COLOURS: [&str; 7] =
    ["#000000", "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7"];

pub(crate) struct Curve {
    pub(crate) name: String,
    /// The same number gives the same look in every panel.
    pub(crate) style: usize,
    pub(crate) points: Vec<(f64, f64)>,
}

/// An axis, from 10^`from` to 10^`to`.
pub(crate) struct Axis<'a> {
    pub(crate) label: &'a str,
    pub(crate) from: i32,
    pub(crate) to: i32,
}

impl Axis<'_> {
    fn place(&self, exponent: f64, start: f64, end: f64) -> f64 {
        let share = (exponent - f64::from(self.from)) / f64::from(self.to - self.from);
        start + share.clamp(0.0, 1.0) * (end - start)
    }
}

/// Panels, each with a title, one below the other.
pub(crate) fn draw(
    panels: &[(String, Vec<Curve>)],
    x: &Axis,
    y: &Axis,
) -> Result<String, std::fmt::Error> {
    let [left, top, right, bottom] = FRAME;
    let (height, mut svg) = (HEIGHT * panels.len() as f64, String::new());
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12">"#
    )?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    for (number, (title, curves)) in panels.iter().enumerate() {
        writeln!(svg, r#"<g transform="translate(0 {})">"#, HEIGHT * number as f64)?;
        writeln!(svg, r#"<text x="{left}" y="22" font-weight="bold">{title}</text>"#)?;
        for power in x.from..=x.to {
            let at = x.place(power.into(), left, right);
            writeln!(
                svg,
                r##"<path d="M{at:.1} {top}V{bottom}" stroke="#ddd"/><text x="{at:.1}" y="{}" text-anchor="middle">1e{power}</text>"##,
                bottom + 16.0
            )?;
        }
        for power in y.from..=y.to {
            let at = y.place(power.into(), bottom, top);
            writeln!(
                svg,
                r##"<path d="M{left} {at:.1}H{right}" stroke="#ddd"/><text x="{}" y="{:.1}" text-anchor="end">1e{power}</text>"##,
                left - 6.0,
                at + 4.0
            )?;
        }
        let (across, down) = (0.5 * (left + right), 0.5 * (top + bottom));
        writeln!(
            svg,
            r#"<text x="{across}" y="{}" text-anchor="middle">{}</text>"#,
            bottom + 34.0,
            x.label
        )?;
        writeln!(
            svg,
            r#"<text transform="translate(18 {down}) rotate(-90)" text-anchor="middle">{}</text>"#,
            y.label
        )?;
        for (line, curve) in curves.iter().enumerate() {
            let dashes = ["none", "6 3", "2 2"][curve.style / COLOURS.len() % 3];
            let colour = COLOURS[curve.style % COLOURS.len()];
            let look = format!(
                r#"fill="none" stroke="{colour}" stroke-width="1.6" stroke-dasharray="{dashes}""#
            );
            let place = |&(a, b): &(f64, f64)| {
                format!(
                    "{:.0},{:.0}",
                    x.place(a.log10(), left, right),
                    y.place(b.log10(), bottom, top)
                )
            };
            let mut points: Vec<_> =
                curve.points.iter().filter(|p| !p.1.is_nan()).map(place).collect();
            points.dedup();
            writeln!(svg, r#"<polyline points="{}" {look}/>"#, points.join(" "))?;
            let at = top + 6.0 + 18.0 * line as f64;
            writeln!(
                svg,
                r#"<path d="M{} {at}h28" {look}/><text x="{}" y="{}">{}</text>"#,
                right + 16.0,
                right + 50.0,
                at + 4.0,
                curve.name
            )?;
        }
        writeln!(svg, "</g>")?;
    }
    writeln!(svg, "</svg>")?;
    Ok(svg)
}
