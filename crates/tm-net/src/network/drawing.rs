//! Where to draw the nodes of a topology.

use std::collections::VecDeque;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::network::Topology;

/// Each node keeps its distance to about this many others, beside its neighbours.
const LANDMARKS: usize = 64;
const ROUNDS: usize = 40;

impl Topology {
    /// A point `[east, north]` for each node, at one scale in both directions.
    ///
    /// If most nodes have a [position](Self::position), the rest go amid their neighbours.
    /// Otherwise distances on the page follow the hop counts, by stochastic descent on the
    /// stress (Zheng, Pawar and Goodman, 2018).
    pub fn drawing(&self) -> Vec<[f64; 2]> {
        let n = self.nodes().len();
        let mut neighbors = vec![Vec::new(); n];
        for link in self.links() {
            neighbors[link.source].push(link.target);
            neighbors[link.target].push(link.source);
        }
        if self.has_positions() {
            complete((0..n).map(|node| self.position(node)).collect(), &neighbors)
        } else {
            lay_flat(by_stress(&neighbors))
        }
    }

    /// Whether most nodes have a [position](Self::position), and not all the same one.
    pub fn has_positions(&self) -> bool {
        let mut known = (0..self.nodes().len()).filter_map(|node| self.position(node));
        2 * known.clone().count() > self.nodes().len()
            && known.next().is_some_and(|first| known.any(|other| other != first))
    }
}

fn mean(points: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    let (sum, count) =
        points.fold(([0.0; 2], 0.0), |(s, k), p| ([s[0] + p[0], s[1] + p[1]], k + 1.0));
    (count > 0.0).then(|| sum.map(|sum| sum / count))
}

fn complete(stated: Vec<Option<[f64; 2]>>, neighbors: &[Vec<usize>]) -> Vec<[f64; 2]> {
    let middle = mean(stated.iter().flatten().copied()).unwrap_or_default();
    let in_degrees = stated.iter().flatten().all(|p| p[0].abs() <= 180.0 && p[1].abs() <= 90.0);
    let squeeze = if in_degrees { middle[1].to_radians().cos().max(0.3) } else { 1.0 };
    let place = |(own, neighbors): (&Option<[f64; 2]>, &Vec<usize>)| {
        let amid = || mean(neighbors.iter().filter_map(|&other| stated[other]));
        let [east, north] = own.or_else(amid).unwrap_or(middle);
        [east * squeeze, north]
    };
    stated.iter().zip(neighbors).map(place).collect()
}

/// The hops from `start` to each node, and one more than the most to those out of reach.
fn hops_from(start: usize, neighbors: &[Vec<usize>]) -> Vec<f64> {
    let (mut hops, mut queue) = (vec![None; neighbors.len()], VecDeque::from([(start, 0.0)]));
    let mut most = 0.0;
    while let Some((node, count)) = queue.pop_front() {
        if hops[node].is_none() {
            (hops[node], most) = (Some(count), count);
            queue.extend(neighbors[node].iter().map(|&next| (next, count + 1.0)));
        }
    }
    hops.into_iter().map(|hops| hops.unwrap_or(most + 1.0)).collect()
}

fn by_stress(neighbors: &[Vec<usize>]) -> Vec<[f64; 2]> {
    let (n, mut random) = (neighbors.len(), Xoshiro256PlusPlus::seed_from_u64(1));
    // Two nodes, their distance, and for how many pairs they stand.
    let mut springs = Vec::new();
    let stride = n.div_ceil(LANDMARKS).max(1);
    for landmark in (0..n).step_by(stride) {
        let far = hops_from(landmark, neighbors).into_iter().enumerate().filter(|&(_, d)| d > 1.0);
        springs.extend(far.map(|(node, distance)| (node, landmark, distance, stride as f64)));
    }
    for (node, neighbors) in neighbors.iter().enumerate() {
        springs.extend(neighbors.iter().map(|&other| (node, other, 1.0, 1.0)));
    }
    let widest = springs.iter().fold(1.0, |widest: f64, spring| widest.max(spring.2));
    let mut points: Vec<[f64; 2]> = (0..n).map(|_| [random.random(), random.random()]).collect();
    for round in 0..ROUNDS {
        let cooling = round as f64 / (ROUNDS - 1) as f64;
        let pace = (widest * widest).powf(1.0 - cooling) * (0.05 / stride as f64).powf(cooling);
        springs.shuffle(&mut random);
        for &(node, other, distance, weight) in &springs {
            let [dx, dy] = [0, 1].map(|axis| points[other][axis] - points[node][axis]);
            let length = (dx * dx + dy * dy).sqrt().max(1e-9);
            let pull = (pace * weight / (distance * distance)).min(1.0) * (1.0 - distance / length);
            points[node] = [points[node][0] + pull * dx, points[node][1] + pull * dy];
        }
    }
    points
}

/// Turns the points so that they spread most from east to west, with the first in the north-west.
fn lay_flat(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let [east, north] = mean(points.iter().copied()).unwrap_or_default();
    let centred = || points.iter().map(|p| (p[0] - east, p[1] - north));
    let moments = centred().fold((0.0, 0.0), |(a, b), (x, y)| (a + 2.0 * x * y, b + x * x - y * y));
    let (sin, cos) = (0.5 * moments.0.atan2(moments.1)).sin_cos();
    let turned = || centred().map(|(x, y)| [x * cos + y * sin, y * cos - x * sin]);
    let first = turned().next().unwrap_or_default();
    turned().map(|[x, y]| [-x * first[0].signum(), y * first[1].signum()]).collect()
}

#[cfg(test)]
mod tests {
    use crate::network::{Link, Topology};

    #[test]
    fn a_chain_is_drawn_straight_unless_it_has_positions() {
        let mut chain = Topology::new();
        for node in 0..5 {
            chain.add_node(&node.to_string()).unwrap();
            (node > 0).then(|| chain.add_link(Link::new(node - 1, node)).unwrap());
        }
        let points = chain.drawing();
        assert!((points[4][0] - points[0][0]).abs() > 3.8);
        for node in [0, 1, 3, 4] {
            chain.set_position(node, [1000.0, 100.0 * node as f64]).unwrap();
        }
        assert_eq!(chain.drawing()[2], [1000.0, 200.0]);
    }
}
