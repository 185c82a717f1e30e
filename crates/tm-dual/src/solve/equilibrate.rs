//! Solves with rows, and for the LASSO columns, scaled to like sizes (Ruiz 2001).
//!
//! The factors are powers of two, so the scaled problem is exactly the caller's. Its solution is
//! scaled back and certified in the caller's units. The other models cannot take up a column's
//! scale, and their dual methods would not notice it.

use tm_core::{ColumnValues, Explicit, Exponent, WeightedMatrix};
use tm_methods::Status;
use tm_prox::Lasso;

use super::attempt::{attempt, certify_precisely, keep_start_if_better};
use crate::error::Error;
use crate::problem::{Goal, Model, ModelKind, Problem};
use crate::run::{Primal, Settings, Solution};
use crate::solvers::AUTO;

/// With fewer rows than this a factorisation deals with any scales at once.
const FEWEST_ROWS: usize = 200;
/// So many columns are looked at, to see whether the sizes of entries differ by more than the ratio.
const SAMPLE: usize = 256;
const UNLIKE: f64 = 256.0;
const ROUNDS: usize = 6;
/// If the tolerance is met only in the scaled norm, it is tightened by each of these in turn.
const TIGHTENINGS: [f64; 3] = [1.0, 1e-2, 1e-4];

/// The matrix diag(rows)·A·diag(columns).
pub(super) struct Equilibrated {
    matrix: WeightedMatrix,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Equilibrated {
    /// `None` if scaling would not help, or would change the problem.
    pub(super) fn new(problem: &Problem, settings: &Settings) -> Option<Self> {
        let is_invariant = matches!(problem.goal, Goal::Equal | Goal::AtMost)
            && problem.has_quadratic_loss()
            && problem.side.is_empty()
            && problem.model.regularizer().is_separable()
            && !settings.relative_to_start;
        let is_large = problem.rhs.len() >= FEWEST_ROWS && problem.operator.is_stored();
        let matrix = (is_invariant && is_large).then(|| problem.matrix())??;
        let sample = (0..matrix.cols()).step_by(matrix.cols().div_ceil(SAMPLE).max(1));
        if !is_unlike(sample.flat_map(|j| matrix.column(j).iter().map(|(_, a)| a.abs()))) {
            return None;
        }
        let (rows, columns) = factors(matrix, problem.model.kind() == ModelKind::Lasso);
        if !(is_unlike(rows.iter().copied()) || is_unlike(columns.iter().copied())) {
            return None;
        }
        let column = |j: usize| {
            let (rows, scale) = (&rows, columns[j]);
            matrix.column(j).iter().map(move |(i, a)| (i, rows[i] * a * scale))
        };
        let matrix =
            WeightedMatrix::from_entries(rows.len(), (0..columns.len()).map(column)).ok()?;
        Some(Self { matrix, rows, columns })
    }

    /// Runs the fastest method. An observer sees the residuals of the scaled rows.
    pub(super) fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
        let rhs = times(problem.rhs, &self.rows, 1);
        let weights: Vec<_> = (0..rhs.len()).map(|row| problem.weight(row)).collect();
        let (weights, mut costs) = (times(&weights, &self.rows, -2), self.columns.clone());
        let mut model = problem.model;
        if let Model::Lasso(lasso) = model {
            costs.iter_mut().enumerate().for_each(|(j, cost)| *cost *= lasso.weight(j));
            model = Model::Lasso(Lasso::weighted(&costs));
        }
        let scaled =
            Problem::new(&self.matrix, &rhs, model).and_then(|new| new.with_row_weights(&weights));
        // Scales near the limits of the range may leave it.
        let Ok(mut scaled) = scaled else { return attempt(&AUTO, problem, settings) };
        (scaled.lambda, scaled.goal) = (problem.lambda, problem.goal);

        let stated = problem.with_tolerances(settings)?;
        let mut x = problem.start.map(|start| times(start, &self.columns, -1));
        let mut y = problem.dual_start.map(|start| times(start, &self.rows, -1));
        let mut best = None::<Solution>;
        for share in TIGHTENINGS {
            let mut own =
                best.as_ref().map_or_else(|| settings.clone(), |best| settings.after(best));
            own.tolerance *= share;
            own.residual_tolerance = own.residual_tolerance.map(|tolerance| share * tolerance);
            let mut warm = scaled;
            (warm.start, warm.dual_start) = (x.as_deref(), y.as_deref());
            let found = attempt(&AUTO, &warm, &own)?;
            let point = found.x(&self.matrix, model).to_dense();
            let mut next = Solution {
                dual: self.unscaled(&found.dual),
                ray: found.ray.as_deref().map(|ray| self.unscaled(ray)),
                primal: Primal::Stored(times(&point, &self.columns, 1)),
                ..found.clone()
            };
            certify_precisely(&stated, settings, &mut next);
            let is_over = found.status != Status::Optimal || next.status == Status::Optimal;
            best = Some(match best {
                Some(best) => best.followed_by(next, problem, settings),
                None => next,
            });
            if is_over {
                break;
            }
            (x, y) = (Some(point), Some(found.dual));
        }
        let mut best = best.expect("there is a first tightening");
        keep_start_if_better(&stated, settings, &mut best);
        Ok(best)
    }

    /// A vector over the scaled rows, for the caller's. A closed row stays closed.
    fn unscaled(&self, y: &[f64]) -> Vec<f64> {
        let entry = |(&y, scale): (&f64, &f64)| if y <= Exponent::CLOSED { y } else { y * scale };
        y.iter().zip(&self.rows).map(entry).collect()
    }
}

fn times(values: &[f64], scales: &[f64], power: i32) -> Vec<f64> {
    values.iter().zip(scales).map(|(value, scale)| value * scale.powi(power)).collect()
}

fn is_unlike(sizes: impl Iterator<Item = f64>) -> bool {
    let extremes = |(least, most): (f64, f64), size: f64| (least.min(size), most.max(size));
    let (least, most) = sizes.fold((f64::INFINITY, 0.0), extremes);
    most > UNLIKE * least
}

/// Factors that bring the largest entry of each row near 1, and with `scales_columns` of each column.
fn factors(matrix: &dyn Explicit, scales_columns: bool) -> (Vec<f64>, Vec<f64>) {
    let (mut rows, mut columns) = (vec![1.0; matrix.rows()], vec![1.0; matrix.cols()]);
    let (rounds, power) = if scales_columns { (ROUNDS, 0.5) } else { (1, 1.0) };
    let correction =
        |largest: f64| if largest > 0.0 { (-power * largest.log2()).round().exp2() } else { 1.0 };
    for _ in 0..rounds {
        let mut row_sizes = vec![0.0_f64; rows.len()];
        for (j, scale) in columns.iter_mut().enumerate() {
            let mut size = 0.0_f64;
            for (i, a) in matrix.column(j).iter() {
                let entry = (rows[i] * a * *scale).abs();
                (row_sizes[i], size) = (row_sizes[i].max(entry), size.max(entry));
            }
            *scale *= if scales_columns { correction(size) } else { 1.0 };
        }
        rows.iter_mut().zip(row_sizes).for_each(|(scale, size)| *scale *= correction(size));
    }
    (rows, columns)
}
