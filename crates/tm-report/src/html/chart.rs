//! What the pictures share.

use std::fmt::Write;

use maud::{Markup, html};

/// The width of every picture in its own units. Text of size 13 is still legible on a phone.
pub(super) const WIDTH: f64 = 480.0;

/// The upper ends of the bands of utilisation but the last.
pub(super) const BANDS: [f64; 4] = [0.25, 0.5, 0.8, 1.0];

pub(super) fn band_of(utilisation: f64) -> usize {
    BANDS.partition_point(|&end| end < utilisation)
}

/// A coordinate, to a tenth of a unit.
pub(super) fn at(coordinate: f64) -> f64 {
    (coordinate * 10.0).round() / 10.0
}

/// The most width that `text` takes in the usual fonts, at a size of 1.
pub(super) fn width(text: &str) -> f64 {
    let letter = |c: char| match c {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | '\'' | ' ' => 0.34,
        'f' | 'r' | 't' | '-' | '/' | '(' | ')' => 0.44,
        'm' | 'w' | 'M' | 'W' | '@' | '%' => 1.0,
        'a'..='z' | '0'..='9' | '_' => 0.65,
        '\u{0}'..='\u{7ff}' => 0.84,
        _ => 1.1,
    };
    text.chars().map(letter).sum()
}

/// The least of 1, 2, 2.5 and 5 times a power of ten that is not below `value`.
pub(super) fn round_up(value: f64) -> f64 {
    let decade = 10_f64.powf(value.log10().floor());
    decade * [1.0, 2.0, 2.5, 5.0].into_iter().find(|k| k * decade >= value).unwrap_or(10.0)
}

/// The path data of a line through `points`.
pub(super) fn line(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    let mut data = String::new();
    for [x, y] in points {
        let _ = write!(data, "{}{} {}", if data.is_empty() { 'M' } else { 'L' }, at(x), at(y));
    }
    data
}

/// The path data of dots, for a stroke with round ends.
pub(super) fn dots(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points.into_iter().map(|point| line([point]) + "h0").collect()
}

pub(super) fn picture(height: f64, label: &str, content: Markup) -> Markup {
    html! { svg.picture viewBox={ "0 0 " (WIDTH) " " (at(height)) } role="img" aria-label=(label) { (content) } }
}

/// A row of swatches, each a class with its meaning.
pub(super) fn legend<T: AsRef<str>>(entries: impl IntoIterator<Item = (T, T)>) -> Markup {
    html! { p.legend { @for (class, meaning) in entries {
        span { i class=(class.as_ref()) {} (meaning.as_ref()) }
    } } }
}

/// One direction of a plot, with a tick at each whole multiple of `step`.
pub(super) struct Axis<'a> {
    pub(super) title: &'a str,
    pub(super) range: [f64; 2],
    pub(super) step: f64,
    pub(super) label: fn(f64) -> String,
}

impl<'a> Axis<'a> {
    /// An axis of whole decades that holds `exponents`.
    pub(super) fn decades(
        title: &'a str,
        exponents: impl Iterator<Item = f64>,
        label: fn(f64) -> String,
    ) -> Self {
        let (low, high) =
            exponents.fold((f64::MAX, f64::MIN), |(low, high), e| (low.min(e), high.max(e)));
        let range = if low <= high {
            [low.floor(), high.ceil().max(low.floor() + 1.0)]
        } else {
            [0.0, 1.0]
        };
        Self { title, range, step: ((range[1] - range[0]) / 7.0).ceil(), label }
    }

    fn share(&self, value: f64) -> f64 {
        ((value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        let [first, last] = self.range.map(|end| end / self.step);
        (first.ceil() as i64..=last.floor() as i64).map(|tick| tick as f64 * self.step)
    }
}

/// Two axes with their grid.
pub(super) struct Plot<'a> {
    pub(super) x: Axis<'a>,
    pub(super) y: Axis<'a>,
}

impl Plot<'_> {
    const HEIGHT: f64 = 310.0;
    const LEFT: f64 = 66.0;
    const RIGHT: f64 = WIDTH - 22.0;
    const TOP: f64 = 10.0;
    const BOTTOM: f64 = Self::HEIGHT - 46.0;

    pub(super) fn point(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            at(Self::LEFT + self.x.share(x) * (Self::RIGHT - Self::LEFT)),
            at(Self::BOTTOM - self.y.share(y) * (Self::BOTTOM - Self::TOP)),
        ]
    }

    pub(super) fn draw(&self, label: &str, marks: Markup) -> Markup {
        let content = html! {
            @for tick in self.x.ticks() {
                @let x = self.point([tick, 0.0])[0];
                path.grid d=(line([[x, Self::TOP], [x, Self::BOTTOM]])) {}
                text.middle x=(x) y=(Self::BOTTOM + 18.0) { ((self.x.label)(tick)) }
            }
            @for tick in self.y.ticks() {
                @let y = self.point([0.0, tick])[1];
                path.grid d=(line([[Self::LEFT, y], [Self::RIGHT, y]])) {}
                text.end x=(Self::LEFT - 7.0) y=(at(y + 4.0)) { ((self.y.label)(tick)) }
            }
            text.middle x=((Self::LEFT + Self::RIGHT) / 2.0) y=(Self::HEIGHT - 6.0) { (self.x.title) }
            text.middle transform={ "translate(12 " (Self::BOTTOM / 2.0) ") rotate(-90)" } { (self.y.title) }
            (marks)
        };
        picture(Self::HEIGHT, label, content)
    }
}
