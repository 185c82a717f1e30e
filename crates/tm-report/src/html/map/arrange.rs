//! Moves the marks of a map until none covers another.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::geometry::{Disc, Frame, Point, around, cross, distance, distance_to_line};

/// Annealing tries this many moves for each disc, unless that takes more tests of two shapes than `WORK`.
const MOVES: usize = 600;
const WORK: usize = 80_000_000;
/// With more lines than this for each disc, no order is clear.
const DENSEST: usize = 4;
/// The costs, in units of a line as long as the mean spacing of the discs.
const CROSSING: f64 = 1.2;
const LINE_OVER_DISC: f64 = 8.0;
const CROWDING: f64 = 0.3;
/// The rise in cost that is taken at first with odds of 1 in e.
const HEAT: f64 = 3.0;
/// How near to a disc a line may pass at no cost.
const CLEARANCE: f64 = 8.0;

/// Untangles a small graph by simulated annealing (Davidson and Harel, 1996): short lines that
/// cross neither each other nor a disc, and discs that keep their distance.
pub(super) fn untangle(discs: &mut [Disc], lines: &[[usize; 2]], frame: Frame) {
    let n = discs.len();
    if lines.len() > DENSEST * n {
        return;
    }
    let spacing = (frame.size()[0] * frame.size()[1] / n as f64).sqrt();
    let cost = |discs: &[Disc], moved: usize| {
        let (own, mut cost) = (discs[moved], 0.0);
        let over = |disc: Disc, line: [Point; 2]| {
            let depth = 1.0 - distance_to_line(disc.centre, line) / (disc.radius + CLEARANCE);
            if depth > 0.0 { LINE_OVER_DISC * (0.3 + depth) } else { 0.0 }
        };
        for other in (0..n).filter(|&other| other != moved) {
            let gap = own.gap(discs[other]) / spacing;
            cost += CROWDING / (gap.max(0.0) + 0.1).powi(2) - 400.0 * gap.min(0.0);
        }
        for &[a, b] in lines {
            let line = [discs[a].centre, discs[b].centre];
            if a != moved && b != moved {
                cost += over(own, line);
                continue;
            }
            cost += (distance(line[0], line[1]) / spacing).powi(2);
            for &[c, d] in lines {
                cost +=
                    if cross(line, [discs[c].centre, discs[d].centre]) { CROSSING } else { 0.0 };
            }
            for other in (0..n).filter(|&other| other != a && other != b) {
                cost += over(discs[other], line);
            }
        }
        cost
    };
    let work_of_a_move = 2 * (n + lines.len()) * (1 + 2 * lines.len() / n);
    let moves = (MOVES * n).min(WORK / work_of_a_move);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for step in 0..moves {
        let heat = 0.01_f64.powf(step as f64 / moves as f64);
        let (moved, old) = (step % n, discs[step % n]);
        let before = cost(discs, moved);
        let reach = 2.0 * spacing * heat.sqrt() * random.random::<f64>().powi(2);
        let wanted = around(old.centre, reach, TAU * random.random::<f64>());
        discs[moved].centre = frame.shrunk(old.radius).nearest(wanted);
        if cost(discs, moved) > before - HEAT * heat * random.random::<f64>().ln() {
            discs[moved] = old;
        }
    }
}

/// Moves each disc that covers a larger one to the nearest free place, which is outside `frame`
/// only if there is none in it.
pub(super) fn separate(discs: &mut [Disc], frame: Frame) {
    let mut order: Vec<_> = (0..discs.len()).collect();
    order.sort_by(|&a, &b| discs[b].radius.total_cmp(&discs[a].radius));
    let diagonal = distance(frame.low, frame.high);
    for (placed, &moved) in order.iter().enumerate() {
        let Disc { centre, radius } = discs[moved];
        let inner = frame.shrunk(radius);
        // A sunflower's spiral, which visits the plane evenly and the nearest places first.
        let mut spiral = (0..).map(|k| (4.0 * f64::from(k).sqrt(), GOLDEN_ANGLE * f64::from(k)));
        let free = spiral.find_map(|(reach, angle)| {
            let disc = Disc { centre: around(inner.nearest(centre), reach, angle), radius };
            let is_free = (inner.holds(disc.centre) || reach > diagonal)
                && order[..placed].iter().all(|&other| disc.gap(discs[other]) >= 0.0);
            is_free.then_some(disc)
        });
        discs[moved] = free.unwrap_or(discs[moved]);
    }
}

pub(super) const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

/// Moves any number of points in `frame` to at least 0.6 of `spacing` apart, and keeps their order.
///
/// The frame is cut into squares of that size, and must have one for each point. It is halved
/// until each point is alone, and a half that is too full hands its nearest points to the other.
pub(super) fn scatter(points: &mut [Point], frame: Frame, spacing: f64) {
    fn halve(points: &mut [Point], own: &mut [usize], low: Point, cells: [usize; 2], spacing: f64) {
        if let [only] = *own {
            let high = [0, 1].map(|axis| low[axis] + spacing * cells[axis] as f64);
            let inside = Frame { low, high }.shrunk(spacing / 2.0).nearest(points[only]);
            // In the rows of a grid, a line would pass over one point after another.
            let aside = if inside == points[only] { 0.0 } else { 0.2 * spacing };
            points[only] = around(inside, aside, GOLDEN_ANGLE * only as f64);
        } else if !own.is_empty() {
            let axis = usize::from(cells[1] > cells[0]);
            let (mut first, mut second, mut middle) = (cells, cells, low);
            first[axis] /= 2;
            second[axis] -= first[axis];
            middle[axis] += spacing * first[axis] as f64;
            own.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
            let before = own.partition_point(|&point| points[point][axis] < middle[axis]);
            let least = own.len().saturating_sub(second[0] * second[1]);
            let (left, right) = own.split_at_mut(before.clamp(least, first[0] * first[1]));
            halve(points, left, low, first, spacing);
            halve(points, right, middle, second, spacing);
        }
    }
    let cells = frame.size().map(|length| (length / spacing) as usize);
    halve(points, &mut (0..points.len()).collect::<Vec<_>>(), frame.low, cells, spacing);
}

/// Gives each of `members` one of the seats that they now have in `points`, and turns them about
/// `centre`, so that their lines are short, cross little and pass over no other member.
pub(super) fn seat(
    points: &mut [Point],
    members: &[usize],
    neighbors: &[Vec<usize>],
    centre: Point,
    radius: f64,
) {
    /// In a larger site some line passes over most routers, however they sit.
    const FEW: usize = 8;
    let is_few = members.len() <= FEW;
    let cost = |points: &[Point], of: &[usize]| {
        let mut cost = 0.0;
        for (&node, &far) in of.iter().flat_map(|n| neighbors[*n].iter().map(move |far| (n, far))) {
            let line = [points[node], points[far]];
            cost += distance(line[0], line[1]);
            for &other in members.iter().filter(|&&other| is_few && other < node) {
                let crosses = |far: &&usize| cross(line, [points[other], points[**far]]);
                cost += 25.0 * neighbors[other].iter().filter(crosses).count() as f64;
            }
            for &other in members.iter().filter(|&&other| is_few && other != node && other != far) {
                cost += 40.0 * (1.7 * radius - distance_to_line(points[other], line)).max(0.0);
            }
        }
        cost
    };
    let mut best = (f64::MAX, Vec::new());
    let turns = if is_few { 24 } else { 1 };
    for _ in 0..turns {
        for (a, b) in (0..members.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let pair = [members[a], members[b]];
            let affected = if is_few { members } else { &pair };
            let before = cost(points, affected);
            points.swap(pair[0], pair[1]);
            if cost(points, affected) >= before {
                points.swap(pair[0], pair[1]);
            }
        }
        let total = cost(points, members);
        if total < best.0 {
            best = (total, members.iter().map(|&node| points[node]).collect());
        }
        for &node in members {
            let angle = (points[node][1] - centre[1]).atan2(points[node][0] - centre[0]);
            points[node] =
                around(centre, distance(points[node], centre), angle + TAU / f64::from(turns));
        }
    }
    members.iter().zip(best.1).for_each(|(&node, point)| points[node] = point);
}
