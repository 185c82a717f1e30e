//! Random operators, each with its dense matrix.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{LinkEnds, Operator, Pattern, Routes, RoutingOperator, WeightedMatrix};

/// Column by column.
pub(crate) type Dense = Vec<Vec<f64>>;

pub(crate) fn numbers(count: usize, range: std::ops::Range<f64>, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(range.clone())).collect()
}

pub(crate) fn sparse(rows: usize, cols: usize, weighted: bool) -> (Box<dyn Operator>, Dense) {
    let entry = |u: f64| {
        if u.abs() < 0.8 {
            0.0
        } else if weighted {
            3.0 * u
        } else {
            1.0
        }
    };
    let dense: Dense = (0..cols)
        .map(|j| numbers(rows, -1.0..1.0, j as u64).into_iter().map(entry).collect())
        .collect();
    let entries = dense.iter().map(|column| column.iter().copied().enumerate().rev());
    let operator: Box<dyn Operator> = match weighted {
        true => Box::new(WeightedMatrix::from_entries(rows, entries).unwrap()),
        false => Box::new(Pattern::from_entries(rows, entries).unwrap()),
    };
    (operator, dense)
}

/// Routes along a line in which each node has links to those up to `reach` places away, and
/// takes up to `ways` of them toward the target. With `island`, one more node has no links.
pub(crate) fn routing(
    line: usize,
    reach: usize,
    ways: usize,
    island: bool,
) -> (RoutingOperator, Dense) {
    let nodes = line + usize::from(island);
    let pairs = (0..line as u32).flat_map(|a| (0..line as u32).map(move |b| (a, b)));
    let ends: LinkEnds =
        pairs.filter(|&(a, b)| a != b && a.abs_diff(b) as usize <= reach).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let (mut routes, mut dense) = (Vec::new(), Vec::new());
    for target in 0..nodes as u32 {
        let mut order: Vec<u32> =
            (0..line as u32).filter(|&node| node != target && target < line as u32).collect();
        order.sort_by_key(|node| node.abs_diff(target));
        let mut next = vec![Vec::new(); nodes];
        for &node in &order {
            let nearer = |&link: &u32| {
                ends[link as usize].0 == node
                    && ends[link as usize].1.abs_diff(target) < node.abs_diff(target)
            };
            let mut choices: Vec<u32> = (0..ends.len() as u32).filter(nearer).collect();
            for _ in 0..random.random_range(1..=ways.min(choices.len())) {
                next[node as usize]
                    .push(choices.swap_remove(random.random_range(0..choices.len())));
            }
        }
        let used: Vec<u32> = order.iter().flat_map(|&node| next[node as usize].clone()).collect();
        routes.push(Routes::new(nodes, &ends, target as usize, &used).unwrap());
        for source in 0..nodes {
            let mut column = vec![0.0; ends.len() + 2 * nodes];
            if source == target as usize || !next[source].is_empty() {
                follow(source, 1.0, &next, &ends, &mut column);
                column[ends.len() + source] = 1.0;
                column[ends.len() + nodes + target as usize] = 1.0;
            }
            dense.push(column);
        }
    }
    (RoutingOperator::new(nodes, ends, routes).unwrap(), dense)
}

/// Walks every path.
fn follow(node: usize, share: f64, next: &[Vec<u32>], ends: &[(u32, u32)], column: &mut [f64]) {
    for &link in &next[node] {
        let share = share / next[node].len() as f64;
        column[link as usize] += share;
        follow(ends[link as usize].1 as usize, share, next, ends, column);
    }
}

pub(crate) fn all() -> Vec<(Box<dyn Operator>, Dense)> {
    let boxed = |(operator, dense)| (Box::new(operator) as Box<dyn Operator>, dense);
    let routings = [routing(13, 3, 1, false), routing(13, 3, 1, true), routing(11, 3, 3, true)];
    routings
        .into_iter()
        .map(boxed)
        .chain([sparse(30, 2500, false), sparse(7, 1100, true), sparse(3, 0, false)])
        .collect()
}

pub(crate) fn times(dense: &Dense, rows: usize, x: &[f64]) -> Vec<f64> {
    (0..rows).map(|i| dense.iter().zip(x).map(|(column, x)| column[i] * x).sum()).collect()
}

pub(crate) fn transposed_times(dense: &Dense, y: &[f64]) -> Vec<f64> {
    dense.iter().map(|column| column.iter().zip(y).map(|(a, y)| a * y).sum()).collect()
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (place, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance * (1.0 + b.abs()), "entry {place}: {a} against {b}");
    }
}
