//! The sums of a demand matrix by source and by target.

use tm_core::vector;

use crate::network::Layout;

/// Rounds of proportional fitting. A solve follows, which makes up for what they leave.
const ROUNDS: usize = 12;

/// What each node sends and receives.
#[derive(Clone)]
pub(crate) struct Totals {
    pub(crate) sources: Vec<f64>,
    pub(crate) targets: Vec<f64>,
}

impl Totals {
    pub(crate) fn of(matrix: &[f64]) -> Self {
        let n = matrix.len().isqrt();
        let mut sources = vec![0.0; n];
        matrix.chunks(n).for_each(|column| vector::add(&mut sources, column));
        Self { sources, targets: matrix.chunks(n).map(vector::sum).collect() }
    }

    /// Those among a full set of loads.
    pub(crate) fn in_loads(layout: &Layout, loads: &[f64]) -> Self {
        let (sources, targets) = loads[layout.links()..].split_at(layout.nodes().len());
        Self { sources: sources.to_vec(), targets: targets.to_vec() }
    }

    /// For each source and target, (its total ÷ that in `before`)^power; 1 where either is zero.
    pub(crate) fn growth_from(&self, before: &Self, power: f64) -> (Vec<f64>, Vec<f64>) {
        let growth = |now: &[f64], before: &[f64]| {
            let factor = |(now, before): (&f64, &f64)| {
                Some((now / before).powf(power)).filter(|factor| factor.is_normal()).unwrap_or(1.0)
            };
            now.iter().zip(before).map(factor).collect()
        };
        (growth(&self.sources, &before.sources), growth(&self.targets, &before.targets))
    }

    /// Scales the rows and columns of `matrix` until it has about these sums.
    pub(crate) fn impose(&self, matrix: &mut [f64]) {
        let n = self.sources.len();
        let ratio =
            |wanted: f64, sum: f64| Some(wanted / sum).filter(|r| r.is_finite()).unwrap_or(0.0);
        let mut by_source = vec![1.0; n];
        let mut by_target = vec![1.0; n];
        for _ in 0..ROUNDS {
            let mut sums = vec![0.0; n];
            for ((column, factor), wanted) in
                matrix.chunks(n).zip(&mut by_target).zip(&self.targets)
            {
                *factor = ratio(*wanted, vector::dot(column, &by_source));
                vector::add_scaled(&mut sums, *factor, column);
            }
            by_source =
                self.sources.iter().zip(sums).map(|(&wanted, sum)| ratio(wanted, sum)).collect();
        }
        for (column, target) in matrix.chunks_mut(n).zip(by_target) {
            column.iter_mut().zip(&by_source).for_each(|(x, source)| *x = *x * target * source);
        }
    }
}
