//! The factor of the dual's Hessian, averaged over a few problems.

use tm_core::{Cluster, GramFactor, LANES, LaneSweeper, vector};
use tm_methods::Limits;

use super::diagonal::DiagonalBound;
use crate::oracle::fix_rows;
use crate::problem::Problem;

/// A·diag(x)·Aᵀ + diag(softness) as it is on average, before it is factored.
pub(super) struct MeanHessian {
    /// The curvature of each column.
    weights: Vec<f64>,
    /// Means over the problems in which the row is free, of its softness, its b and its Ax.
    softness: Vec<f64>,
    loads: Vec<f64>,
    products: Vec<f64>,
}

/// The factor, and the b for which it has the right size.
pub(super) struct Preconditioner {
    pub(super) factor: GramFactor,
    pub(super) diagonal: DiagonalBound,
    pub(super) loads: Vec<f64>,
}

impl MeanHessian {
    /// That of up to [`LANES`] problems, each at its y, in one pass.
    pub(super) fn at(problems: &[Problem], points: &[Vec<f64>]) -> Self {
        let operator = problems[0].operator;
        let points: Vec<_> = problems.iter().zip(points).take(LANES).collect();
        let (rows, share) = (operator.rows(), 1.0 / points.len() as f64);
        let mut sweeper = LaneSweeper::new(operator);
        let mut softness = Vec::new();
        for (lane, (problem, y)) in points.iter().enumerate() {
            let (own, start) = fix_rows(problem, true, Some(y));
            sweeper.point(lane).copy_from_slice(&start);
            softness.push(own);
        }
        let (mut weights, mut curvature) = (vec![0.0; operator.cols()], Vec::new());
        sweeper.sweep(points.len(), |lane, start, values, spare| {
            let regularizer = points[lane].0.model.regularizer();
            regularizer.maximize(start, values, spare);
            values.clone_into(&mut curvature);
            regularizer.curvature(start, &mut curvature, spare);
            vector::add_scaled(&mut weights[start..], share, &curvature);
        });
        let mean = |value: &dyn Fn(usize, usize) -> f64, otherwise: f64| {
            let of_row = |row: usize| {
                let free = (0..points.len()).filter(|&lane| softness[lane][row].is_finite());
                let count = free.clone().count() as f64;
                free.map(|lane| value(lane, row) / count).reduce(|a, b| a + b).unwrap_or(otherwise)
            };
            (0..rows).map(of_row).collect()
        };
        Self {
            weights,
            loads: mean(&|lane, row| points[lane].0.rhs[row].abs(), 0.0),
            products: mean(&|lane, row| sweeper.product(lane)[row], 0.0),
            softness: mean(&|lane, row| softness[lane][row], f64::INFINITY),
        }
    }

    /// The mean over the rows of |Ax − b|/(Ax + b), which tells how far the Hessian has yet to move.
    pub(super) fn misfit(&self) -> f64 {
        let rows = self.loads.iter().zip(&self.products);
        let misses = rows.map(|(b, ax)| (ax - b).abs() / (ax + b)).filter(|miss| miss.is_finite());
        misses.clone().sum::<f64>() / misses.count() as f64
    }

    /// The root mean square of the relative differences from `other`, over the columns and the loads.
    pub(super) fn distance(&self, other: &Self, cluster: &Cluster) -> f64 {
        let spread = |own: &[f64], other: &[f64], cluster: &Cluster| {
            let squares = own.iter().zip(other).map(|(a, b)| (2.0 * (a - b) / (a + b)).powi(2));
            let squares = squares.filter(|square| square.is_finite());
            let (sum, count) =
                squares.fold((0.0, 0.0), |(sum, count), square| (sum + square, count + 1.0));
            cluster.sum(sum) / cluster.sum(count)
        };
        (spread(&self.weights, &other.weights, cluster)
            + spread(&self.products, &other.products, Cluster::ALONE))
        .sqrt()
    }

    /// `None` if a limit stopped it, or it cannot be had.
    pub(super) fn factor(&self, problem: &Problem, limits: &Limits) -> Option<Preconditioner> {
        let stop = || limits.is_cut_off();
        let factor = GramFactor::new(problem.operator, &self.weights, &self.softness, &stop)?;
        let diagonal = DiagonalBound::new(problem.operator, &self.weights, &self.softness);
        Some(Preconditioner { factor, diagonal, loads: self.loads.clone() })
    }
}
