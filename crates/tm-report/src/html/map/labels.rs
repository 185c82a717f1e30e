//! Names beside the marks of a map.

use std::f64::consts::TAU;

use super::geometry::{Disc, Frame, Point, around};
use crate::html::chart::width;

/// How many directions are tried around a mark.
const SIDES: u32 = 16;
const MARGIN: f64 = 3.0;

pub(super) struct Label {
    pub(super) text: String,
    pub(super) frame: Frame,
}

/// Puts each text beside its mark, in order, where it covers none of the `marks` and no other
/// label and crosses the fewest `lines`. One that finds no room is left out.
pub(super) fn place(
    wanted: impl IntoIterator<Item = (String, Disc)>,
    size: f64,
    marks: &[Disc],
    lines: &[[Point; 2]],
    page: Frame,
) -> Vec<Label> {
    let mut labels: Vec<Label> = Vec::new();
    for (text, mark) in wanted {
        let half = [size * width(&text) / 2.0 + 1.0, 0.65 * size];
        let candidates = (0..SIDES).map(|side| {
            let angle = TAU * (f64::from(side) / f64::from(SIDES) - 0.25);
            let (touch, out) =
                (around(mark.centre, mark.radius + MARGIN, angle), around([0.0; 2], 1.0, angle));
            // The label touches that point with a corner, or at a side with the middle of its edge.
            let centre =
                [0, 1].map(|axis| touch[axis] + half[axis] * (4.0 * out[axis]).clamp(-1.0, 1.0));
            let centre = [
                centre[0].max(page.low[0] + half[0] + 1.0).min(page.high[0] - half[0] - 1.0),
                centre[1],
            ];
            let frame = Frame::holding(
                [-1.0, 1.0].map(|sign| [0, 1].map(|axis| centre[axis] + sign * half[axis])),
            );
            // Above and below read best, and the corners worst.
            (frame, [0.0, 0.6, 0.9][usize::from(side % 8 != 0) + usize::from(side % 4 != 0)])
        });
        let free = candidates.filter(|&(frame, _)| {
            page.holds(frame.low)
                && page.holds(frame.high)
                && !labels.iter().any(|other| other.frame.overlaps(frame))
                && !marks.iter().any(|&other| frame.touches(other))
        });
        let cost = |(frame, awkwardness): (Frame, f64)| {
            let crossings = lines.iter().filter(|&&line| frame.is_crossed_by(line)).count();
            // A label nearer to another mark could be taken for that one's.
            let spot = Disc { centre: frame.centre(), radius: 0.0 };
            let is_near = |other: &&Disc| {
                other.centre != mark.centre
                    && (other.gap(spot) < mark.gap(spot)
                        || frame.shrunk(-4.0 * MARGIN).touches(**other))
            };
            (
                frame,
                awkwardness
                    + (crossings as f64).sqrt()
                    + 4.0 * marks.iter().filter(is_near).count() as f64,
            )
        };
        if let Some((frame, _)) = free.map(cost).min_by(|a, b| a.1.total_cmp(&b.1)) {
            labels.push(Label { text, frame });
        }
    }
    labels
}
