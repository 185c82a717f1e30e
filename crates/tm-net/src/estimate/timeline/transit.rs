//! Finds the core routers: those with no totals that pass on all that they get.

use super::conservation::{Conservation, root_mean_square};
use crate::measure::{Loads, NORMAL_MEDIAN, median};
use crate::network::{Layout, Row};

/// The most intervals that are looked at to tell the noise.
const SAMPLE: usize = 256;
/// An imbalance below this is rounding.
const ROUNDING: f64 = 1e-6;
/// A core router's imbalances are at most this many times the noise, and in one interval that many.
const SPREAD: f64 = 1.4;
const OUTLIER: f64 = 8.0;
/// A wrong counter shows in the mean of so many intervals, from that many times the noise at one end
/// of its link and so many at the other, which may be the larger router.
const FAULTS: [(usize, [f64; 2]); 3] = [(1, [OUTLIER, 4.0]), (8, [1.7, 0.85]), (16, [1.5, 0.5])];
/// It may be off by more than that in this share of the intervals, as when a link flaps.
const MISHAPS: f64 = 0.05;
/// Counters have lasting errors, of up to this share of their noise.
const BIAS: f64 = 0.7;
/// With no totals anywhere, a node's own imbalances tell its noise: from so many intervals, and
/// if it is below this level.
const LEAST_SERIES: usize = 12;
const MOST_NOISE: f64 = 0.03;

/// Those of the `open` nodes that send and receive nothing. `known` are transit already.
pub(super) fn find(layout: &Layout, loads: &Loads, open: &[usize], known: &[usize]) -> Vec<usize> {
    let (n, links, all) = (layout.nodes().len(), layout.links(), 0..loads.intervals());
    let is_read = |row| all.clone().any(|k| loads.get(k, layout.index(row)).is_some());
    let has_totals = |node| is_read(Row::Ingress(node)) || is_read(Row::Egress(node));
    let bare: Vec<_> = open.iter().copied().filter(|&node| !has_totals(node)).collect();
    if bare.is_empty() || layout.ends(0).is_none() {
        return Vec::new();
    }
    let conservation = Conservation::new(layout, loads);
    let on_links = |k, node| conservation.imbalance(k, node, |row| row >= links);
    let sample = || all.clone().step_by(all.len() / SAMPLE + 1);
    let balance = |k, node| match known.contains(&node) {
        true => on_links(k, node),
        false => conservation.imbalance(k, node, |_| false),
    };
    let errors = (0..n).flat_map(|node| sample().filter_map(move |k| balance(k, node)));
    let errors: Vec<_> = errors.map(f64::abs).collect();
    let caution = 1.0 + 2.0 / (errors.len() as f64).sqrt();
    let noise = median(errors).map(|error| (caution * error / NORMAL_MEDIAN).max(ROUNDING));

    let neighbors = |node: usize| {
        conservation
            .rows(node)
            .filter_map(|row| layout.ends(row))
            .map(move |(from, to)| from + to - node)
    };
    let conserves = |&node: &usize| {
        // A wrong counter upsets both ends of its link, in opposite ways.
        let is_excused = |stretch: &[(usize, f64)], levels: [f64; 2]| {
            let (least, count) =
                (levels.map(|level| level * noise.unwrap_or(f64::INFINITY)), stretch.len() as f64);
            let own = stretch.iter().map(|at| at.1).sum::<f64>() / count;
            let theirs = |other| {
                let is_zero = |k, row| row >= links && loads.get(k, row).is_none();
                let imbalance = |&(k, _): &(usize, f64)| {
                    conservation.imbalance(k, other, |row| is_zero(k, row))
                };
                stretch.iter().filter_map(imbalance).sum::<f64>() / count
            };
            own.abs() > least[0]
                && neighbors(node).map(theirs).any(|theirs| -theirs * own.signum() > least[1])
        };
        let read: Vec<_> = all.clone().filter_map(|k| Some((k, on_links(k, node)?))).collect();
        let mut kept = read.clone();
        for (length, levels) in FAULTS {
            let is_sound =
                |block: &&[(usize, f64)]| block.len() < length || !is_excused(block, levels);
            kept = kept.chunks(length).filter(is_sound).flatten().copied().collect();
        }
        let kept: Vec<_> = kept.into_iter().map(|at| at.1).collect();
        let is_enough = kept.len() == read.len()
            || (kept.len() >= LEAST_SERIES && 3 * kept.len() >= read.len());
        is_enough && passes_all_on(&kept, noise)
    };
    let carries = |node: &usize| {
        conservation.rows(*node).any(|row| sample().any(|k| loads.get(k, row) > Some(0.0)))
    };
    // Where each node receives as much as it sends, an edge conserves flow on its links too.
    let edges: Vec<_> =
        (0..n).filter(|node| has_totals(*node) && sends(layout, loads, *node)).collect();
    let (witnesses, share) =
        if edges.is_empty() { ((0..n).filter(carries).collect(), 0.9) } else { (edges, 0.5) };
    if witnesses.iter().filter(|node| conserves(node)).count() as f64
        >= share * witnesses.len() as f64
    {
        return Vec::new();
    }
    // Nothing passes through a node with one neighbour.
    let is_leaf = |node: &usize| {
        let mut neighbors = neighbors(*node);
        neighbors.next().is_none_or(|first| neighbors.all(|other| other == first))
    };
    let found: Vec<_> = bare
        .iter()
        .copied()
        .filter(|node| conserves(node) && !(is_leaf(node) && carries(node)))
        .collect();
    // In a few noisy intervals one large edge may conserve flow by chance; most of several do not.
    let is_weak = all.len() < 3 && noise > Some(ROUNDING);
    if is_weak && (found.len() < 2 || 2 * found.len() < bare.len()) { Vec::new() } else { found }
}

fn sends(layout: &Layout, loads: &Loads, node: usize) -> bool {
    (0..loads.intervals()).any(|k| loads.get(k, layout.index(Row::Ingress(node))) > Some(0.0))
}

/// Whether a node's `imbalances` are those of `noise` alone.
fn passes_all_on(imbalances: &[f64], noise: Option<f64>) -> bool {
    let count = imbalances.len() as f64;
    let own = || {
        let steps = imbalances.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let level = median(steps.collect())? / (NORMAL_MEDIAN * 2_f64.sqrt());
        (imbalances.len() >= LEAST_SERIES && level < MOST_NOISE).then_some(level)
    };
    let noise = noise.or_else(own).unwrap_or(0.0).max(ROUNDING);
    let usual: Vec<_> = imbalances.iter().copied().filter(|e| e.abs() <= OUTLIER * noise).collect();
    let mean = usual.iter().sum::<f64>() / usual.len() as f64;
    usual.len() as f64 >= (1.0 - MISHAPS) * count
        && mean.abs() <= noise * BIAS.max(3.5 / count.sqrt())
        && root_mean_square(usual).is_some_and(|rms| rms <= noise * (SPREAD + 2.0 / count.sqrt()))
}
