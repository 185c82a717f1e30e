//! Seeded problems.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tm_core::{Explicit, Operator, Pattern};

/// A feasible problem with a repeated row, an empty row, an empty column and a zero in the prior.
pub(crate) struct Instance {
    pub(crate) matrix: Pattern,
    pub(crate) rhs: Vec<f64>,
    pub(crate) prior: Vec<f64>,
    pub(crate) truth: Vec<f64>,
}

impl Instance {
    pub(crate) fn new(rows: usize, cols: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let density = (3.0 / rows as f64).min(0.4);
        let mut column = |j| {
            let mut ones: Vec<_> =
                (2..rows).filter(|_| j > 0 && random.random_bool(density)).collect();
            ones.extend(ones.contains(&2).then_some(1));
            ones
        };
        let matrix = Pattern::from_columns(rows, (0..cols).map(&mut column)).unwrap();
        let mut positive = || -> Vec<f64> {
            (0..cols)
                .map(|j| if j == 1 { 0.0 } else { random.random_range(-1.5..1.5_f64).exp() })
                .collect()
        };
        let (truth, prior) = (positive(), positive());
        Self { rhs: product(&matrix, &truth), matrix, prior, truth }
    }
}

/// Ax, by rows.
pub(crate) fn product(matrix: &Pattern, x: &[f64]) -> Vec<f64> {
    (0..matrix.rows()).map(|i| matrix.row(i).iter().map(|(j, a)| a * x[j]).sum()).collect()
}

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}
