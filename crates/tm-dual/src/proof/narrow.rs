//! Cuts a ray down to the rows that conflict.

use tm_core::{Exponent, Sweeper};

use super::RayChecker;
use crate::problem::Problem;

/// Up to so many rows are tried for removal one by one.
const FEW_ROWS: usize = 32;

/// The rows that a Farkas ray combines, those with the largest weight first.
pub fn conflicting_rows(ray: &[f64]) -> Vec<usize> {
    let mut rows: Vec<usize> = (0..ray.len()).filter(|&row| ray[row] != 0.0).collect();
    rows.sort_by(|&a, &b| ray[b].abs().total_cmp(&ray[a].abs()));
    rows
}

/// The columns that a zero in the prior holds at zero, and without which `ray` would prove nothing.
/// They are in rising order. On a cluster it is collective, and counts the columns of all ranks.
pub fn pinned_columns(problem: &Problem, ray: &[f64]) -> Vec<usize> {
    let Some((rows, side)) = ray.split_at_checked(problem.rhs.len()) else { return Vec::new() };
    let regularizer = problem.model.regularizer();
    let mut pulls = vec![0.0; problem.operator.cols()];
    Sweeper::new(problem.operator).sweep_stored(&mut pulls, None, |block| {
        block.gather(rows);
        block.stored.fill(1.0);
        regularizer.mask(block.start(), block.stored, block.spare);
        regularizer.prior().read(block.start(), block.spare);
        for (j, (k, pull)) in (block.start()..).zip(block.stored.iter_mut().enumerate()) {
            let tilts = problem
                .side
                .iter()
                .zip(side)
                .filter_map(|(side, d)| Some(d * side.coefficients.get(j)?));
            *pull = if *pull == 0.0 && block.spare[k] == 0.0 {
                block.values[k] + tilts.sum::<f64>()
            } else {
                0.0
            };
        }
        []
    });
    let pulls = problem.cluster().gather(pulls);
    (0..pulls.len()).filter(|&j| pulls[j] > 0.0).collect()
}

fn is_closed(d: f64) -> bool {
    d <= Exponent::CLOSED
}

impl RayChecker<'_> {
    /// A ray in as few rows as a short search finds, and the passes that this took.
    pub(crate) fn narrow(mut self, mut ray: Vec<f64>) -> (Vec<f64>, u64) {
        if let Some(single) = self.single_row() {
            return (single, self.sweeper.passes());
        }
        let mut rows = conflicting_rows(&ray);
        rows.retain(|&row| !is_closed(ray[row]));
        let mut counts =
            (0..).map(|power| 1_usize << power).take_while(|&count| count < rows.len());
        let heaviest = counts.find_map(|count| self.without(&ray, &rows[count..]));
        ray = heaviest.unwrap_or(ray);
        ray = self.reopen(&ray).unwrap_or(ray);

        let rows = conflicting_rows(&ray);
        for &row in rows.iter().rev().filter(|_| rows.len() <= FEW_ROWS) {
            ray = self.without(&ray, &[row]).unwrap_or(ray);
        }
        ray = self.rounded(&ray).unwrap_or(ray);
        (ray, self.sweeper.passes())
    }

    /// The ray of a row that cannot be met even alone: its load is negative, or no column that may be
    /// positive has an entry in it.
    fn single_row(&mut self) -> Option<Vec<f64>> {
        let (problem, regularizer) = (self.problem, self.problem.model.regularizer());
        let mut supply = vec![0.0; problem.rhs.len()];
        self.sweeper.sweep(Some(&mut supply), |block| {
            block.values.fill(1.0);
            regularizer.mask(block.start(), block.values, block.spare);
            []
        });
        let is_suspect = |&row: &usize| {
            problem.weight(row) > 0.0
                && problem.rhs[row] != 0.0
                && supply[row] * problem.rhs[row] <= 0.0
        };
        (0..supply.len()).filter(is_suspect).take(FEW_ROWS).find_map(|row| {
            let mut ray = vec![0.0; supply.len()];
            ray[row] = problem.rhs[row].signum();
            self.accepts(&ray).then_some(ray)
        })
    }

    fn without(&mut self, ray: &[f64], rows: &[usize]) -> Option<Vec<f64>> {
        let mut trial = ray.to_vec();
        rows.iter().for_each(|&row| trial[row] = 0.0);
        let open: Vec<f64> = trial.iter().map(|&d| f64::from(d != 0.0 && !is_closed(d))).collect();
        self.repair(trial, &open)
    }

    /// Drops the closed rows that hold back no column, and gives the others an ordinary weight.
    fn reopen(&mut self, ray: &[f64]) -> Option<Vec<f64>> {
        if !ray.iter().any(|&d| is_closed(d)) {
            return None;
        }
        let regularizer = self.problem.model.regularizer();
        let open: Vec<f64> = ray.iter().map(|&d| if is_closed(d) { 0.0 } else { d }).collect();
        let mut held = open.clone();
        self.sweeper.sweep(Some(&mut held), |block| {
            block.gather(&open);
            regularizer.mask(block.start(), block.values, block.spare);
            block.values.iter_mut().for_each(|z| *z = f64::from(*z > 0.0));
            []
        });
        let largest = open.iter().copied().fold(0.0, f64::max);
        [largest, 4.0 * largest, -Exponent::CLOSED].into_iter().find_map(|weight| {
            let entry = |(&d, &held): (&f64, &f64)| match (is_closed(d), held > 0.0) {
                (false, _) => d,
                (true, true) => -weight,
                (true, false) => 0.0,
            };
            let trial: Vec<f64> = ray.iter().zip(&held).map(entry).collect();
            self.accepts(&trial).then_some(trial)
        })
    }
}
